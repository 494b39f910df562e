"""Where on the mesh the boundary conditions of an imported network apply."""

from collections.abc import Iterator, Mapping

import numpy as np

from meshrates.model.importing.kinetics import constant
from meshrates.model.network import Network, NetworkBoundary, note
from meshrates.model.planning.extent import Extent, Extents
from meshrates.model.planning.reactions import Chemistry
from meshrates.model.syntax.place import Place

_ON_FACE = 1e-5  # of the mesh's extent: a file may round coordinates to six digits


def placed_boundaries(
    network: Network, matched: Mapping[str, str], chemistry: Chemistry, length: float, place: Place
) -> Iterator[tuple[NetworkBoundary, Extent]]:
    """Each condition that has an effect, and its facets. `length` is the mesh's unit."""
    regions, extents = chemistry.regions, chemistry.regions.extents
    idle, missed = [], []
    for boundary in _without_placeholders(network, place):
        home = chemistry.home(boundary.species)
        if boundary.face is not None:
            wall = _face(extents, boundary.face[0], boundary.face[1] / length)
        else:
            wall = extents.touched(regions[matched[str(boundary.compartment)]])
        if home.kind == "facets" and np.isin(extents.members(home), extents.members(wall)).any():
            raise place.error(
                f"the boundary condition '{boundary.name}', on the edge of a membrane, cannot be "
                "imported. Remove it from the model."
            )
        facets = wall & (extents.surface(home) if home.kind == "cells" else home)
        if not wall:
            missed.append(boundary.name)
        elif facets and (any(chemistry.species[boundary.species].diffusion) or not boundary.held):
            yield boundary, facets
        else:
            idle.append(boundary.name)
    if idle:
        note(place, f"ignored, since their species cannot reach the wall: {', '.join(idle)}.")
    if missed:
        place.warn(
            f"the boundary conditions {', '.join(missed)} are ignored, since {regions.mesh.name} "
            "has no facet on those faces of the geometry. Check its unit and its position."
        )


def _without_placeholders(network: Network, place: Place) -> list[NetworkBoundary]:
    """VCell follows a species' conditions at the faces with a zero for its own volume."""
    homes = {species.name: species.compartments for species in network.species}
    at_faces = {boundary.species for boundary in network.boundaries if boundary.face}
    unclear = [
        boundary.name
        for boundary in network.boundaries
        if boundary.species in at_faces
        and boundary.compartment in homes[boundary.species]
        and constant(boundary.value) == 0
    ]
    if unclear:
        place.warn(
            f"the boundary conditions {', '.join(unclear)} are ignored, since they name a volume "
            "beside its faces. If its membranes absorb, say so in a model file's [[boundaries]]."
        )
    return [boundary for boundary in network.boundaries if boundary.name not in unclear]


def _face(extents: Extents, axis: int, position: float) -> Extent:
    points, outside = extents.mesh.points, extents.surface(extents.whole)
    along = points[:, axis] if axis < points.shape[1] else np.full(len(points), np.inf)
    on_face = np.abs(along - position) <= _ON_FACE * np.ptp(points, axis=0).max()
    mask = outside.mask.copy()
    mask[outside.mask] = on_face[extents.members(outside)].all(axis=1)
    return Extent("facets", mask)
