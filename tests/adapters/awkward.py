"""Models that strain the SBML and StochSS formats, and a short way to write and read them."""

import functools
import warnings
from dataclasses import replace

import numpy as np

from fixtures import gallery, models
from meshrates.mesh.mesh import Group, Mesh
from meshrates.model import law as laws
from meshrates.model.discretise import discretise
from meshrates.model.model import Model
from meshrates.rates.settings import Settings
from meshrates.support.errors import MeshratesWarning
from meshrates.support.files import staged_files


def export(adapter, model, path):
    """Write the file, and return its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught, staged_files() as staging:
        warnings.simplefilter("error")
        warnings.simplefilter("always", MeshratesWarning)
        adapter.write(model, path, staging)
    return "\n".join(str(warning.message) for warning in caught)


def build(mesh, unit="um", **keys):
    keys.setdefault("time", {"end": 1, "step": 0.25})
    return discretise(Model(mesh, unit=unit, **keys), Settings())


def renamed(model, name, species=(), regions=(), reactions=()):
    """With any text for names, which a model file would not allow but a foreign network might."""
    species = {old: old for old in model.species_names} | dict(
        zip(model.species_names, species, strict=False)
    )
    places = [region.name for region in model.regions]
    places = {old: old for old in places} | dict(zip(places, regions, strict=False))
    channels = [*reactions, *(reaction.name for reaction in model.reactions[len(reactions) :])]
    symbols = {old: laws.Symbol(new) for old, new in species.items()}
    return replace(
        model,
        name=name,
        mesh=replace(model.mesh, name=name),
        operators=tuple(
            replace(operator, certificate=replace(operator.certificate, mesh_name=name))
            for operator in model.operators
        ),
        regions=tuple(replace(region, name=places[region.name]) for region in model.regions),
        species=tuple(
            replace(entry, name=species[entry.name], regions=tuple(map(places.get, entry.regions)))
            for entry in model.species
        ),
        reactions=tuple(
            replace(
                reaction,
                name=new,
                region=places[reaction.region],
                reactants={species[key]: count for key, count in reaction.reactants.items()},
                products={species[key]: count for key, count in reaction.products.items()},
                law=reaction.law and laws.substitute(reaction.law, symbols),
            )
            for reaction, new in zip(model.reactions, channels, strict=False)
        ),
    )


def _cells_where(mesh, test, name):
    return Group("cells", np.flatnonzero(test(mesh.points[mesh.cells].mean(axis=1))), name=name)


def _central(centres):
    return (np.abs(centres - [0.5, 0.42, 0.42][: centres.shape[1]]) < 0.25).all(axis=1)


@functools.cache
def bare(dimension=3):
    """As a mesh alone gives it: no unit, one species, a point release."""
    start = {"count": 1000, "at": [0.3] * dimension}
    model = build(gallery.box(dimension, 4), species={"A": {"diffusion": 1, "initial": start}})
    return replace(model, unit=None)


@functools.cache
def pieces():
    """A frame round a hole, and a square beside it, with a reaction on every wall."""
    box = gallery.box(2, 8)
    frame = box.cells[~_central(box.points[box.cells].mean(axis=1))]
    points = np.vstack([box.points, box.points + np.array([1.5, 0.2])])
    return build(
        Mesh(points, np.vstack([frame, box.cells + len(box.points)])),
        regions={"wall": {"boundary": True}},
        species={"A": {"diffusion": 1, "initial": 900}},
        reactions=[{"name": "loss", "equation": "A -> 0", "rate": 0.1, "in": "wall"}],
    )


@functools.cache
def overlapping(dimension=3):
    """Species whose regions overlap in part, round a core that straddles the halves."""
    box = gallery.box(dimension, 4)
    mesh = replace(box, groups=(*box.groups, _cells_where(box, _central, "core")))
    return build(
        mesh,
        species={
            "A": {"diffusion": 1, "in": "left", "initial": 300},
            "B": {"diffusion": 0.5, "in": "core", "initial": 100},
            "C": {"diffusion": 0.2},
        },
        reactions=[{"name": "meeting", "equation": "A + B -> C", "rate": 0.01}],
    )


@functools.cache
def layered():
    """A species that starts in the left half, and diffuses more slowly in the right."""
    start = {"count": 10**6, "in": "left"}
    return build(
        gallery.box(2, 16),
        species={"A": {"diffusion": {"left": 0.4, "right": 0.1}, "initial": start}},
    )


@functools.cache
def patch():
    """Uptake through the side x = 0 alone, and a reaction on a sheet that divides nothing."""
    box = gallery.box(2, 4)
    groups = (
        Group("facets", np.array([[0, 1], [1, 2], [2, 3], [3, 4]]), name="side"),
        Group("facets", np.array([[11, 12]]), name="sheet"),
    )
    return build(
        replace(box, groups=groups),
        species={"A": {"diffusion": 20, "initial": 1000}},
        reactions=[
            {"name": "uptake", "equation": "A -> 0", "rate": 0.5, "in": "side"},
            {"name": "trap", "equation": "A -> 0", "rate": 0.5, "in": "sheet"},
        ],
    )


@functools.cache
def functions():
    """Every function that a law may use, and laws that do not vanish with their reactants."""
    a, b = "(A / K)", "(B / K)"
    smooth = f"abs(sin{a} - cos{b}) + tanh{a} * exp(-{b} / 900) + ln(2 + {a}) + log10(2 + {b})"
    steps = f"floor({a} / 7) + ceil({b} / 9) + sqrt{a} + 1 / e + 1 / 4 + Pi"
    bounds = f"min({a}, {b}) + max({a}, 1e-7) ^ 0.5"
    return build(
        gallery.box(2, 2),
        species={"A": {"diffusion": 1, "initial": 30}, "B": {"diffusion": 1, "initial": 20}},
        reactions=[
            {"name": "smooth", "equation": "2 A -> B", "law": f"v * ({smooth})"},
            {"name": "steps", "equation": "B -> 0", "law": f"v * ({steps})"},
            {"name": "bounds", "equation": "0 -> A", "law": f"v * ({bounds})"},
        ],
        parameters={"e": 2, "Pi": 0.5, "K": "1.5 /um^2", "v": "0.7 /(um^2*s)"},
    )


@functools.cache
def hostile():
    return renamed(
        models.cell(),
        'a "cell" <b>&amp; é\x01\n\'',
        species=("x", "time", "β δ", "λ δ", "2 <M>"),
        regions=("x", "t", "]]>", "outside", "é\x00"),
        reactions=("x", "x", "\x1b[0m", "D_x_2", "sin"),
    )


ALL = (
    *models.ALL,
    bare,
    pieces,
    overlapping,
    layered,
    patch,
    functions,
    hostile,
)


def _step(*pairs):
    return {"from": list(pairs[::2]), "value": list(pairs[1::2])}


@functools.cache
def walled(stepping=True):
    """A linear model with each kind of wall, about the origin. Its steps miss the output times."""
    box = gallery.box(2, 3)
    return build(
        replace(box, points=box.points - 0.5),
        regions={
            name: {"boundary": True, "where": where}
            for name, where in {"near": "x == -0.5", "far": "x == 0.5", "top": "y == 0.5"}.items()
        },
        species={"A": {"diffusion": 0.1}, "B": {"diffusion": 0.2, "initial": 200}},
        reactions=[
            {"name": "change", "equation": "A -> B", "law": "piecewise(k * A, x < 0, 0)"},
            {"name": "source", "equation": "0 -> A", "law": "300 * (1 - x)^2 * (y > 0) + 90 * y^2"},
        ],
        boundaries=[
            {"species": "A", "in": "near", "concentration": "bath * (1 + y)"},
            {"species": "A", "in": "far", "concentration": 0},
            {"species": "B", "in": "top", "flux": 70},
        ],
        parameters={
            "k": _step(0, 0.5, 0.3, 4, 0.6, 1) if stepping else 2,
            "bath": _step(0, 200, 0.4, 50) if stepping else 200,
        },
    )


@functools.cache
def pulsed():
    """100 molecules enter an empty square, in a pulse that is far shorter than a frame."""
    return build(
        gallery.box(2, 2),
        species={"A": {"diffusion": 0.2}},
        reactions=[{"name": "entry", "equation": "0 -> A", "rate": "pulse"}],
        parameters={"pulse": _step(0, 0, 0.01, 1e5, 0.011, 0)},
    )


@functools.cache
def conditional():
    """Every condition, as a truth and as a number, and a law that is 0 / 0 without its reactant."""
    formulas = {
        "cases": "piecewise(1, A > B and not x == 0, 2, A <= 4 or y >= 1, 3, B != 0, 4) * v",
        "mixed": "((A < B) + 2 * (0 < x < 1) + (A > 1 and B > 1 and A < 30)) * v",
        "share": "v * A / (A + B)",
    }
    return build(
        gallery.box(2, 3),
        species={"A": {"diffusion": 1, "initial": 12}, "B": {"diffusion": 1, "initial": 12}},
        reactions=[
            {"name": name, "equation": "A -> B", "law": law} for name, law in formulas.items()
        ],
        parameters={"v": 1.5},
    )


@functools.cache
def jagged(reacting=True, **settings):
    """A linear model on a region so rough that Voronoi cells outside it hold parts of it."""
    box = gallery.box(3, 3)
    inside = np.linalg.norm(box.points[box.cells].mean(axis=1) - 0.4, axis=1) < 0.4
    ball, rest = np.flatnonzero(inside), np.flatnonzero(~inside)
    groups = [Group("cells", ball, 1, "ball"), Group("cells", rest, 2, "rest")]
    model = Model(
        Mesh(box.points * [1, 1, 0.3], box.cells, groups=groups),
        unit="um",
        regions={"envelope": {"between": ["ball", "rest"]}},
        species={
            "B": {
                "diffusion": 0.05,
                "in": "ball",
                "initial": {"count": 300 if reacting else 10**5, "at": [0.3, 0.3, 0.1]},
            },
            "M": {"diffusion": 0.01 * (reacting and not settings), "in": "envelope"},
        },
        reactions=[{"name": "binding", "equation": "B <-> M", "rate": [0.05, 1]}][:reacting],
        time={"end": 1, "step": 0.25},
    )
    return discretise(model, Settings(**(settings or {"method": "voronoi"})))


def refined(reacting=True):
    model = jagged(reacting, accuracy=0.1)
    assert len(model.volumes) > 64
    return model
