"""Small discrete models on graded meshes, made once and shared by all tests. Do not alter them."""

import functools

from meshrates import gallery
from meshrates.model.discretise import discretise
from meshrates.model.model import Model
from meshrates.rates.settings import Settings


def _discrete(mesh, name, **keys):
    keys.setdefault("time", {"end": "1 s", "step": "0.25 s"})
    return discretise(Model(mesh, unit="um", name=name, **keys), Settings())


@functools.cache
def diffusion(dimension=3, divisions=2):
    """Two species with different constants on one operator, and no reactions."""
    return _discrete(
        gallery.box(dimension, divisions),
        "diffusion",
        species={
            "A": {"diffusion": "0.5 um^2/s", "initial": {"count": 400, "at": [0] * dimension}},
            "B": {"diffusion": "0.125 um^2/s", "initial": 200},
        },
    )


@functools.cache
def linear(dimension=3, divisions=2):
    """As `diffusion`, with conversion and decay, so that the mean counts are known exactly."""
    return _discrete(
        gallery.box(dimension, divisions),
        "linear",
        species={
            "A": {"diffusion": "0.5 um^2/s", "initial": {"count": 400, "at": [0] * dimension}},
            "B": {"diffusion": "0.125 um^2/s", "initial": 200},
        },
        reactions=[
            {"name": "conversion", "equation": "A -> B", "rate": "0.8 /s"},
            {"name": "decay", "equation": "B -> 0", "rate": "0.3 /s"},
        ],
    )


@functools.cache
def cell(divisions=4):
    """Everything at once, in a cube with the halves `left` and `right`."""
    return _discrete(
        gallery.box(3, divisions),
        "cell",
        regions={"membrane": {"boundary": True}, "envelope": {"between": ["left", "right"]}},
        species={
            "A": {"diffusion": {"left": "0.5 um^2/s", "right": "0.2 um^2/s"}, "initial": 300},
            "B": {"diffusion": "0.3 um^2/s", "in": "left", "initial": "400 nM"},
            "C": {"diffusion": "0.1 um^2/s", "in": "right", "initial": 50},
            "G": {"diffusion": 0, "in": "left", "initial": {"count": 2, "at": [0.25, 0.4, 0.4]}},
            "M": {"diffusion": "0.05 um^2/s", "in": "membrane", "initial": 40},
        },
        reactions=[
            {"name": "source", "equation": "0 -> A", "rate": "50 nM/s", "in": "right"},
            {"name": "expression", "equation": "G -> G + B", "rate": "10 /s"},
            {"name": "annihilation", "equation": "A + B -> 0", "rate": "1 /(uM*s)"},
            {"name": "pairing", "equation": "2 A -> C", "rate": "0.5 /(uM*s)", "in": "right"},
            {"name": "binding", "equation": "A <-> M", "rate": ["0.05 um/s", "0.5 /s"]},
            {"name": "transport", "equation": "B -> C", "rate": "0.2 um/s", "in": "envelope"},
            {"name": "hill", "equation": "0 -> C", "law": "vmax / (1 + (A / K)^n)", "in": "right"},
        ],
        parameters={"vmax": "100 nM/s", "K": "500 nM", "n": 2},
    )


@functools.cache
def compartments(dimension=3, divisions=4):
    """One species in each half, with transport between them. Linear, and no membrane species."""
    return _discrete(
        gallery.box(dimension, divisions),
        "compartments",
        regions={"envelope": {"between": ["left", "right"]}},
        species={
            "A": {"diffusion": "0.5 um^2/s", "in": "left", "initial": 500},
            "B": {"diffusion": "0.25 um^2/s", "in": "right"},
        },
        reactions=[
            {"name": "transport", "equation": "A -> B", "rate": "0.4 um/s", "in": "envelope"}
        ],
    )


@functools.cache
def flat(divisions=4):
    """A square whose boundary is a membrane, with binding and release. Linear."""
    return _discrete(
        gallery.box(2, divisions),
        "flat",
        regions={"membrane": {"boundary": True}},
        species={
            "L": {"diffusion": "0.5 um^2/s", "initial": 500},
            "M": {"diffusion": "0.1 um^2/s", "in": "membrane", "initial": 20},
        },
        reactions=[{"name": "binding", "equation": "L <-> M", "rate": ["0.2 um/s", "0.5 /s"]}],
    )


@functools.cache
def surface(vertices=60):
    """Dimerisation on a closed, curved surface."""
    return _discrete(
        gallery.sphere_surface(vertices, stretch=1.5),
        "surface",
        species={
            "A": {"diffusion": "0.5 um^2/s", "initial": "20 /um^2"},
            "B": {"diffusion": "0.2 um^2/s"},
        },
        reactions=[{"name": "pairing", "equation": "2 A <-> B", "rate": ["0.02 um^2/s", "0.5 /s"]}],
    )


ALL = (diffusion, linear, cell, compartments, flat, surface)
