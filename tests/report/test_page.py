import functools
import json
from dataclasses import replace

import lxml.html
import pytest

import meshrates
from fixtures import gallery, models
from meshrates import Model
from meshrates.formats.adapter import writers_for
from meshrates.model import law
from meshrates.report.page import render
from meshrates.support.files import staged_files
from meshrates.support.phrases import percent
from tests.helpers import FIXTURES, run_cli

AWKWARD = '<img src=x onerror="alert(1)"> {{ 7*7 }} $\\frac$ é'


@functools.cache
def cell_page():
    return render(models.cell())


def text_of(page):
    return " ".join(lxml.html.fromstring(page).body.text_content().split())


def test_the_page_shows_every_operator_species_and_reaction():
    model, text = models.cell(), text_of(cell_page())
    assert f"Verdict: {model.verdict}" in text[:100]
    for index, operator in enumerate(model.operators):
        assert f"Rates of {', '.join(model.users(index))}" in text
        assert f"Five slowest modes{percent(operator.certificate.mode_error)}" in text
    for reaction in model.reactions:
        assert reaction.equation.replace("->", "→") in text
    assert "arXiv:1503.01653" in text
    assert model.mesh.sha256() in text


def test_the_page_is_self_contained():
    tree = lxml.html.fromstring(cell_page())
    assert len(tree.xpath("//img")) >= 5 * len(models.cell().operators)
    assert all(link.startswith("data:") for _, _, link, _ in tree.iterlinks())
    assert not tree.xpath("//script")


def test_clipping_is_shown_as_it_would_have_been():
    mesh = gallery.box(3, 3)
    clipped = meshrates.jump_rates(mesh, method="nnfem").certificate
    rows = lxml.html.fromstring(render(meshrates.load(mesh))).xpath(
        "//table[@class='numbers'][1]/tbody/tr"
    )
    shown = {row[0].text: row[2].text.replace("\xa0", " ") for row in rows}
    assert shown["Five slowest modes"] == percent(clipped.mode_error)
    assert shown["Time to reach the boundary"] == percent(clipped.exit_time_error)
    assert shown["Backward error η"] == f"{clipped.eta_frobenius:.3f}"


def test_names_stay_text():
    mesh = gallery.box(2, 2)
    mesh = replace(
        mesh, name=AWKWARD, groups=(replace(mesh.groups[0], name=AWKWARD), mesh.groups[1])
    )
    reactions = [{"name": AWKWARD, "equation": "A -> 0", "rate": 1}]
    species = {"A": {"diffusion": 1, "in": [AWKWARD]}}
    model = Model(
        mesh,
        unit="um",
        name=AWKWARD,
        species=species,
        reactions=reactions,
        time={"end": 1, "step": 1},
    )
    page = render(meshrates.load(model))
    assert text_of(page).count(AWKWARD) >= 5
    assert not lxml.html.fromstring(page).xpath("//*[@onerror]")


def test_the_page_can_be_made_again_from_the_export_alone(tmp_path):
    export, first, second = (
        tmp_path / name for name in ("my model.h5", "first.html", "second.html")
    )
    assert (
        run_cli("export", FIXTURES / "graded_square.msh", "-o", export, "--report", first).exit_code
        == 0
    )
    assert run_cli("report", export, "-o", second).exit_code == 0
    assert text_of(first.read_text()) == text_of(second.read_text())
    assert "meshrates verify 'my model.h5'" in text_of(first.read_text())


def test_an_altered_export_gets_a_page_that_says_so(tmp_path):
    model, path = models.diffusion(), tmp_path / "a.mtx"
    species = tuple(
        replace(species, generator=1.02 * species.generator) for species in model.species
    )
    with staged_files() as staging:
        writers_for([path])[0].write(replace(model, species=species), path, staging)
    assert run_cli("report", path, "-o", tmp_path / "a.html").exit_code == 1
    text = text_of((tmp_path / "a.html").read_text())
    assert "Verdict: invalid" in text
    assert "not the rates that were certified" in text
    assert "methods section" not in text


@pytest.mark.slow
def test_the_cross_check_is_shown_on_request(tmp_path):
    paths = tmp_path / "a.mat", tmp_path / "a.xml"
    meshrates.export(models.linear(), *paths)
    result = run_cli("report", paths[0], "-o", tmp_path / "a.html", "--against", paths[1], "--json")
    assert json.loads(result.stdout)["crosscheck"]["passed"]
    assert "Cross-check passed" in text_of((tmp_path / "a.html").read_text())


@pytest.mark.slow
def test_the_page_of_a_large_mesh_stays_small():
    mesh = gallery.box(3, 46, 0.1)
    assert len(mesh.points) > 100_000
    assert len(render(meshrates.load(mesh, method="mbe")).encode()) < 5_000_000


@pytest.mark.parametrize(
    "text", ["a - (b - c)", "(a + b) * c / (a * b)", "(a^b)^c", "a^(-b)", "max(a, 2) * (-c)"]
)
def test_laws_are_printed_with_the_brackets_that_they_need(text):
    from meshrates.model.syntax.parsing import parse_law
    from meshrates.model.syntax.place import Place

    assert law.to_text(parse_law(text, Place("law"))) == text
