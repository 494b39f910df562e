"""Which region of the mesh each compartment of an imported network is."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from meshrates.mesh.mesh import Group
from meshrates.model import law as laws
from meshrates.model.network import Compartment, Network
from meshrates.model.planning.extent import Extent, Extents
from meshrates.model.planning.regions import Regions
from meshrates.model.syntax.place import Place
from meshrates.support.errors import suggestion

_SAME_POINT = 1e-5  # of the mesh's extent: a file may round coordinates to six digits


def occupied(network: Network) -> list[Compartment]:
    """The compartments that hold a species, a reaction or a wall. The others need no region."""
    names = {name for species in network.species for name in species.compartments}
    names |= {name for reaction in network.reactions for name in reaction.compartments}
    names |= {boundary.compartment for boundary in network.boundaries if boundary.compartment}
    return [compartment for compartment in network.compartments if compartment.name in names]


def placed(network: Network, chosen: Collection[str], regions: Regions) -> list[str]:
    """The compartments that the user has `chosen` a region for, or that the mesh names."""
    known = {name.casefold() for name in (*chosen, *regions.names)}
    return [
        compartment.name
        for compartment in network.compartments
        if any(name.casefold() in known for name in (compartment.name, *compartment.aliases))
    ]


def match_compartments(
    network: Network, chosen: Mapping[str, Sequence[str]], regions: Regions, place: Place
) -> tuple[dict[str, str], list[str]]:
    """Each compartment's region, and in words each match that the user had not `chosen`."""
    known = [compartment.name for compartment in network.compartments]
    matched = {}
    for name, targets in chosen.items():
        here = place / "compartments" / name
        by_alias = [
            compartment.name for compartment in network.compartments if name in compartment.aliases
        ]
        if name not in known and len(by_alias) != 1:
            raise here.error(f"the network has no compartment '{name}'. {suggestion(name, known)}")
        region = regions.name_for(regions.union(targets, here), "_or_".join(targets))
        matched[name if name in known else by_alias[0]] = region
    matcher, assumed = _Matcher(network, regions, matched, place), []
    for compartment in sorted(occupied(network), key=lambda compartment: -compartment.dimension):
        if compartment.name not in matched:
            matched[compartment.name], how = matcher.find(compartment)
            assumed.append(f"{compartment.name} is {how}")
        if regions.dimension(matched[compartment.name]) > compartment.dimension:
            raise place.error(
                f"the compartment '{compartment.name}' has {compartment.dimension} dimensions, "
                f"fewer than the region '{matched[compartment.name]}'. Map it to a membrane in a "
                "model file, or use a mesh of triangles."
            )
    return matched, assumed


class _Matcher:
    def __init__(
        self, network: Network, regions: Regions, matched: Mapping[str, str], place: Place
    ) -> None:
        self._network, self._regions, self._matched, self._place = network, regions, matched, place
        top = max(compartment.dimension for compartment in occupied(network))
        self._volumes = [
            compartment.name for compartment in occupied(network) if compartment.dimension == top
        ]
        self._labels = _vertex_labels(network, regions)

    def find(self, compartment: Compartment) -> tuple[str, str]:
        regions, name = self._regions, compartment.name
        if name in self._labels:
            labelled = Extents(replace(regions.mesh, groups=tuple(self._labels.values())))
            extent = labelled.of_groups([self._labels[name]])
            what = "membrane" if extent.kind == "facets" else "cells"
            strays = labelled.strays([self._labels[name]], extent)
            lost = f", less {strays} that form no whole facet" if strays else ""
            return regions.name_for(extent, name), f"the {what} at its points{lost}"
        if region := self._by_name(compartment):
            return region, f"the region '{region}'"
        if self._volumes == [name]:
            return regions.everywhere(), "the whole mesh"
        for group in regions.mesh.groups:
            if group.kind != "facets" and group.tag == compartment.tag is not None:
                extent = regions.extents.of_groups([group])
                how = f"the {group.kind} tagged {group.tag}"
                return regions.name_for(extent, group.name or name), how
        if name not in self._volumes and (found := self._membrane(compartment)):
            return regions.name_for(found[0], name), found[1]
        choices = f" ({', '.join(regions.names)})" if regions.names else ""
        raise self._place.error(
            f"the compartment '{name}' matches no region of {regions.mesh.name}{choices}.\n"
            f'Map it in a model file, under [network]: compartments = {{ {name} = "REGION" }}.'
        )

    def _by_name(self, compartment: Compartment) -> str | None:
        names = self._regions.names
        spellings = {name.casefold(): name for name in names} | {name: name for name in names}
        for wanted in (compartment.name, *compartment.aliases):
            if region := spellings.get(wanted) or spellings.get(wanted.casefold()):
                self._regions.find(region, self._place)
                return region
        return None

    def _membrane(self, compartment: Compartment) -> tuple[Extent, str] | None:
        """A membrane's facets: between the two volumes that it joins, or around the only one."""
        regions, extents = self._regions, self._regions.extents
        sides = [name for name in self._sides(compartment) if name in self._volumes]
        cells = [regions[self._matched[name]] for name in sides]
        if any(extent.kind != "cells" for extent in cells) or len(cells) not in (1, 2):
            return None
        if len(cells) == 2:
            found = extents.between(*cells), f"the interface of {sides[0]} and {sides[1]}"
        else:
            outside = extents.surface(extents.whole) & extents.touched(cells[0])
            found = outside or extents.surface(cells[0]), f"the outside of {sides[0]}"
        return found if found[0] else None

    def _sides(self, compartment: Compartment) -> Sequence[str]:
        if compartment.sides or len(self._volumes) == 1:
            return compartment.sides or self._volumes
        homes = {species.name: species.compartments for species in self._network.species}
        neighbours = [
            home
            for reaction in self._network.reactions
            if compartment.name in reaction.compartments
            for name in (*reaction.reactants, *reaction.products, *laws.symbols(reaction.law))
            for home in homes.get(name, ())
        ]
        return list(dict.fromkeys(neighbours))


def _vertex_labels(network: Network, regions: Regions) -> dict[str, Group]:
    """The compartments as vertex labels, if their points are just the vertices of the mesh."""
    points = {
        compartment.name: compartment.points
        for compartment in network.compartments
        if compartment.points is not None
    }
    vertices = regions.mesh.points
    if sum(map(len, points.values())) != len(vertices):
        return {}
    from scipy.spatial import KDTree

    tree, tolerance = KDTree(vertices), _SAME_POINT * np.ptp(vertices, axis=0).max()
    labels = {}
    for name, its_points in points.items():
        distances, nearest = tree.query(its_points[:, : vertices.shape[1]])
        if distances.max() > tolerance:
            return {}
        labels[name] = Group("vertices", np.unique(nearest), name=name)
    return labels
