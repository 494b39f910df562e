"""All that an adapter may import from meshrates. Other modules may change between releases.

Formats, which entry points name
    `Adapter` writes and reads a model. `NetworkFormat` imports a `Network`. `ForeignFormat` gives
    `audit` a `ForeignModel`, and `ResultFormat` gives `crosscheck` `Trajectories`.
    `GeometryFormat` gives `mesh` a `Body`: a `LabelImage`, `Surfaces` or `FlatTriangles`.
Models
    A `DiscreteModel` has a `Mesh`, a `LengthUnit`, `DiscreteSpecies` and `DiscreteReaction`s. Ask
    its `voxels` what is in a voxel. `pack` turns all but its rates into an `Archive`, and `unpack`
    turns that back. `facets_of`, `simplex_measures`, `cell_fields` and `write_mesh` serve formats
    that hold the cells themselves.
Generators (column = from)
    `jumps_of` is the part off the diagonal, and `canonical` the form that MATLAB keeps.
    `interleave` puts all species in one matrix, and `separate` undoes that. A column sums to zero
    within `MASS_TOLERANCE`.
Rate laws
    A `Law` is a tree of `Call`, `Number` and `Symbol`, which `parse_law` makes from text. Of the
    module `laws`, `FUNCTIONS`, `combine`, `evaluate`, `is_condition`, `nodes`, `substitute`,
    `symbols` and `with_leaves` are supported.
    `constant` and `mass_action` recognise those forms, and `scaled` multiplies a law.
Features
    An `Adapter` `holds` some of the `FEATURES`: `CONDITIONS` (the calls in `laws.CONDITIONS`),
    `POSITION` (a `Field`), `STEPS` (`Steps`, which `laws.at_time` removes) and `WALLS` (a `Wall`).
Imported networks
    A `Network` has `Compartment`s, `NetworkSpecies`, `NetworkReaction`s and `NetworkConstant`s,
    and a `NetworkBoundary` for each wall that does not reflect.
    A `Start` may depend on `COORDINATES` or an `Image`. `whole_count` and `MAX_COUNT` bound
    numbers of molecules, `AVOGADRO` converts moles, and a `Place` says where in a file an error is.
Files
    Write through `Staging`. Recognise by `first_text` and `root_name`. Read with `read_text`,
    `read_xml` (an `Element`), `safe_utf8`, `load_variables` (MAT) or the `opened`, `member` and
    `array` of the module `hdf5`. `checked_size` and `Allowance` limit what a file may unpack to.
Errors
    Raise `InputError`, or `Mismatch` if a file contradicts itself. `suggestion` words a reply to
    an unknown name, and `warn` reports what a format loses.
Types and tools
    `Bools`, `Floats`, `Ints` and `Sparse` name arrays, `kernel` compiles a loop, and
    `__version__` is that of meshrates.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from meshrates.certificate.structure import MASS_TOLERANCE
from meshrates.formats.adapter import Adapter
from meshrates.formats.archive import Archive, pack, unpack
from meshrates.formats.foreign import ForeignFormat, ForeignModel
from meshrates.formats.interleaving import interleave, separate
from meshrates.formats.results import ResultFormat, Trajectories
from meshrates.linalg.generators import canonical, jumps_of
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.topology import facets as facets_of
from meshrates.mesh.topology import simplex_measures
from meshrates.mesh.writing import write_mesh
from meshrates.model import law as laws
from meshrates.model.discrete import (
    CONDITIONS,
    FEATURES,
    POSITION,
    STEPS,
    WALLS,
    DiscreteModel,
    DiscreteReaction,
    DiscreteSpecies,
    LengthUnit,
    Wall,
)
from meshrates.model.importing.kinetics import constant, mass_action, scaled
from meshrates.model.initial.counts import whole_count
from meshrates.model.initial.profiles import COORDINATES, Image
from meshrates.model.law import Call, Field, Law, Number, Steps, Symbol
from meshrates.model.network import (
    Compartment,
    Network,
    NetworkBoundary,
    NetworkConstant,
    NetworkFormat,
    NetworkReaction,
    NetworkSpecies,
    Start,
)
from meshrates.model.syntax.parsing import MAX_COUNT, parse_law
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.units import AVOGADRO
from meshrates.rates.cell_fields import cell_fields
from meshrates.support.arrays import Bools, Floats, Ints, Sparse
from meshrates.support.compiled import kernel
from meshrates.support.containers.limits import Allowance, checked_size
from meshrates.support.containers.matfile import load_variables
from meshrates.support.containers.xmlfile import Element, read_xml, root_name, safe_utf8
from meshrates.support.errors import InputError, Mismatch, suggestion, warn
from meshrates.support.files import Staging, first_text, read_text
from meshrates.support.version import __version__

if TYPE_CHECKING:
    from meshrates.formats.geometry import Body, FlatTriangles, GeometryFormat, LabelImage, Surfaces
    from meshrates.support.containers import hdf5
else:

    def __getattr__(name):
        # Every command loads all adapters, and most never need h5py.
        if name == "hdf5":
            return import_module("meshrates.support.containers.hdf5")
        if name in ("Body", "GeometryFormat", "LabelImage", "Surfaces", "FlatTriangles"):
            return getattr(import_module("meshrates.formats.geometry"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "AVOGADRO",
    "CONDITIONS",
    "COORDINATES",
    "FEATURES",
    "MASS_TOLERANCE",
    "MAX_COUNT",
    "POSITION",
    "STEPS",
    "WALLS",
    "Adapter",
    "Allowance",
    "Archive",
    "Body",
    "Bools",
    "Call",
    "Compartment",
    "DiscreteModel",
    "DiscreteReaction",
    "DiscreteSpecies",
    "Element",
    "Field",
    "FlatTriangles",
    "Floats",
    "ForeignFormat",
    "ForeignModel",
    "GeometryFormat",
    "Image",
    "InputError",
    "Ints",
    "LabelImage",
    "Law",
    "LengthUnit",
    "Mesh",
    "Mismatch",
    "Network",
    "NetworkBoundary",
    "NetworkConstant",
    "NetworkFormat",
    "NetworkReaction",
    "NetworkSpecies",
    "Number",
    "Place",
    "ResultFormat",
    "Sparse",
    "Staging",
    "Start",
    "Steps",
    "Surfaces",
    "Symbol",
    "Trajectories",
    "Wall",
    "__version__",
    "canonical",
    "cell_fields",
    "checked_size",
    "constant",
    "facets_of",
    "first_text",
    "hdf5",
    "interleave",
    "jumps_of",
    "kernel",
    "laws",
    "load_variables",
    "mass_action",
    "pack",
    "parse_law",
    "read_text",
    "read_xml",
    "root_name",
    "safe_utf8",
    "scaled",
    "separate",
    "simplex_measures",
    "suggestion",
    "unpack",
    "warn",
    "whole_count",
    "write_mesh",
]
