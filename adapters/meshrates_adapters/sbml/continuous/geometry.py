"""The `geometry` element: coordinates, domains, triangles and the label image."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from meshrates.formats.interface import Element, Floats, Ints, Symbol
from meshrates_adapters.sbml.continuous.domains import ConnectedPiece
from meshrates_adapters.sbml.continuous.image import PixelGrid
from meshrates_adapters.sbml.continuous.partition import SbmlCompartment
from meshrates_adapters.sbml.elements import SPATIAL, add, add_spatial, part_of
from meshrates_adapters.sbml.quantities import Powers, Quantities

_LISTS = (
    "CoordinateComponents",
    "DomainTypes",
    "Domains",
    "AdjacentDomains",
    "GeometryDefinitions",
    "SampledFields",
)


class GeometryWriter:
    """Builds the element. Its ids share the model's supply: some tools keep both in one table."""

    def __init__(self, quantities: Quantities, low: Floats, high: Floats) -> None:
        self._quantities = quantities
        self._types: dict[SbmlCompartment, str] = {}
        self._faces: list[str] = []
        element = self._add(quantities.model, "geometry", "geometry", coordinateSystem="cartesian")
        self._lists = {name: add_spatial(element, f"listOf{name}") for name in _LISTS}
        self.coordinates = tuple(map(self._add_axis, "xyz", low.tolist(), high.tolist()))

    def map_compartment(
        self, element: Element, compartment: SbmlCompartment, dimensions: int
    ) -> None:
        name = element.get("id")
        kind = self._add(
            self._lists["DomainTypes"], "domainType", f"{name}_type", spatialDimensions=dimensions
        )
        self._types[compartment] = _id_of(kind)
        self._add(
            element, "compartmentMapping", f"{name}_mapping", domainType=_id_of(kind), unitSize=1
        )

    def add_domains(self, domains: Sequence[ConnectedPiece]) -> None:
        ids: list[str] = []
        for domain in domains:
            kind = self._types[domain.compartment]
            stem = f"{kind.removesuffix('_type')}_domain"
            element = self._add(self._lists["Domains"], "domain", stem, domainType=kind)
            if domain.point is not None:
                point = {f"coord{axis}": value for axis, value in enumerate(domain.point, 1)}
                add_spatial(add_spatial(element, "listOfInteriorPoints"), "interiorPoint", **point)
            ids.append(_id_of(element))
            for side in domain.between:
                self._add(
                    self._lists["AdjacentDomains"],
                    "adjacentDomains",
                    f"{stem}_side",
                    domain1=ids[-1],
                    domain2=ids[side],
                )

    def add_triangles(self, points: Floats, triangles: Mapping[SbmlCompartment, Ints]) -> None:
        definitions = self._lists["GeometryDefinitions"]
        definition = self._add(definitions, "parametricGeometry", "triangles", isActive=True)
        used = np.zeros(len(points), dtype=bool)
        for rows in triangles.values():
            used[rows] = True
        numbers, coordinates = np.cumsum(used) - 1, points[used]
        self._add(
            definition,
            "spatialPoints",
            "triangle_corners",
            compression="uncompressed",
            dataType="double",
            arrayDataLength=coordinates.size,
        ).text = _words(coordinates, "{:.15g}")
        objects = add_spatial(definition, "listOfParametricObjects")
        for compartment, rows in triangles.items():
            self._add(
                objects,
                "parametricObject",
                f"{self._types[compartment]}_triangles",
                domainType=self._types[compartment],
                polygonType="triangle",
                compression="uncompressed",
                dataType="uint32",
                pointIndexLength=rows.size,
            ).text = _words(numbers[rows])

    def add_labels(
        self, image: PixelGrid, labels: Ints, named: Iterable[tuple[int, SbmlCompartment]]
    ) -> None:
        kind = "uint8" if labels.max() < 256 else "uint32"
        field = self._add_field("labels", image, kind, _words(labels))
        definition = self._add(
            self._lists["GeometryDefinitions"],
            "sampledFieldGeometry",
            "image",
            isActive=True,
            sampledField=field,
        )
        volumes = add_spatial(definition, "listOfSampledVolumes")
        for label, compartment in named:
            kind = self._types[compartment]
            self._add(
                volumes, "sampledVolume", f"{kind}_pixels", domainType=kind, sampledValue=label
            )

    def add_profile(self, stem: str, image: PixelGrid, values: Floats, unit: Powers) -> Symbol:
        """A parameter that takes one of `values` in each pixel."""
        field = self._add_field(f"{stem}_samples", image, "double", _words(values, "{:.6g}"))
        parameter = self._quantities.parameter(stem, 0.0, unit, stem)
        add_spatial(parameter, "spatialSymbolReference", spatialRef=field)
        return Symbol(parameter.get("id"))

    def boundary(self, place: int | SbmlCompartment) -> dict[str, str]:
        """How a boundary condition names a membrane, or a face in the order x min, x max, y min."""
        if isinstance(place, int):
            return {"coordinateBoundary": self._faces[place]}
        return {"boundaryDomainType": self._types[place]}

    def _add_axis(self, axis: str, low: float, high: float) -> Symbol:
        unit = self._quantities.unit((0, 1, 0))
        component = self._add(
            self._lists["CoordinateComponents"],
            "coordinateComponent",
            f"{axis}_axis",
            type=f"cartesian{axis.upper()}",
            unit=unit,
        )
        self._faces += [
            _id_of(self._add(component, "boundaryMin", f"{axis}_min", value=low)),
            _id_of(self._add(component, "boundaryMax", f"{axis}_max", value=high)),
        ]
        parameters = part_of(self._quantities.model, "listOfParameters")
        parameter = add(parameters, "parameter", id=axis, value=0, units=unit, constant=False)
        add_spatial(parameter, "spatialSymbolReference", spatialRef=_id_of(component))
        return Symbol(axis)

    def _add_field(self, stem: str, image: PixelGrid, kind: str, text: str) -> str:
        field = self._add(
            self._lists["SampledFields"],
            "sampledField",
            stem,
            dataType=kind,
            **{f"numSamples{axis}": count for axis, count in enumerate(image.counts, 1)},
            interpolationType="nearestNeighbor",
            compression="uncompressed",
            samplesLength=image.cells.size,
        )
        field.text = text
        return _id_of(field)

    def _add(self, parent: Element, tag: str, stem: str, **attributes: object) -> Element:
        return add_spatial(parent, tag, id=self._quantities.ids.claim(stem), **attributes)


def _id_of(element: Element) -> str:
    return str(element.get(f"{{{SPATIAL}}}id"))


def _words(numbers: Floats | Ints, pattern: str = "{}") -> str:
    """The numbers as text, on one line as VCell needs."""
    return " ".join(map(pattern.format, numbers.ravel().tolist()))
