import functools
import json
from dataclasses import replace

import lxml.html
import numpy as np
import pytest

import meshrates
from fixtures import gallery, models
from meshrates import Model
from meshrates.certificate.certificate import worst_verdict
from meshrates.formats.adapter import writers_for
from meshrates.model import law
from meshrates.report.measurements import measure
from meshrates.report.methods_text import methods_text
from meshrates.report.model_section import model_section
from meshrates.report.page import render
from meshrates.support.files import staged_files
from meshrates.support.phrases import percent
from tests.helpers import FIXTURES, run_cli, shared
from tests.report.browser import in_chromium

pytestmark = pytest.mark.slow

AWKWARD = '<img src=x onerror="alert(1)"> {{ 7*7 }} $\\frac$ é'


@functools.cache
def cell_page():
    return render(models.cell())


def text_of(page):
    return " ".join(lxml.html.fromstring(page).body.text_content().split())


def test_the_page_shows_every_operator_species_and_reaction():
    model, text = models.cell(), text_of(cell_page())
    assert f"Verdict: {model.overall_verdict}" in text[:100]
    for index, operator in enumerate(model.operators):
        assert f"Rates of {', '.join(model.users(index))}" in text
        assert f"Five slowest modes{percent(operator.certificate.total_mode_error)}" in text
    for reaction in model.reactions:
        assert reaction.equation.replace("->", "→") in text
    assert "arXiv:1503.01653" in text
    assert model.mesh.sha256() in text


def test_the_page_is_self_contained():
    tree = lxml.html.fromstring(cell_page())
    assert len(tree.xpath("//img")) >= 5 * len(models.cell().operators)
    assert all(link.startswith("data:") for _, _, link, _ in tree.iterlinks())
    assert not tree.xpath("//script")


def test_the_verdict_comes_with_the_worst_of_each_deciding_figure_and_the_cure():
    tree, certificates = lxml.html.fromstring(cell_page()), models.cell().certificates
    shown = [entry.text.replace("\xa0", " ") for entry in tree.xpath("//*[@class='deciding']/b")]
    assert shown == [
        percent(max(abs(getattr(certificate, name) or 0) for certificate in certificates))
        for name in ("total_mode_error", "wall_error", "steady_state_error")
    ]
    grades = tree.xpath("//*[@class='deciding']/span[2]/text()")
    assert worst_verdict(grades) == models.cell().overall_verdict != "good"
    lead = " ".join(tree.xpath("//header")[0].text_content().split())
    assert "from the mesh" in lead and "from the rates" in lead and "--accuracy 1%" in lead
    headings = [heading.text.split()[0] for heading in tree.xpath("//h2")]
    assert headings[:2] == ["Model", "Rates"] and headings[-1] == "Every"
    assert f"verdict was “{models.cell().overall_verdict}”" in text_of(cell_page())


@pytest.mark.parametrize(
    ("dimension", "method"), [(3, "dmbe"), (3, "voronoi"), (2, "delaunay"), (2, "mbe")]
)
def test_clipping_is_measured_as_its_own_certificate_would_be(dimension, method):
    mesh = gallery.box(dimension, 3)
    model = meshrates.load(mesh, method=method, diffusion=3)
    clipped = meshrates.load(mesh, method="nnfem", diffusion=3).certificates[0]
    measured, ours = measure(model, model.operators[0]), model.certificates[0]
    names = ["total_mode_error", "wall_error", "eta_moment", "jumps_per_molecule"]
    names += ["eta_frobenius", "exit_time_error"] * (method in ("dmbe", "mbe"))
    for name in names:  # flips change the references a little
        allowed = {"abs": 5e-3} if ours.flips and "error" in name else {"rel": 1e-3}
        assert measured.clipped.figures[name] == pytest.approx(getattr(clipped, name), **allowed)
    for contender, error in (measured.ours, ours.total_mode_error), (measured.fem, ours.mesh_error):
        assert np.sqrt(np.mean(contender.mode_errors**2)) == pytest.approx(error, rel=1e-3)
    exact = 3 * np.pi**2  # the slowest mode of the unit box
    assert measured.exact_modes[0] == pytest.approx(exact, rel=0.01)


def test_voronoi_cells_get_a_full_section_also_on_a_membrane():
    model = models.cell()
    assert all(certificate.voronoi_cells for certificate in model.certificates)
    assert len(lxml.html.fromstring(cell_page()).xpath("//img")) == 8 * len(model.operators)
    assert text_of(cell_page()).count("The worst place") == len(model.operators)
    for operator in model.operators:
        steps = measure(model, operator).step_errors
        assert steps[-1] < 0.01 < steps.max() < 0.3  # both end uniform, with as many molecules


def test_the_lead_says_where_clipping_wins_and_the_ring_is_where_the_advice_points():
    model = meshrates.load(shared("meshes/steps_spine.inp"), method="dmbe")
    text = text_of(render(model))
    assert "Clipping does better in: time to reach the boundary (15 % against 34 %)" in text[:1200]
    place = text.partition("adds most to it, is at ")[2].partition(")")[0]
    assert f"most near {place})" in text
    assert "slight" not in text


def test_the_methods_paragraph_states_the_refinement():
    model = meshrates.load(FIXTURES / "graded_square.msh", accuracy="0.5%")
    paragraph = methods_text(model)[0]
    assert "refined from graded_square.msh" in paragraph and "error of 0.5 %" in paragraph
    assert "verdict was “good”" in paragraph


def test_the_model_has_the_units_that_it_was_written_in():
    rates = {row[0]: row[3] for row in model_section(models.cell())["reactions"]}
    assert rates["annihilation"] == "0.00166054 µm³/(molecule·s) = 1 /(µM·s)"
    assert rates["source"].endswith("molecule/(µm³·s) = 0.05 µM/s")
    assert (rates["transport"], rates["expression"]) == ("0.2 µm/s", "10 /s")
    content = model_section(models.stimulated())
    assert [row[3] for row in content["walls"]] == ["holds it at bath, in molecule/µm³", "absorbs"]
    assert [row[3] for row in content["reactions"]][:2] == [
        "law pulse * exp((-z) / width), in molecule/(µm³·s)",
        "k, in µm³/(molecule·s)",
    ]
    parameters = dict(content["parameters"])
    assert parameters["width"] == "0.5 µm" and content["has_position"]
    assert parameters["bath"].endswith("from 0.5 s: 30.1107 molecule/µm³ = 0.05 µM")


def test_an_audit_that_could_not_measure_every_species_claims_no_verdict():
    text = text_of(render(models.diffusion(2), audited="a.mat", verdict="none"))
    assert "Verdict: none" in text and "methods section" not in text
    assert "Molecules at the start" not in text


def test_chromium_shows_and_prints_it(tmp_path):
    with in_chromium(cell_page(), tmp_path) as page:
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert page.pdf().startswith(b"%PDF")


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


def test_the_cross_check_is_shown_on_request(tmp_path):
    paths = tmp_path / "a.mat", tmp_path / "a.xml"
    meshrates.export(models.linear(), *paths)
    result = run_cli("report", paths[0], "-o", tmp_path / "a.html", "--against", paths[1], "--json")
    assert json.loads(result.stdout)["crosscheck"]["passed"]
    assert "Cross-check passed" in text_of((tmp_path / "a.html").read_text())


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
