"""What the SBML Spatial package adds to a network. The geometry itself comes from the mesh."""

from collections.abc import Callable, Iterator
from typing import Any

import libsbml

from meshrates.model.network import POSITION
from meshrates_adapters.networks.sbml_document import refusal

_AXES = {
    libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_X: POSITION[0],
    libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_Y: POSITION[1],
    libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_Z: POSITION[2],
}


class SpatialParts:
    """For core SBML, every answer is empty."""

    def __init__(self, model: Any) -> None:
        self._model = model
        plugin = model.getPlugin("spatial")
        self._geometry: Any = plugin.getGeometry() if plugin and plugin.isSetGeometry() else None
        self.present = self._geometry is not None
        self._axes = list(self._geometry.getListOfCoordinateComponents()) if self._geometry else []

    @property
    def coordinate_unit(self) -> str:
        return next((axis.getUnit() for axis in self._axes if axis.isSetUnit()), "")

    def coordinate(self, parameter: Any) -> str | None:
        """The name in `POSITION` of the coordinate that a parameter stands for, if any."""
        plugin = parameter.getPlugin("spatial")
        if not (plugin and plugin.isSetSpatialSymbolReference()):
            return None
        target = plugin.getSpatialSymbolReference().getSpatialRef()
        for axis in self._axes:
            if axis.getId() == target and axis.getType() in _AXES:
                return _AXES[axis.getType()]
        raise refusal(f"'{parameter.getId()}', a sampled field or a part of the geometry,")

    def is_local(self, reaction: Any) -> bool:
        plugin = reaction.getPlugin("spatial")
        return bool(plugin and plugin.getIsLocal())

    def is_distributed(self, species: Any) -> bool:
        plugin = species.getPlugin("spatial")
        return bool(plugin and plugin.getIsSpatial())

    def sides(self, membrane: Any) -> tuple[str, ...]:
        """The compartments whose domains are adjacent to those of this one."""
        if not self.present:
            return ()
        ours = self._domains(membrane)
        pairs = [
            (a.getDomain1(), a.getDomain2()) for a in self._geometry.getListOfAdjacentDomains()
        ]
        adjacent = {domain for pair in pairs if ours & set(pair) for domain in pair} - ours
        compartments = self._model.getListOfCompartments()
        return tuple(one.getId() for one in compartments if self._domains(one) & adjacent)

    def _domains(self, compartment: Any) -> set[str]:
        mapping = compartment.getPlugin("spatial").getCompartmentMapping()
        kind = mapping.getDomainType() if mapping else None
        domains = self._geometry.getListOfDomains()
        return {domain.getId() for domain in domains if domain.getDomainType() == kind}

    def _parameters(self, role: str, species: Any) -> Iterator[tuple[Any, Any]]:
        for parameter in self._model.getListOfParameters():
            plugin = parameter.getPlugin("spatial")
            if plugin and getattr(plugin, f"isSet{role}")():
                element = getattr(plugin, f"get{role}")()
                if element.getVariable() == species.getId():
                    yield parameter, element

    def diffusion(self, species: Any, value: Callable[[Any], float]) -> float | None:
        """`value` gives the constant that a parameter holds."""
        found = list(self._parameters("DiffusionCoefficient", species))
        values = {value(parameter) for parameter, _ in found}
        kinds = {element.getType() for _, element in found}
        along_axes = kinds == {libsbml.SPATIAL_DIFFUSIONKIND_ANISOTROPIC}
        isotropic = kinds <= {libsbml.SPATIAL_DIFFUSIONKIND_ISOTROPIC}
        if len(values) > 1 or not (isotropic or (along_axes and len(found) == len(self._axes))):
            raise refusal(f"anisotropic diffusion of '{species.getId()}'", "Give one constant.")
        return values.pop() if values else None

    def refuse_transport(self, species: Any, value: Callable[[Any], float]) -> None:
        """Anything but diffusion between reflecting walls."""
        name = species.getId()
        for parameter, _ in self._parameters("AdvectionCoefficient", species):
            if value(parameter):
                raise refusal(f"advection of '{name}'")
        for parameter, condition in self._parameters("BoundaryCondition", species):
            if condition.getType() != libsbml.SPATIAL_BOUNDARYKIND_NEUMANN or value(parameter):
                raise refusal(
                    f"the {condition.getTypeAsString()} boundary condition '{parameter.getId()}'",
                    "Walls reflect; write a flux as a reaction on a membrane.",
                )
