import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, sparse

from fixtures import gallery, models
from meshrates.api.audit import audit
from meshrates.mesh.mesh import Mesh
from meshrates.support.errors import InputError
from tests.adapters.urdme.files import edit, write
from tests.auditing import foreign_models as foreign
from tests.auditing.foreign_models import CLIPPED, MESH, STIFFNESS, VOLUMES, save_umod
from tests.helpers import run_cli, shared

EXCESS = foreign.slowest_mode(CLIPPED) / foreign.slowest_mode(-STIFFNESS / VOLUMES) - 1
LEFT, RIGHT = (group.members for group in MESH.groups)


def test_clipped_model_gets_its_constants_and_its_true_error(tmp_path):
    names = np.array(["MinD", "MinE", "gene"], dtype=object)
    path = save_umod(
        tmp_path, 2.5 * CLIPPED, 0.01 * CLIPPED, 0 * CLIPPED, private={"rp": {"Species": names}}
    )
    content = json.loads(run_cli("audit", path, "--json").stdout)
    assert [species["diffusion"] for species in content["species"]] == [2.5, 0.01, None]
    assert [species["operator"] for species in content["species"]] == [0, 0, None]
    assert content["species"][1]["slowest_mode_error"] == pytest.approx(EXCESS, rel=1e-4)
    assert content["verdict"] == content["operators"][0]["verdict"] == "poor"
    assert content["operators"][0]["eta_frobenius"] > content["operators"][0]["eta_lower_bound"] > 0
    printed = run_cli("audit", path)
    assert printed.exit_code == 0
    assert (
        f"MinD diffuses {100 * EXCESS:.0f} % faster than the constant recovered" in printed.stdout
    )
    assert "gene does not move" in printed.stdout


@settings(max_examples=5)
@given(st.integers(0, 999), st.sampled_from([1e-6, 1.0, 1e3]), st.booleans())
def test_voxel_order_and_unit_do_not_matter(tmp_path, seed, unit, with_points):
    order = np.random.default_rng(seed).permutation(len(VOLUMES))
    variables = {
        "D": sparse.csc_array(3 * CLIPPED[order][:, order]),
        "vol": VOLUMES[order] * unit**3,
    }
    if with_points:
        variables["p"] = MESH.points[order] * unit + 7 * unit
    io.savemat(tmp_path / "m.mat", variables)
    result = audit(tmp_path / "m.mat", mesh=MESH)
    assert result.species[0].constants == pytest.approx([3 * unit**2], rel=1e-8)
    assert result.operators[0].slowest_mode_error == pytest.approx(EXCESS, rel=1e-4)


@pytest.mark.parametrize(
    ("mesh", "extra", "cause"),
    [
        (gallery.box(3, 2), {}, "125 voxels and the mesh 27"),
        (gallery.box(3, 4, seed=1), {}, "volumes differ"),
        (gallery.box(3, 4, seed=1), {"p": MESH.points}, "do not lie at"),
        (MESH, {"p": MESH.points, "vol": VOLUMES[::-1]}, "volumes differ"),
    ],
)
def test_a_wrong_mesh_is_refused(tmp_path, mesh, extra, cause):
    io.savemat(tmp_path / "m.mat", {"D": sparse.csc_array(CLIPPED), "vol": VOLUMES} | extra)
    with pytest.raises(InputError, match=f"is not its mesh: .*{cause}"):
        audit(tmp_path / "m.mat", mesh=mesh)


@pytest.mark.parametrize("tool", ["urdme", "pyurdme"])
def test_confined_species_are_placed(tmp_path, tool):
    masks = foreign.on_boundary(MESH), MESH.points[:, 0] <= 0.5
    generators = [
        constant * foreign.clipped(STIFFNESS, VOLUMES, mask, mask | (tool == "pyurdme"))
        for constant, mask in zip((0.01, 2.0), masks, strict=True)
    ]
    result = audit(save_umod(tmp_path, *generators))
    assert [species.region for species in result.species] == ["the boundary", "region 1"]
    assert [species.constants for species in result.species] == [(0.01,), (2.0,)]
    assert [operator.voxels for operator in result.operators] == [mask.sum() for mask in masks]
    assert result.verdict != "invalid" and result.plain_diffusion
    assert "not with surface rates" in result.findings[0]


def test_species_assembled_on_its_own_region(tmp_path):
    stiffness, volumes = foreign.assemble(MESH, LEFT)
    generator, inside = foreign.clipped(stiffness, volumes), volumes > 0
    exact = foreign.slowest_mode(-stiffness / np.where(inside, volumes, 1))
    result = audit(save_umod(tmp_path, 4 * generator))
    assert result.species[0].constants == (4,)
    expected = foreign.slowest_mode(generator) / exact - 1
    assert result.operators[0].slowest_mode_error == pytest.approx(expected, rel=1e-4)


def test_constants_by_region_are_recovered(tmp_path):
    stiffness = 5 * foreign.assemble(MESH, LEFT)[0] + 0.5 * foreign.assemble(MESH, RIGHT)[0]
    path = save_umod(tmp_path, foreign.clipped(stiffness, VOLUMES))
    (species,) = audit(path).species
    assert (species.constants, species.source) == ((0.5, 5), "recovered")
    assert "made with 0.5 and 5 by region" in audit(path, diffusion=5).findings[0]


def test_rates_are_trusted_over_dexpr_and_an_override_over_both(tmp_path):
    path = save_umod(tmp_path, 2 * CLIPPED, CLIPPED, pde=foreign.pde(MESH, ["7", 1.0]))
    result = audit(path)
    assert result.species[0].constants == (2,)
    assert ["also lists the constant 7" in line for line in result.findings[:2]] == [True, False]
    species = json.loads(run_cli("audit", path, "--diffusion", "1=4", "--json").stdout)["species"]
    assert [entry["diffusion_source"] for entry in species] == ["given", "recovered"]
    assert species[0]["slowest_mode_error"] == pytest.approx((1 + EXCESS) / 2 - 1, rel=1e-4)
    assert "e+12 times as fast" in audit(path, diffusion=1e-12).findings[0]


@pytest.mark.parametrize("options", [["0"], ["nan"], ["2 um"], ["X=1"], ["1", "2"], ["1=1", "2"]])
def test_bad_constants_are_refused(tmp_path, options):
    result = run_cli("audit", save_umod(tmp_path, CLIPPED), *(f"--diffusion={x}" for x in options))
    assert result.exit_code == 2 and result.stderr.count("\n") == 1


def test_a_constant_with_a_unit_is_refused_in_python(tmp_path):
    with pytest.raises(InputError, match="plain number"):
        audit(save_umod(tmp_path, CLIPPED), diffusion={"1": "2 um^2/s"})


def test_a_constant_that_is_only_a_fit_is_called_so(tmp_path):
    noise = np.random.default_rng(0).uniform(0.4, 0.6, CLIPPED.shape)
    result = audit(save_umod(tmp_path, foreign.with_diagonal(CLIPPED * (noise + noise.T))))
    assert result.species[0].source == "fit" and "only a fit" in result.findings[0]
    assert result.species[0].constants[0] == pytest.approx(1 + EXCESS, rel=0.25)


def _with_entry(value):
    generator = CLIPPED.copy()
    generator[np.flatnonzero(generator[:, 9] > 0)[0], 9] = value
    return generator


@pytest.mark.parametrize("with_mesh", [True, False])
@pytest.mark.parametrize(
    ("generator", "fault"),
    [
        (-STIFFNESS / VOLUMES, "negative rates"),
        (_with_entry(np.nan), "not finite"),
        (_with_entry(1e3), "do not sum to zero"),
        (CLIPPED.T, "do not sum to zero"),
    ],
)
def test_invalid_rates_fail(tmp_path, generator, fault, with_mesh):
    path = save_umod(tmp_path, generator, **({} if with_mesh else {"pde": np.zeros((0, 0))}))
    result = run_cli("audit", path, "--json")
    content = json.loads(result.stdout)
    assert (result.exit_code, content["verdict"]) == (1, "invalid")
    assert fault in content["findings"][0]


@pytest.mark.parametrize("by_rows", [False, True])
def test_matrix_market_with_and_without_its_mesh(tmp_path, by_rows):
    matrix = foreign.interleaved([2 * CLIPPED, 3 * CLIPPED])
    io.mmwrite(tmp_path / "d.mtx", matrix.T if by_rows else matrix)
    alone = audit(tmp_path / "d.mtx")
    assert (alone.verdict, len(alone.species), alone.operators[0].pieces) == (None, 2, 1)
    result = audit(tmp_path / "d.mtx", mesh=foreign.save_mesh(MESH, tmp_path / "box.vtu"))
    assert [species.constants for species in result.species] == [(2,), (3,)]
    order = np.random.default_rng(0).permutation(125)
    with pytest.raises(InputError, match="follow no edge"):
        audit(tmp_path / "d.mtx", mesh=Mesh(MESH.points[order], np.argsort(order)[MESH.cells]))


@pytest.mark.parametrize("name", ["m.mat", "m.h5", "m.mtx"])
@pytest.mark.parametrize("make", [models.cell, models.surface])
def test_our_own_exports(tmp_path, make, name):
    write(make(), tmp_path / name)
    result = audit(tmp_path / name)
    assert result.verdict == make().verdict
    assert [species.name for species in result.species] == list(make().species_names)
    assert {species.source for species in result.species} == {"stated"}


def test_our_export_with_scaled_rates_is_measured_against_its_constant(tmp_path):
    write(models.diffusion(3, 4), tmp_path / "m.mat")

    def scale(variables):
        variables["D"] = variables["umod"]["D"] = 1.5 * variables["D"]

    edit(tmp_path / "m.mat", scale)
    before = models.diffusion(3, 4).operators[0].certificate.slowest_mode_error
    result = audit(tmp_path / "m.mat")
    assert result.operators[0].slowest_mode_error == pytest.approx(1.5 * (1 + before) - 1, rel=1e-4)


def test_a_report_needs_a_mesh_and_the_name_of_a_page(tmp_path):
    with pytest.raises(InputError, match="HTML page"):
        audit(save_umod(tmp_path, CLIPPED), report=tmp_path / "other.mat")
    with pytest.raises(InputError, match="a report needs"):
        audit(save_umod(tmp_path, CLIPPED, pde=np.zeros((0, 0))), report=tmp_path / "page.html")
    assert [path.name for path in tmp_path.iterdir()] == ["m.mat"]


@pytest.mark.slow
def test_no_report_is_left_by_a_refused_repair(tmp_path):
    with pytest.raises(InputError, match="not repaired"):
        audit(save_umod(tmp_path, -CLIPPED), repair=tmp_path / "o.mat", report=tmp_path / "p.html")
    assert [path.name for path in tmp_path.iterdir()] == ["m.mat"]


@pytest.mark.slow
def test_report_names_the_file_and_the_findings(tmp_path):
    result = run_cli("audit", save_umod(tmp_path, CLIPPED), "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert (
        result.exit_code == 0 and "m.mat" in page and "faster than the constant recovered" in page
    )


def test_urdmes_sphere_has_no_mesh():
    result = audit(shared("urdme/sphere.mat"))
    assert (result.voxels, len(result.species), result.verdict) == (106, 3, None)
    assert all(operator.non_negative and operator.mass_conserved for operator in result.operators)
    assert "only the structure was checked" in result.findings[-1]


@pytest.mark.parametrize("content", [b"[mesh]\n", b"MATLAB 5.0".ljust(124) + b"\0\1IM"])
def test_a_file_without_rates_is_refused(tmp_path, content):
    (tmp_path / "x.mat").write_bytes(content)
    result = run_cli("audit", tmp_path / "x.mat")
    assert result.exit_code == 2 and "x.mat" in result.stderr


def test_a_matrix_saved_with_six_digits_is_not_called_invalid(tmp_path):
    io.mmwrite(tmp_path / "d.mtx", sparse.coo_array(2 * CLIPPED), precision=6)
    result = audit(tmp_path / "d.mtx", mesh=MESH)
    assert result.species[0].constants == pytest.approx([2], rel=1e-5)
    assert result.verdict == "poor" and "too few digits" in result.notes[0]


def test_volumes_in_another_unit_leave_the_constant_alone(tmp_path):
    result = audit(save_umod(tmp_path, 2 * CLIPPED, vol=1e-15 * VOLUMES))
    assert result.species[0].constants == (2,) and "1e-15 times" in result.notes[0]
