"""What the SBML Spatial package adds to a network. `sbml_geometry` reads its shapes."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import libsbml
from libsbml import Model, Parameter, Reaction, Species

from meshrates.formats.interface import COORDINATES, Image
from meshrates_adapters.networks.sbml_document import refusal
from meshrates_adapters.networks.sbml_images import read_image

_AXES = {
    libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_X: COORDINATES[0],
    libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_Y: COORDINATES[1],
    libsbml.SPATIAL_COORDINATEKIND_CARTESIAN_Z: COORDINATES[2],
}


class SpatialParts:
    """The geometry and transport that a model declares. For core SBML, every answer is empty."""

    def __init__(self, model: Model, path: Path) -> None:
        self._model, self._path = model, path
        self.images: dict[str, Image] = {}
        plugin = model.getPlugin("spatial")
        self.geometry: Any = plugin.getGeometry() if plugin and plugin.isSetGeometry() else None
        self.present = self.geometry is not None
        axes = self.geometry.getListOfCoordinateComponents() if self.geometry else []
        self.axes = sorted(axes, key=lambda axis: axis.getType())

    @property
    def coordinate_unit(self) -> str:
        return next((axis.getUnit() for axis in self.axes if axis.isSetUnit()), "")

    @property
    def width(self) -> float:
        """The longest side of the geometry's box, in the unit of its coordinates."""
        bounds = [(axis.getBoundaryMin(), axis.getBoundaryMax()) for axis in self.axes]
        return max((b.getValue() - a.getValue() for a, b in bounds if a and b), default=0.0)

    def coordinate(self, parameter: Parameter) -> str | None:
        """The name in `COORDINATES` of the coordinate that a parameter stands for, if any."""
        axes = {axis.getId(): _AXES.get(axis.getType()) for axis in self.axes}
        return axes.get(_reference(parameter))

    def load_image(self, parameter: Parameter, length: float) -> bool:
        """Add the sampled field that a parameter stands for, if any, to `images`."""
        name, target = parameter.getId(), _reference(parameter)
        if target and name not in self.images:
            field = self.geometry and self.geometry.getSampledField(target)
            if not field:
                raise refusal(f"'{name}', which stands for a part of the geometry,")
            self.images[name] = read_image(field, self.axes, length, self._path)
        return bool(target)

    def is_local(self, reaction: Reaction) -> bool:
        plugin = reaction.getPlugin("spatial")
        return bool(plugin and plugin.getIsLocal())

    def is_distributed(self, species: Species) -> bool:
        plugin = species.getPlugin("spatial")
        return bool(plugin and plugin.getIsSpatial())

    def sides(self, membrane: libsbml.Compartment) -> tuple[str, ...]:
        """The compartments whose domains are adjacent to those of this one."""
        if not self.present:
            return ()
        ours = self._domains(membrane)
        pairs = [(a.getDomain1(), a.getDomain2()) for a in self.geometry.getListOfAdjacentDomains()]
        adjacent = {domain for pair in pairs if ours & set(pair) for domain in pair} - ours
        compartments = self._model.getListOfCompartments()
        return tuple(
            compartment.getId()
            for compartment in compartments
            if self._domains(compartment) & adjacent
        )

    def _domains(self, compartment: libsbml.Compartment) -> set[str]:
        mapping = compartment.getPlugin("spatial").getCompartmentMapping()
        kind = mapping.getDomainType() if mapping else None
        domains = self.geometry.getListOfDomains()
        return {domain.getId() for domain in domains if domain.getDomainType() == kind}

    def parameters(self, role: str, species: Species) -> Iterator[tuple[Parameter, libsbml.SBase]]:
        for parameter in self._model.getListOfParameters():
            plugin = parameter.getPlugin("spatial")
            if plugin and getattr(plugin, f"isSet{role}")():
                element = getattr(plugin, f"get{role}")()
                if element.getVariable() == species.getId():
                    yield parameter, element

    def diffusion(self, species: Species, value: Callable[[Parameter], float]) -> float | None:
        """The species' diffusion constant, if any. `value` gives that of a parameter."""
        found = list(self.parameters("DiffusionCoefficient", species))
        values = {value(parameter) for parameter, _ in found}
        kinds = {element.getType() for _, element in found}
        along_axes = kinds == {libsbml.SPATIAL_DIFFUSIONKIND_ANISOTROPIC}
        isotropic = kinds <= {libsbml.SPATIAL_DIFFUSIONKIND_ISOTROPIC}
        if len(values) > 1 or not (isotropic or (along_axes and len(found) == len(self.axes))):
            raise refusal(f"anisotropic diffusion of '{species.getId()}'", "Give one constant.")
        return values.pop() if values else None

    def refuse_transport(self, species: Species, value: Callable[[Parameter], float]) -> None:
        """Refuse any transport but diffusion."""
        name = species.getId()
        for parameter, _ in self.parameters("AdvectionCoefficient", species):
            if value(parameter):
                raise refusal(f"advection of '{name}'")


def _reference(parameter: Parameter) -> str:
    plugin = parameter.getPlugin("spatial")
    refers = plugin and plugin.isSetSpatialSymbolReference()
    return str(plugin.getSpatialSymbolReference().getSpatialRef()) if refers else ""
