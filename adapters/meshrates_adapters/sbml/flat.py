"""SBML core, with one species for each voxel, for simulators that know nothing of space."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from scipy import sparse

from meshrates.formats.interface import (
    CONDITIONS,
    STEPS,
    Archive,
    DiscreteModel,
    Element,
    InputError,
    Ints,
    Mismatch,
    Sparse,
    Staging,
    jumps_of,
    laws,
    pack,
    unpack,
    warn,
)
from meshrates_adapters import rounding
from meshrates_adapters.read_errors import reporting_read_errors
from meshrates_adapters.sbml import FLAT_NAMESPACE, elements, fingerprints
from meshrates_adapters.sbml.annotation import Annotation, add_annotation, read_annotated
from meshrates_adapters.sbml.clock import from_time_zero
from meshrates_adapters.sbml.elements import children, local_name
from meshrates_adapters.sbml.flat_network import VoxelNetwork

# The numbers of reactions up to which each simulator is practical, and the most that is written.
PRACTICAL_SIZES = {"GillesPy2": 1000, "libRoadRunner": 4000}
MOST_REACTIONS = 200_000

_NOTE = (
    "Written by meshrates. Species A_7 is the number of molecules of A in voxel 7, and reaction "
    "A_7_to_9 is its jump to voxel 9. Every law is a propensity, for a stochastic simulator. "
    "The annotation holds the mesh, the output times and the certificates."
)
_CLOCK_NOTE = (
    "The reaction without species is a clock. It makes a stochastic simulator look at the time "
    "just as a parameter steps."
)
_ON_TIME = "It will call the events imprecise, but the reaction `clock` keeps them on time."
_NOT_IN_GILLESPY2 = {"min and max": {"min", "max"}, CONDITIONS: set(laws.CONDITIONS)}
_FREE = ("initialAmount",)

SpeciesInVoxel = tuple[int, int]


def write(model: DiscreteModel, target: Path, staging: Staging) -> Sequence[str]:
    matrices = [jumps_of(species.generator) for species in model.species]
    _check_size(model, matrices, target)
    draft = staging.draft(target)
    packed = pack(model)
    arrays = {name: array for name, array in packed.arrays.items() if name != "initial"}

    model = from_time_zero(model, target)
    network = VoxelNetwork(model)
    network.add_voxels()
    for reaction in model.reactions:
        network.add_reaction(reaction)
    able = _suits_gillespy2(model, network.functions, target)
    sbml = network.sbml
    standard = fingerprints.of_parts(sbml, packed.document, _FREE)
    for number, species in enumerate(model.species):
        network.add_jumps(species)
        arrays[f"last_bits_{number}"] = rounding.last_bits(matrices[number], species.generator)

    stems = list(network.stems.values())
    sections = {"model": packed.document, "stems": stems, "seal": standard}
    add_annotation(sbml, FLAT_NAMESPACE, Annotation(sections, arrays))
    elements.add_notes(sbml, [_NOTE, *([_CLOCK_NOTE] if model.step_times else [])])
    elements.drop_empty_lists(sbml)
    elements.save(sbml, draft)
    example = f"{stems[0]}_{np.flatnonzero(model.species[0].volumes)[0]}"
    return [
        *(["In GillesPy2, run it with solver=gillespy2.SSACSolver."] if able else []),
        f"In libRoadRunner, use the integrator 'gillespie' and select amounts such as {example}.",
        *([_ON_TIME] if model.step_times else []),
    ]


def read(path: Path) -> DiscreteModel:
    """The jump rates and initial counts are those of the file's reactions and species."""
    with reporting_read_errors(path):
        sbml, annotation = read_annotated(path, FLAT_NAMESPACE)
        document, recorded = annotation.sections["model"], annotation.sections["seal"]
        covered, moves = [], []
        for label, element in fingerprints.parts(sbml):
            if label.startswith("reaction ") and label not in recorded:
                moves.append(element)
            else:
                covered.append((label, element))
        fingerprints.check(recorded, fingerprints.of_parts(sbml, document, _FREE, covered))

        stems = annotation.sections["stems"]
        shape = (len(stems), len(annotation.arrays["volumes"]))
        places, initial = _read_species(sbml, stems, shape)
        generators = [
            rounding.generator_from(matrix, annotation.arrays[f"last_bits_{number}"])
            for number, matrix in enumerate(_read_jumps(moves, places, shape))
        ]
        arrays = annotation.arrays | {"initial": initial}
        return unpack(Archive(document, arrays), generators, path)


def _check_size(model: DiscreteModel, matrices: Sequence[Sparse], target: Path) -> None:
    reactions = sum(matrix.nnz for matrix in matrices) + sum(
        np.count_nonzero(model.region(reaction.region).measures) for reaction in model.reactions
    )
    remedy = "Use a coarser mesh, or `meshrates simulate` or URDME."
    if reactions > MOST_REACTIONS:
        raise InputError(
            f"{target}: flat SBML would need {reactions:,} reactions, and the limit is "
            f"{MOST_REACTIONS:,}. {remedy}"
        )
    if slow := [
        f"{name} (about {size:,})" for name, size in PRACTICAL_SIZES.items() if reactions > size
    ]:
        warn(f"{target}: {reactions:,} reactions are more than suit {' or '.join(slow)}. {remedy}")


def _suits_gillespy2(model: DiscreteModel, functions: Mapping[str, set[str]], target: Path) -> bool:
    """Warns of each part that it cannot run. `functions` are those that each reaction needs."""
    users = {
        part: [f"reaction {name!r}" for name, used in functions.items() if used & lacking]
        for part, lacking in _NOT_IN_GILLESPY2.items()
    } | {STEPS: list(map(repr, model.steps))}
    for part, names in users.items():
        if names:
            warn(
                f"{target}: GillesPy2's SSACSolver cannot run {part} ({', '.join(names)}). "
                "Run this model in libRoadRunner."
            )
    return not any(users.values())


def _read_species(
    sbml: Element, stems: Sequence[str], shape: tuple[int, int]
) -> tuple[dict[str, SpeciesInVoxel], Ints]:
    numbers = {stem: number for number, stem in enumerate(stems)}
    places, initial = {}, np.zeros(shape, dtype=np.int64)
    for species in sbml.iterfind("{*}listOfSpecies/{*}species"):
        identifier, amount = species.get("id"), float(species.get("initialAmount", "nan"))
        if not (amount.is_integer() and 0 <= amount < 2**63):
            raise Mismatch(
                f"species {identifier} has the initial amount {amount:g}. "
                "Give it a whole number of molecules"
            )
        stem, _, voxel = identifier.rpartition("_")
        places[identifier] = (numbers[stem], int(voxel))
        initial[places[identifier]] = int(amount)
    return places, initial


def _read_jumps(
    reactions: Sequence[Element], places: Mapping[str, SpeciesInVoxel], shape: tuple[int, int]
) -> list[Sparse]:
    rows = []
    for reaction in reactions:
        try:
            rows.append(_as_jump(reaction, places))
        except (LookupError, ValueError, TypeError):
            raise Mismatch(
                f"reaction {reaction.get('id')} is neither one of the model's nor the jump of one "
                "molecule at a constant rate. Make the change in the model file, and export again"
            ) from None
    table = np.array(rows).reshape(-1, 4)
    species, destinations, sources = table[:, :3].astype(np.int64).T
    return [
        jumps_of(
            sparse.coo_array((table[own, 3], (destinations[own], sources[own])), (shape[1],) * 2)
        )
        for own in (species == number for number in range(shape[0]))
    ]


def _as_jump(
    reaction: Element, places: Mapping[str, SpeciesInVoxel]
) -> tuple[int, int, int, float]:
    """The species, destination, source and rate. Anything but a jump raises some error."""
    (reactant,) = reaction.iterfind("{*}listOfReactants/{*}speciesReference")
    (product,) = reaction.iterfind("{*}listOfProducts/{*}speciesReference")
    (call,) = reaction.iterfind("{*}kineticLaw/{*}math/{*}apply")
    count, rate, operator = sorted(children(call), key=lambda term: local_name(term.tag))
    species, source = places[reactant.get("species")]
    same_species, destination = places[product.get("species")]
    if not (
        [local_name(term.tag) for term in (count, rate, operator)] == ["ci", "cn", "times"]
        and (count.text or "").strip() == reactant.get("species")
        and float(reactant.get("stoichiometry")) == float(product.get("stoichiometry")) == 1
        and species == same_species
        and reaction.find(".//{*}localParameter") is None
    ):
        raise ValueError("not a jump")
    return species, destination, source, fingerprints.number_in(rate)
