"""The arguments that several public functions share: their types, and their documentation."""

import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from meshrates.rates.methods import METHODS

if TYPE_CHECKING:
    import meshio
    import pint

    from meshrates.mesh.mesh import Mesh
    from meshrates.model.discrete import DiscreteModel
    from meshrates.model.model import Model
    from meshrates.support.files import PathLike

MeshLike: TypeAlias = "PathLike | Mesh | meshio.Mesh"
ModelLike: TypeAlias = "PathLike | Mesh | meshio.Mesh | Model | DiscreteModel"
Quantity: TypeAlias = "float | str | pint.Quantity[Any]"
Unit: TypeAlias = "str | pint.Unit"
Values: TypeAlias = "Mapping[str, Quantity]"
Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED = {
    "source": """source
    A mesh (a path, a `Mesh` or a `meshio.Mesh`), a model file, an SBML or StochSS network, a
    `Model`, an export, or what `load` returned.""",
    "placement": """mesh
    The mesh for a network, or in place of a model file's own.
mesh_unit
    Its length unit, such as "um".
diffusion
    The constant of a bare mesh (a positive number; default 1), or of the species that have
    none (also a quantity, such as "2.5 um^2/s").""",
    "overrides": """set
    New values, by name, for the model's parameters or an imported network's constants. For the
    network's, a bare number is in its file's units. Successive calls with `set` reuse the jump
    rates, while the mesh, regions, diffusion constants and method stay the same.
molecules
    Scale an imported network to start with about this many, with the same dynamics.
keep
    What an imported network keeps on a mesh of another size: "concentrations" or "counts".""",
    "merge_vertices": """merge_vertices
    Whether to join vertices that lie at the same place.""",
    "method": f"""method
    By default "{METHODS[0]}". Or one of
    {", ".join(METHODS[1:])}.""",
    "refinement": """accuracy
    Refine the mesh until the total mode error is below this: a fraction, or a text such as "1%".
max_voxels
    The most voxels that refining may make: 1 or more; default 500,000.""",
    "tuning": """drift_weight
    How hard dmbe works against drift: 0 or more. By default it is chosen.
norm
    Of the backward error: "frobenius" (the default) or "spectral".
min_eigenvalue
    A floor from 0 to below 1 on the eigenvalues of the diffusion tensors. By default none.
sweeps
    The passes of the local algorithms: 1 or more; default 5.
seed
    For initial counts and the local algorithms' order: 0 (the default) or more.""",
}


def with_shared_arguments(function: Function) -> Function:
    """Replace each line `{name}` of the docstring with the text of those arguments."""
    function.__doc__ = re.sub(
        r"^( *)\{(\w+)\}$",
        lambda line: textwrap.indent(_SHARED[line[2]], line[1]),
        function.__doc__ or "",
        flags=re.MULTILINE,
    )
    return function
