"""The geometry of an SBML Spatial file: parametric, an image, or analytic."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import libsbml
import numpy as np
from scipy import ndimage

from meshrates.formats.interface import (
    COORDINATES,
    Body,
    Bools,
    FlatTriangles,
    Floats,
    InputError,
    Ints,
    LabelImage,
    Law,
    Number,
    Surfaces,
    Symbol,
    laws,
)
from meshrates_adapters.networks.sbml_document import Unsupported, open_document, refusal
from meshrates_adapters.networks.sbml_images import ImageOfVolumes, box_of, numbers_in, read_image
from meshrates_adapters.networks.sbml_math import MathReader
from meshrates_adapters.networks.sbml_spatial import SpatialParts
from meshrates_adapters.networks.sbml_symbols import Symbols
from meshrates_adapters.networks.sbml_units import SbmlUnits

_SAMPLES = {2: 1_000_000, 3: 3_000_000}  # of an analytic geometry, in the box around its regions
_SAMPLES_AT_WALLS = 2_000_000  # more, for the volumes: a wall is up to half a pixel off
_FEW_PIXELS = 100  # in a region: a ball of so many has a radius of three
_SURVEY_MARGIN = 2  # pixels, for what lies between the samples of the first survey
_GIVE_MESH = "Give --mesh."

_Conditions = list[tuple[str, Law]]  # for domain types, in order of precedence


def read_geometry(path: Path) -> Body | None:
    document = open_document(path)
    try:
        spatial = SpatialParts(document.getModel(), path)
        return (
            _GeometryReader(document.getModel(), spatial, path).body() if spatial.present else None
        )
    except Unsupported as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: a formula is defined by way of itself. Correct it.") from None


class _GeometryReader:
    """A region is a domain type that fills space, and has the name of its compartment."""

    def __init__(self, model: libsbml.Model, spatial: SpatialParts, path: Path) -> None:
        self._model, self._spatial, self._path = model, spatial, path
        self._geometry, self._dimension = spatial.geometry, len(spatial.axes)
        self._units = SbmlUnits(model, spatial.coordinate_unit)
        self._notes: list[str] = []
        self._names = {
            kind.getId(): kind.getId()
            for kind in self._geometry.getListOfDomainTypes()
            if kind.getSpatialDimensions() >= self._dimension
        }
        self._compartments: dict[str, list[str]] = {}
        for compartment in model.getListOfCompartments():
            mapping = compartment.getPlugin("spatial").getCompartmentMapping()
            kind = mapping.getDomainType() if mapping else compartment.getId()
            if kind in self._names:
                self._compartments.setdefault(kind, []).append(compartment.getId())
        self._names |= {kind: names[0] for kind, names in self._compartments.items()}

    def body(self) -> Body:
        if self._dimension not in (2, 3):
            raise refusal("a geometry that is not in two or three dimensions", _GIVE_MESH)
        definitions = list(self._geometry.getListOfGeometryDefinitions())
        active = [definition for definition in definitions if definition.getIsActive()]
        readers = {
            "parametricGeometry": self._parametric,
            "sampledFieldGeometry": self._sampled,
            "analyticGeometry": self._analytic,
        }
        for kind, definition in itertools.product(readers, active or definitions):
            if definition.getElementName() == kind:
                return readers[kind](definition)
        raise refusal("a geometry that is not parametric, an image or analytic", _GIVE_MESH)

    def _common(self, kinds: Iterable[str]) -> dict[str, Any]:
        """The arguments of any `Body` whose regions are these domain types."""
        regions = tuple(self._names[kind] for kind in kinds)
        if not regions:
            raise Unsupported(f"its geometry gives no compartment any room. {_GIVE_MESH}")
        if absent := [names[0] for names in self._compartments.values() if names[0] not in regions]:
            self._notes.append(f"The geometry gives no room to {', '.join(absent)}.")
        membranes = {
            frozenset(sides) & set(regions): compartment.getId()
            for compartment in self._model.getListOfCompartments()
            if compartment.getId() not in self._names.values()
            and (sides := self._spatial.sides(compartment))
        }
        metres = self._units.metres and self._units.metres * self._units.coordinate
        unit = metres and {"1e-06": "um", "1": "m"}.get(f"{metres:.12g}", f"{metres:.12g} m")
        named = {"name": self._path.name, "regions": regions, "membranes": membranes}
        return named | {"unit": unit, "notes": self._notes}

    def _parametric(self, definition: libsbml.ParametricGeometry) -> Body:
        parts: dict[str, list[Ints]] = {}
        try:
            stored = definition.getSpatialPoints()
            points = numbers_in(stored, stored.getArrayData(), self._path)
            for item in definition.getListOfParametricObjects():
                indices = numbers_in(item, item.getPointIndex(), self._path)
                if item.getDomainType() in self._names and len(indices):
                    if not ((indices >= 0) & (indices < len(points)) & (indices % 1 == 0)).all():
                        raise ValueError
                    rows = indices.astype(np.int64).reshape(-1, 3)
                    parts.setdefault(item.getDomainType(), []).append(rows)
            common, triangles = self._common(parts), [np.concatenate(p) for p in parts.values()]
            points = self._table(points, 1 + max(rows.max() for rows in triangles))
            corners = tuple(points[rows] for rows in triangles)
        except (ValueError, AttributeError, IndexError):
            raise Unsupported(
                "the triangles of its geometry do not fit its points. Export the model again."
            ) from None
        if self._dimension == 3:
            return Surfaces(corners=corners, **common)
        numbers = np.repeat(np.arange(len(triangles)) + 1, [len(rows) for rows in triangles])
        cells = np.concatenate(triangles)
        return FlatTriangles(points=points, triangles=cells, region_numbers=numbers, **common)

    def _table(self, numbers: Floats, used: int) -> Floats:
        """Some tools give points in the plane a third coordinate."""
        if not np.isfinite(numbers).all():
            raise ValueError
        is_level = len(numbers) % 3 == 0 and len(numbers) >= 3 * used and not np.ptp(numbers[2::3])
        return numbers.reshape(-1, 3 if is_level else self._dimension)[:, : self._dimension].copy()

    def _sampled(self, definition: libsbml.SampledFieldGeometry) -> Body:
        field = self._geometry.getSampledField(definition.getSampledField())
        if field is None:
            raise Unsupported("the image of its geometry is missing. Export the model again.")
        image = read_image(field, self._spatial.axes, 1, self._path)
        samples, frame = image.samples, np.array([image.low, image.high])
        masks = [
            (
                volume.getDomainType(),
                samples == volume.getSampledValue()
                if volume.isSetSampledValue()
                else (volume.getMinValue() <= samples) & (samples < volume.getMaxValue()),
            )
            for volume in definition.getListOfSampledVolumes()
        ]
        kinds, labels = self._labels(masks, samples.shape)
        if labels.shape[2:] == (1,) and np.ptp(frame[:, 2]) == 1:
            labels, frame = labels[:, :, 0], frame[:, :2]  # a plane stands for a slab of this depth
        # VCell puts the first and last samples on the faces of the box. Other tools tile it.
        on_faces = "vcell" in self._geometry.toSBML().lower() and min(labels.shape) > 1
        pixel = np.ptp(frame, axis=0) / (np.array(labels.shape) - on_faces)
        low = frame[0] - on_faces * pixel / 2
        return LabelImage(labels=labels, low=low, pixel=pixel, frame=frame, **self._common(kinds))

    def _analytic(self, definition: libsbml.AnalyticGeometry) -> Body:
        """The conditions are sampled as an image: once to find the regions, and once near them."""
        volumes = sorted(definition.getListOfAnalyticVolumes(), key=lambda v: -v.getOrdinal())
        conditions = [(volume.getDomainType(), self._condition(volume)) for volume in volumes]
        frame = box = box_of(self._spatial.axes)
        for _ in range(2):
            widths = np.ptp(box, axis=0)
            spacing = (widths.prod() / _SAMPLES[self._dimension]) ** (1 / self._dimension)
            shape = np.ceil(widths / spacing).astype(int)
            low, pixel = box[0], widths / shape
            indices = np.indices(tuple(shape), sparse=True)
            centres = [low[a] + pixel[a] * (i + 0.5) for a, i in enumerate(indices)]
            kinds, labels = self._labels_at(conditions, centres)
            if labels.all() or not kinds:
                break
            filled = np.argwhere(labels)
            ends = [filled.min(axis=0) - _SURVEY_MARGIN, filled.max(axis=0) + 1 + _SURVEY_MARGIN]
            box = (low + pixel * np.array(ends)).clip(*frame)
        common = self._common(kinds)
        shares = self._shares(conditions, kinds, labels, low, pixel)
        self._notes += [
            f"{name} spans only a few samples of the geometry's box, so its shape and the area of "
            "its input are rough at any --vertices. A smaller box samples it more finely."
            for name, share in zip(common["regions"], shares, strict=True)
            if share < _FEW_PIXELS
        ]
        volumes = pixel.prod() * shares
        return ImageOfVolumes(
            labels=labels, low=low, pixel=pixel, frame=frame, volumes=volumes, **common
        )

    def _shares(
        self, conditions: _Conditions, kinds: list[str], labels: Ints, low: Floats, pixel: Floats
    ) -> Floats:
        """How many pixels each kind fills. Those at a wall are sampled again, all over."""
        at_wall = ndimage.morphological_gradient(labels, size=3) > 0
        shares = np.bincount(labels[~at_wall], minlength=len(kinds) + 1)[1:].astype(float)
        if at_wall.any():
            repeats = max(_SAMPLES_AT_WALLS // int(at_wall.sum()), 1)
            pixels = np.argwhere(at_wall).repeat(repeats, axis=0)
            places = low + pixel * (pixels + np.random.default_rng(0).random(pixels.shape))
            found, numbers = self._labels_at(conditions, list(places.T))
            counts = dict(zip(found, np.bincount(numbers)[1:], strict=True))
            shares += [counts.get(kind, 1) / repeats for kind in kinds]
        return shares

    def _labels_at(self, conditions: _Conditions, places: list[Floats]) -> tuple[list[str], Ints]:
        values = dict(zip(COORDINATES, places, strict=False))
        with np.errstate(all="ignore"):
            masks = [(kind, abs(laws.evaluate(law, values)) > 0) for kind, law in conditions]
        return self._labels(masks, np.broadcast(*places).shape)

    def _condition(self, volume: libsbml.AnalyticVolume) -> Law:
        """A law of `COORDINATES`, in the geometry's unit, that is 0 outside the volume."""
        symbols = Symbols(self._model, self._units, self._spatial)
        axes = dict(zip([axis.getId() for axis in self._spatial.axes], COORDINATES, strict=False))

        def meaning(name: str, reader: MathReader) -> Law:
            parameter = self._model.getParameter(name)
            axis = self._spatial.coordinate(parameter) if parameter else axes.get(name)
            return (
                Symbol(axis) if axis else Number(symbols.value(name, f"'{name}' in {reader.what}"))
            )

        what = f"the analytic volume '{volume.getId()}'"
        return MathReader(self._model, what, meaning, at_start=True).read(volume.getMath())

    def _labels(
        self, masks: Iterable[tuple[str, Bools]], shape: tuple[int, ...]
    ) -> tuple[list[str], Ints]:
        """The domain types that occur, and each pixel's number among them. The first mask wins."""
        kinds: list[str] = []
        labels = np.zeros(shape, dtype=np.uint16)
        for kind, mask in masks:
            if kind in self._names and (free := mask & (labels == 0)).any():
                kinds += [] if kind in kinds else [kind]
                labels[free] = kinds.index(kind) + 1
        return kinds, labels
