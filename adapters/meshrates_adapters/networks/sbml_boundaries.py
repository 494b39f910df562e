"""The Dirichlet and flux conditions of SBML Spatial."""

from collections.abc import Iterator

import libsbml
from libsbml import Model, Species

from meshrates.formats.interface import NetworkBoundary, constant, laws, scaled
from meshrates_adapters.networks.sbml_document import Unsupported, refusal
from meshrates_adapters.networks.sbml_spatial import SpatialParts
from meshrates_adapters.networks.sbml_symbols import Symbols
from meshrates_adapters.networks.sbml_units import SbmlUnits

_HOLDS = {libsbml.SPATIAL_BOUNDARYKIND_DIRICHLET: True, libsbml.SPATIAL_BOUNDARYKIND_NEUMANN: False}


def boundaries_of(
    species: Species, spatial: SpatialParts, symbols: Symbols, units: SbmlUnits
) -> Iterator[NetworkBoundary]:
    """All its conditions but those of zero flux, which every wall has by default."""
    model, name = species.getModel(), species.getId()
    for parameter, condition in spatial.parameters("BoundaryCondition", species):
        label = parameter.getId()
        what = f"the {condition.getTypeAsString()} boundary condition '{label}'"
        if (held := _HOLDS.get(condition.getType())) is None:
            raise refusal(what, "Give a Dirichlet or a Neumann condition.")
        value = symbols.course(label, what)
        if not held and constant(value) == 0:
            continue
        for other in filter(model.getSpecies, laws.symbols(value)):
            raise refusal(f"{what}, which depends on {other},", "Write a reaction on a membrane.")
        if constant(value) != 0:
            value = scaled(value, units.at_boundary(parameter, species, held))
        if face := _face(spatial, condition.getCoordinateBoundary(), units.coordinate):
            yield NetworkBoundary(label, name, held, value, face=face)
        elif wall := _compartment(model, condition.getBoundaryDomainType()):
            yield NetworkBoundary(label, name, held, value, compartment=wall)
        else:
            raise Unsupported(f"{what} names no wall of the geometry. Give it one.")


def _face(spatial: SpatialParts, name: str, length: float) -> tuple[int, float] | None:
    for axis in spatial.axes if name else ():
        for end in filter(None, (axis.getBoundaryMin(), axis.getBoundaryMax())):
            if end.getId() == name:
                index = axis.getType() - libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_X
                return index, end.getValue() * length
    return None


def _compartment(model: Model, domain_type: str) -> str | None:
    for compartment in model.getListOfCompartments() if domain_type else ():
        mapping = compartment.getPlugin("spatial").getCompartmentMapping()
        if mapping and mapping.getDomainType() == domain_type:
            return str(compartment.getId())
    return None
