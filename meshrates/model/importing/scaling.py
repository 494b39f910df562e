"""How much of an imported network's space each region of the mesh stands for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from meshrates.model.network import Network, note
from meshrates.model.planning.regions import Regions
from meshrates.model.syntax.place import Place

# A compartment this many times larger than its region has a token size, such as 1 litre.
_TOKEN_SIZE = 1e6
# Ratios of the mesh's size to the compartments' that need no note. Counts change with the ratio,
# but concentrations do not, so for them only a gross mismatch is worth telling.
_SAME_COUNTS, _SAME_SIZE = (0.95, 1.05), (0.5, 2)


@dataclass(frozen=True)
class Scaling:
    """Three sizes of each compartment, which are all equal in a well-mixed model.

    Attributes
    ----------
    sizes
        Its size in the file, which its laws and amounts refer to.
    measures
        The size of its region, in the mesh's unit.
    spans
        The size that the region stands for, in the network's unit. Where this is the region's
        true size, concentrations are as in the file; where it is the file's size, counts are.
    layers
        The compartments that are volumes in the file, and membranes on the mesh.
    """

    sizes: Mapping[str, float]
    measures: Mapping[str, float]
    spans: Mapping[str, float]
    layers: Collection[str]

    def stretch(self, site: Sequence[str], declared: Sequence[str] = ()) -> float:
        """A density on the regions of `site`, for a density of 1 in the network.

        They also take what the file has in the layers among `declared`: cells reach up to these.
        """
        held = dict.fromkeys([*site, *(name for name in declared if name in self.layers)])
        return sum(self.spans[name] for name in held) / sum(self.measures[name] for name in site)

    def growth(self, compartments: Sequence[str]) -> float:
        """The molecules in the model, for one in the file."""
        span = sum(self.spans[name] for name in compartments)
        return span / sum(self.sizes[name] for name in compartments)

    def enlarged(self, factor: float) -> "Scaling":
        return replace(self, spans={name: factor * span for name, span in self.spans.items()})


def scale_to_mesh(
    network: Network,
    matched: Mapping[str, str],
    regions: Regions,
    length: float,
    keep: str | None,
    place: Place,
) -> Scaling:
    """`length` is the mesh's unit in the network's, and `place` the network's file."""
    dimensions = {compartment.name: compartment.dimension for compartment in network.compartments}
    in_file = {compartment.name: compartment.size for compartment in network.compartments}
    stated = {name: size for name, size in in_file.items() if size is not None}
    placed = [name for name in dimensions if name in matched]
    measures = {name: regions.extents.size(regions[region]) for name, region in matched.items()}
    spans = {name: measures[name] * length ** dimensions[name] for name in placed}
    sizes = dict.fromkeys(dimensions, 1.0) | spans | stated
    top = max(dimensions[name] for name in placed)
    bulk = [name for name in placed if dimensions[name] == top and name in stated]
    is_volume = top >= regions.mesh.dimension
    layers = [name for name in bulk if is_volume and regions[matched[name]].kind == "facets"]
    filled = sum(spans[name] for name in bulk if name not in layers)
    ratio = filled / sum(stated[name] for name in bulk) if filled else 1.0
    token = network.counted and (network.metres is None or ratio < 1 / _TOKEN_SIZE)
    if keep == "counts" or (keep is None and token):
        if keep is None:
            note(place, "the numbers of molecules are kept, whatever the size of the mesh.")
        return Scaling(sizes, measures, sizes, layers)
    if not network.spatial and (unsized := [name for name in placed if name not in stated]):
        note(place, f"no size is given for {', '.join(unsized)}, so the mesh's is taken.")
    for name in layers:  # a volume that is a membrane here keeps its share of the whole
        spans[name] = ratio * stated[name]
        thickness = spans[name] / measures[name] / length**top
        note(place, f"{name} is taken as a layer {thickness:.3g} mesh units thick.")
    if network.partitioned and filled:  # the cells hold the layers' volume too
        share = 1 - sum(spans[name] for name in layers) / filled
        spans |= {name: share * spans[name] for name in bulk if name not in layers}
    if top > regions.mesh.dimension:
        place.warn("the mesh is taken as a slab one mesh unit thick.")
    elif keep is None and network.counted and not _SAME_COUNTS[0] < ratio < _SAME_COUNTS[1]:
        place.warn(
            f"the mesh is {ratio:.3g} times the size of the compartments, and so are the numbers "
            "of molecules. To keep them, give --keep counts."
        )
    elif keep is None and not _SAME_SIZE[0] < ratio < _SAME_SIZE[1]:
        place.warn(
            f"the mesh is {ratio:.3g} times the size of the compartments. The laws keep their "
            "meaning per volume, and initial concentrations are kept."
        )
    return Scaling(sizes, measures, spans, layers)
