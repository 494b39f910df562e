"""A discrete model as standard SBML Spatial, and what that loses."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from meshrates.formats.interface import (
    POSITION,
    DiscreteModel,
    DiscreteSpecies,
    Element,
    Ints,
    Law,
    LengthUnit,
    laws,
    simplex_measures,
)
from meshrates_adapters.sbml.continuous import boundaries, initial
from meshrates_adapters.sbml.continuous.domains import find_domains
from meshrates_adapters.sbml.continuous.geometry import GeometryWriter
from meshrates_adapters.sbml.continuous.image import PixelGrid, rasterise
from meshrates_adapters.sbml.continuous.network import ContinuousNetwork
from meshrates_adapters.sbml.continuous.partition import (
    OUTSIDE,
    WHOLE,
    Partition,
    SbmlCompartment,
    partition,
    used_regions,
)
from meshrates_adapters.sbml.continuous.surfaces import triangles_of_volumes
from meshrates_adapters.sbml.elements import add, add_spatial, new_model, part_of
from meshrates_adapters.sbml.mathml import add_math
from meshrates_adapters.sbml.quantities import Quantities, sbml_ids

_IMAGE_TOLERANCE = 0.1  # of a compartment's size; a larger error would show in other tools' runs
_STAND_IN = LengthUnit("um", 1e-6)  # for a bare mesh, since VCell refuses a model without a unit


def standard_layers(model: DiscreteModel) -> tuple[Element, list[str]]:
    """The SBML `model` element, and a sentence for each way in which it falls short."""
    on_faces = boundaries.on_faces(model)
    layers = _Layers(boundaries.without(model, on_faces))
    layers.add_geometry()
    for species in model.species:
        layers.add_species(species)
    for condition, faces in on_faces.items():
        layers.add_on_faces(condition, faces)
    partial = layers.add_walls()
    model = boundaries.without(layers.model, partial)
    for reaction in model.reactions:
        layers.network.add_reaction(reaction)
    layers.join_copies()
    layers.sbml.set("id", layers.quantities.ids.claim(model.name))
    limits = [
        *_image_limits(layers.layout, layers.image, layers.network.compartment_ids),
        *_membrane_limits(model, layers.compartments),
        *layers.network.limits,
        *boundaries.limits(on_faces, partial),
    ]
    return layers.sbml, limits


class _Layers:
    def __init__(self, model: DiscreteModel) -> None:
        self.model, self.layout = model, partition(model)
        self.image = _image(model, self.layout)
        self.outside = _outside(self.layout, self.image)
        membranes = [
            membrane
            for membrane in self.layout.membranes
            if self.image and (self.outside or OUTSIDE not in (membrane.sides or ()))
        ]
        self.compartments = [*self.layout.volumes, *filter(None, [self.outside]), *membranes]
        self.sbml = new_model("model", model.name, spatial=True)
        self.quantities = Quantities(self.sbml, model.unit or _STAND_IN, sbml_ids())
        self.network = ContinuousNetwork(model, self.compartments, self.quantities)
        points, image = model.mesh.points, self.image
        box = (image.low, image.high) if image else (points.min(axis=0), points.max(axis=0))
        self.geometry = GeometryWriter(self.quantities, *box)

    def add_geometry(self) -> None:
        mesh, layout, geometry = self.model.mesh, self.layout, self.geometry
        for compartment, identifier in self.network.compartment_ids.items():
            element = add(
                part_of(self.sbml, "listOfCompartments"),
                "compartment",
                id=identifier,
                name=identifier,  # VCell needs the two to be the same
                spatialDimensions=self.network.dimensions(compartment),
                size=compartment.size,
                constant=True,
            )
            geometry.map_compartment(element, compartment, mesh.dimension - bool(compartment.sides))
        geometry.add_domains(find_domains(mesh, layout, self.image, self.outside))
        triangles = triangles_of_volumes(mesh, layout)
        geometry.add_triangles(mesh.points, dict(zip(layout.volumes, triangles, strict=True)))
        if self.image:
            named = [(0, self.outside)] if self.outside else []
            labels = layout.volume_of_cell[self.image.cells] + 1
            geometry.add_labels(self.image, labels, [*named, *enumerate(layout.volumes, 1)])

    def add_species(self, species: DiscreteSpecies) -> None:
        copies = self.network.copies[species.name]
        mean = float(species.initial.sum(dtype=np.float64) / species.volumes.sum())
        for home in copies:
            self.network.add_species(species, home, mean * home.share_of(species))
        if not copies or initial.is_even(species, self.model.mesh.points):
            return
        if (concentration := self._uneven_start(species)) is None:
            self.network.limits.append(f"species {species.name!r} starts evenly spread.")
            return
        assignments = part_of(self.sbml, "listOfInitialAssignments")
        for identifier in copies.values():
            add_math(add(assignments, "initialAssignment", symbol=identifier), concentration)

    def add_on_faces(self, condition: boundaries.Condition, faces: Mapping[int, Ints]) -> None:
        for face, cells in faces.items():
            for volume in np.unique(self.layout.volume_of_cell[cells]):
                self._add_condition(condition, self.layout.volumes[volume], face)

    def add_walls(self) -> list[boundaries.Condition]:
        """A condition for each wall that is made of whole membranes. Returns the other walls.

        The former keep their exchange too, which adds nothing once the condition holds.
        """
        partial = []
        for condition in boundaries.conditions(self.model):
            if condition.kind != "Dirichlet":
                continue
            places = [place for place in self.compartments if condition.region in place.shares]
            if not places or any(place.shares[condition.region] < WHOLE for place in places):
                partial.append(condition)
                continue
            for place in places:
                for home in self.network.sides(place):
                    self._add_condition(condition, home, place)
            self.network.limits.append(
                f"the wall that holds {condition.species!r} on {condition.region!r} is a condition "
                "on a membrane, which VCell refuses."
            )
        return partial

    def _add_condition(
        self, condition: boundaries.Condition, home: SbmlCompartment, place: int | SbmlCompartment
    ) -> None:
        if (variable := self.network.copies[condition.species].get(home)) is None:
            return
        boundary = self.geometry.boundary(place)
        stem = "_".join([variable, "at", *boundary.values()])
        unit = (1, -3, 0) if condition.kind == "Dirichlet" else (1, -2, -1)
        if laws.is_constant(condition.value):
            value = float(laws.evaluate(condition.value, {}))
            element = self.quantities.parameter(stem, value, unit, stem)
        else:
            law = self.network.in_standard_terms(condition.value)
            element = self.quantities.variable(stem, law, unit)
        add_spatial(
            element, "boundaryCondition", variable=variable, type=condition.kind, **boundary
        )

    def join_copies(self) -> None:
        split: dict[str, list[str]] = {}
        for species in self.model.species:
            copies = self.network.copies[species.name]
            if len(copies) < 2:
                continue
            if self.image and self.network.join_copies(species, self.image.pixel_width):
                exchange = ", joined by fluxes that match diffusion at the image's resolution"
            elif all(home.sides or not self.image for home in copies) and any(species.diffusion):
                exchange = ", and no molecules pass between the copies"
            else:
                exchange = ""
            split.setdefault(exchange, []).append(repr(species.name))
        self.network.limits += [
            f"species {', '.join(names)} {'is' if len(names) == 1 else 'are'} split by "
            f"compartment{exchange}."
            for exchange, names in split.items()
        ]

    def _uneven_start(self, species: DiscreteSpecies) -> Law | None:
        """The initial concentration; None on membranes and curved surfaces, which lack pixels."""
        copies, mesh, image = self.network.copies[species.name], self.model.mesh, self.image
        if image is None:
            return None
        homes = [number for number, volume in enumerate(self.layout.volumes) if volume in copies]
        pixels = np.flatnonzero(np.isin(self.layout.volume_of_cell[image.cells], homes))
        if not len(pixels):
            return None
        if initial.is_point_release(species):
            return initial.bell(species, mesh, image, pixels, self.geometry.coordinates)
        self.network.limits.append(
            f"species {species.name!r} starts from a sampled field, which VCell does not read."
        )
        values = initial.profile(species, mesh, image, pixels)
        return self.geometry.add_profile(f"{species.name}_initial", image, values, (1, -3, 0))


def _image(model: DiscreteModel, layout: Partition) -> PixelGrid | None:
    if model.mesh.points.shape[1] > model.mesh.dimension:
        return None
    outer = [membrane for membrane in layout.membranes if OUTSIDE in (membrane.sides or ())]
    used = used_regions(model)
    surround = any(not used.isdisjoint(membrane.shares) for membrane in outer)
    return rasterise(model.mesh, float(layout.cell_sizes.sum()), surround=surround)


def _outside(layout: Partition, image: PixelGrid | None) -> SbmlCompartment | None:
    if image is None or not (image.cells == OUTSIDE).any():
        return None
    box = image.cells.size * image.pixel_size
    return SbmlCompartment("outside", box - float(layout.cell_sizes.sum()), {})


def _image_limits(
    layout: Partition, image: PixelGrid | None, ids: Mapping[SbmlCompartment, str]
) -> Iterator[str]:
    if image is None:
        yield (
            "a curved surface has no label image. VCell refuses it, and Spatial Model Editor "
            "takes it for a solid."
        )
        return
    labels = layout.volume_of_cell[image.cells].ravel() + 1
    sizes = np.bincount(labels, minlength=len(layout.volumes) + 1)[1:] * image.pixel_size
    for volume, size in zip(layout.volumes, sizes, strict=True):
        if abs(size / volume.size - 1) > _IMAGE_TOLERANCE:
            yield (
                f"compartment {ids[volume]} is too fine for the label image, which gives it "
                f"{100 * size / volume.size:.0f} % of its size."
            )


def _membrane_limits(
    model: DiscreteModel, compartments: Sequence[SbmlCompartment]
) -> Iterator[str]:
    used = used_regions(model)
    for region in model.regions:
        if region.kind == "cells" or region.name not in used:
            continue
        users = [
            f"species {species.name!r}"
            for species in model.species
            if region.name in species.regions
        ]
        users += [
            f"reaction {reaction.name!r}"
            for reaction in model.reactions
            if reaction.region == region.name
        ]
        shares = {
            compartment: compartment.shares[region.name]
            for compartment in compartments
            if region.name in compartment.shares
        }
        held = sum(share * compartment.size for compartment, share in shares.items())
        lost = 1 - held / simplex_measures(model.mesh.points, region.members).sum()
        if lost > 1 - WHOLE:
            yield (
                f"{100 * lost:.3g} % of membrane {region.name!r} is left out, since it does not "
                f"lie between two volumes. This concerns {', '.join(users)}."
            )
        if any(share < WHOLE for share in shares.values()):
            totals = "the same total rates"
            if POSITION in model.features:
                totals += " unless they depend on position"
            yield (
                f"membrane {region.name!r} is spread over the whole interface that it is part of, "
                f"with {totals}. This concerns {', '.join(users)}."
            )
