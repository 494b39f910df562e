"""How much of an imported network's space each region of the mesh stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from meshrates.model.network import Network
from meshrates.model.planning.regions import Regions

# A compartment this many times larger than its region has a token size, such as 1 litre.
_TOKEN_SIZE = 1e6


@dataclass(frozen=True)
class Scaling:
    """For each compartment: three sizes, which are all equal in a well-mixed model.

    Attributes
    ----------
    sizes
        Its size in the file, which its laws and amounts refer to.
    measures
        The size of its region, in the mesh's unit.
    spans
        The size that the region stands for, in the network's unit. Where this is the region's
        true size, concentrations are as in the file; where it is the file's size, counts are.
    """

    sizes: Mapping[str, float]
    measures: Mapping[str, float]
    spans: Mapping[str, float]

    def stretch(self, compartments: Sequence[str]) -> float:
        """A density in the model, for a density of 1 in the network."""
        span = sum(self.spans[name] for name in compartments)
        return span / sum(self.measures[name] for name in compartments)


def scale_to_mesh(
    network: Network, matched: Mapping[str, str], regions: Regions, length: float, keep: str | None
) -> tuple[Scaling, list[str]]:
    """`length` is the mesh's unit in the network's. Also returns what the user should be told."""
    compartments = [one for one in network.compartments if one.name in matched]
    measures = {name: regions.extents.size(regions[region]) for name, region in matched.items()}
    spans = {one.name: measures[one.name] * length**one.dimension for one in compartments}
    stated = {one.name: one.size for one in network.compartments if one.size is not None}
    sizes = {one.name: 1.0 for one in network.compartments} | spans | stated
    top = max(one.dimension for one in compartments)
    bulk = [one.name for one in compartments if one.dimension == top and one.name in stated]
    is_volume = top >= regions.mesh.dimension
    layers = [name for name in bulk if is_volume and regions[matched[name]].kind == "facets"]
    filled = sum(spans[name] for name in bulk if name not in layers)
    ratio = filled / sum(stated[name] for name in bulk) if filled else 1.0
    token = network.counted and (network.metres is None or ratio < 1 / _TOKEN_SIZE)
    if keep == "counts" or (keep is None and token):
        notes = (
            [] if keep else ["the numbers of molecules are kept, whatever the size of the mesh."]
        )
        return Scaling(sizes, measures, sizes), notes
    unsized = [one.name for one in compartments if one.name not in stated and not network.spatial]
    notes = (
        [f"no size is given for {', '.join(unsized)}, so the mesh's is taken."] if unsized else []
    )
    for name in layers:  # a volume that is a membrane here keeps its share of the whole
        spans[name] = ratio * stated[name]
        thickness = spans[name] / measures[name] / length**top
        notes.append(f"{name} is taken as a layer {thickness:.3g} mesh units thick.")
    if top > regions.mesh.dimension:
        notes.append("the mesh is taken as a slab one mesh unit thick.")
    elif keep is None and network.counted and not 0.95 < ratio < 1.05:
        notes.append(
            f"the mesh is {ratio:.3g} times the size of the compartments, and so are the numbers "
            'of molecules. To keep them, write keep = "counts" under [network] in a model file.'
        )
    elif keep is None and not 0.5 < ratio < 2:
        notes.append(
            f"the mesh is {ratio:.3g} times the size of the compartments. The laws keep their "
            "meaning per volume, and initial concentrations are kept."
        )
    return Scaling(sizes, measures, spans), notes
