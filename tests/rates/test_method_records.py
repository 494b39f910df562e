"""What each method's record says agrees with what happens, and with the manual."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import meshrates
from fixtures import gallery
from meshrates.fem.geometry import Geometry
from meshrates.rates import methods
from meshrates.rates.methods import METHODS, method_named
from meshrates.rates.problem import Problem
from meshrates.rates.settings import Settings
from tests.helpers import ROOT


def test_every_file_is_one_registered_method():
    files = {path.stem for path in Path(methods.__file__).parent.glob("[!_]*.py")}
    assert files == {method_named(name).name.replace("-", "_") for name in METHODS}


@pytest.mark.parametrize("name", METHODS)
def test_the_manual_agrees_with_the_record(name):
    page = next(ROOT.glob("docs/**/methods.md")).read_text("utf-8")
    row = re.search(rf"^\| `{name}` \|(.*)", page, re.M)[1].split(" | ")
    record = method_named(name)
    assert (row[0].strip(), row[2].strip()) == (record.source, "yes" if record.converges else "no")


@pytest.mark.parametrize("name", ["fvm", "nnfem"])
def test_weights_that_are_only_near_a_formula_do_not_fit_it(name):
    mesh, method = gallery.box(3, 2), method_named(name)
    problem = Problem(Geometry.of(mesh.points, mesh.cells))
    solution = method.solve(problem, Settings(method=name))
    assert method.fits(problem.geometry, solution)
    assert not method.fits(problem.geometry, replace(solution, weights=solution.weights * 1.000001))


@pytest.mark.parametrize(
    ("asked", "on_membrane"), [("dmbe", "delaunay"), ("gfet", "nnfem"), ("fvm", "fvm")]
)
def test_a_membrane_gets_a_method_that_suits_it(asked, on_membrane):
    model = meshrates.Model(
        gallery.box(3, 2),
        regions={"wall": {"boundary": True}},
        species={"A": {"diffusion": 1}, "M": {"diffusion": 1, "in": "wall"}},
    )
    found = meshrates.load(model, method=asked).certificates
    assert [certificate.method for certificate in found] == [asked, on_membrane]


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [({"method": "nnfem"}, "auto"), ({"drift_weight": 0}, "auto"), ({"method": "dmbe"}, "voxels")],
)
def test_the_remedy_depends_on_what_was_asked_for(settings, remedy):
    mesh = gallery.box(3, 3)
    squashed = meshrates.Mesh(mesh.points * [1, 1, 0.1], mesh.cells)
    assert remedy in " ".join(meshrates.jump_rates(squashed, **settings).certificate.advice)
