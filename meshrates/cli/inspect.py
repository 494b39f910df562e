"""`meshrates inspect`."""

import json
from typing import TYPE_CHECKING

from meshrates.cli import options
from meshrates.cli.console import print_json, print_lines, print_table, working

if TYPE_CHECKING:
    from meshrates.api.inspect_mesh import MeshSummary, RegionSummary

_MEASURES = ("", "length", "area", "volume")
_MOST_REGIONS = 30  # of each kind


def inspect(
    mesh: options.MeshFile,
    merge_vertices: options.MergeVertices = False,
    as_json: options.Json = False,
) -> None:
    """Show a mesh's size, regions, cell quality and negative edges."""
    with working():
        from meshrates.api.inspect_mesh import inspect_mesh

        summary = inspect_mesh(mesh, merge_vertices=merge_vertices)
    if as_json:
        print_json(summary.to_json())
        return
    dimension = 3 if summary.cell_type == "tetrahedra" else 2
    size = f"{summary.vertices:,} vertices, {summary.cells:,} {summary.cell_type}"
    print_lines(f"{summary.name}: {size}", "")
    print_table(_figures(summary, dimension))
    print_lines("")
    _print_regions(summary.regions, dimension)
    if summary.notes:
        print_lines("", "Notes", *(f"  {note}" for note in summary.notes))


def _figures(summary: "MeshSummary", dimension: int) -> list[tuple[str, str]]:
    from meshrates.api.inspect_mesh import SLIVER
    from meshrates.mesh.defects import counted, place

    quality, negative, outer = summary.quality, summary.negative_edges, summary.boundary_facets
    grades = f"median {quality.median:.2f}, worst {quality.minimum:.2g} (1 is regular, 0 is flat)"
    slivers = f"{counted(quality.slivers, 'cell')} below {SLIVER}"
    share = f"{negative:,} of {summary.edges:,} ({100 * negative / summary.edges:.1f} %)"
    share += ", where plain FEM gives a negative rate"
    if quality.slivers:
        slivers += f", the worst at {place(quality.worst_at)}"
    return [
        (_MEASURES[dimension].capitalize(), f"{summary.measure:.6g}"),
        ("Extent", " x ".join(f"{length:.4g}" for length in summary.extent)),
        ("Pieces", f"{summary.pieces:,}"),
        ("Boundary", counted(outer, "facet") if outer else "none: the surface is closed"),
        ("Cell quality", grades),
        ("Slivers", slivers if quality.slivers else "none"),
        ("Negative edges", share if negative else "none"),
    ]


def _print_regions(regions: "tuple[RegionSummary, ...]", dimension: int) -> None:
    if not regions:
        print_lines("The file tags no regions. A model can use the whole mesh and its boundary.")
        return
    rows: list[tuple[str, ...]] = [("Region", "Count", "Size", "In a model file's [regions]")]
    for kind, lower in (("cells", 0), ("facets", 1), ("vertices", dimension)):
        own = [region for region in regions if region.kind == kind]
        for region in own[:_MOST_REGIONS]:
            size = f"{_MEASURES[dimension - lower]} {region.measure:.4g}" if region.measure else ""
            key = json.dumps(region.name, ensure_ascii=False) if region.tag is None else region.tag
            name = "".join(
                c if c.isprintable() else "?" for c in region.name or f"tag {region.tag}"
            )
            rows.append((name, f"{region.count:,} {kind}", size, f"{{ {kind} = [{key}] }}"))
        if len(own) > _MOST_REGIONS:
            rows.append((f"... and {len(own) - _MOST_REGIONS:,} more of {kind}; see --json",))
    print_table(rows)
