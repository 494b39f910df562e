import json
import struct
import subprocess
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import meshrates
from fixtures import gallery, models
from meshrates import Mesh, read_mesh
from meshrates.api.audit import audit
from meshrates.auditing.inference.constants import smooth_variation
from meshrates.support.containers.matfile import load_variables
from meshrates.support.errors import InputError, MeshratesWarning
from meshrates_adapters.urdme import mat5, mat73
from tests.adapters.urdme.files import load, read, write
from tests.auditing import foreign_models as foreign
from tests.auditing.foreign_models import CLIPPED, MESH, STIFFNESS, VOLUMES, save_umod
from tests.helpers import FIXTURES, peer_program, run_cli, shared

pytestmark = pytest.mark.slow


def assert_valid(generator, steady_state):
    exits = -np.diag(generator)
    assert (generator + np.diag(exits) >= 0).all()
    assert (abs(generator.sum(axis=0)) <= 1000 * np.finfo(float).eps * exits).all()
    assert (abs(generator @ steady_state) <= 1e-12 * exits * steady_state).all()


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("was_clipped", [True, False])
def test_permuted_pyurdme_file_gets_accurate_rates_in_its_own_order(
    tmp_path, dimension, was_clipped
):
    mesh = gallery.box(dimension, {2: 8, 3: 4}[dimension])
    stiffness, volumes = foreign.assemble(mesh)
    order = np.random.default_rng(1).permutation(len(volumes))
    stiffness, volumes = stiffness[order][:, order], volumes[order]
    old = foreign.clipped(stiffness, volumes) if was_clipped else -stiffness / volumes
    variables = {
        "D": foreign.interleaved([2.5 * old, 0 * old]),
        "vol": volumes * 1e-6**dimension,
        "p": np.pad(mesh.points[order], ((0, 0), (0, 3 - dimension))) * 1e-6,
    }
    source, target = tmp_path / "in.mat", tmp_path / "out.mat"
    io.savemat(source, variables)
    before = source.read_bytes()
    mesh_file = foreign.save_mesh(mesh, tmp_path / "box.vtu")
    result = run_cli("audit", source, "--mesh", mesh_file, "--repair", target, "--json")
    assert result.exit_code == 0 and json.loads(result.stdout)["repair"]["verdict"] != "invalid"
    assert source.read_bytes() == before

    matrix = load(target)["D"].toarray()
    assert_valid(matrix[::2, ::2], volumes)
    assert not matrix[:, 1::2].any()
    exact = 2.5 * foreign.slowest_mode(-stiffness / volumes)
    error = foreign.slowest_mode(matrix[::2, ::2]) / exact - 1
    claimed = json.loads(result.stdout)["repair"]["operators"][0]["slowest_mode_error"]
    assert error == pytest.approx(claimed, rel=1e-4)
    assert abs(error) < 2.5 * foreign.slowest_mode(foreign.clipped(stiffness, volumes)) / exact - 1
    assert audit(target, mesh=mesh).species[0].source == "fit"


@pytest.mark.parametrize("tool", ["urdme", "pyurdme"])
def test_confined_species_stay_confined_and_balanced_on_the_files_volumes(tmp_path, tool):
    masks = foreign.on_boundary(MESH), MESH.points[:, 0] <= 0.5
    old = [foreign.clipped(STIFFNESS, VOLUMES, mask, mask | (tool == "pyurdme")) for mask in masks]
    result = audit(save_umod(tmp_path, *old), repair=tmp_path / "out.mat")
    matrix = load(tmp_path / "out.mat")["umod"]["D"].toarray()
    for species, mask in enumerate(masks):
        new = matrix[species::2, species::2]
        assert_valid(new, VOLUMES * mask)
        np.testing.assert_allclose(new[:, ~mask], old[species][:, ~mask], rtol=1e-12)
        assert result.repair.operators[species].mode_error < result.operators[species].mode_error


def test_a_confined_species_keeps_its_speed_along_and_towards_its_border(tmp_path):
    """The voxels of the left half reach past x = 0.5. That leaves the mode along y as it is."""
    stiffness, own = foreign.assemble(MESH, MESH.groups[0].members)
    inside = own > 0
    old = foreign.clipped(STIFFNESS, VOLUMES, inside, inside)
    result = audit(save_umod(tmp_path, old), repair=tmp_path / "out.mat")
    new = load(tmp_path / "out.mat")["umod"]["D"].toarray()

    exact = foreign.slowest_mode(-stiffness / np.where(inside, own, 1))
    excess = foreign.slowest_mode(old) / exact - 1
    assert result.operators[0].slowest_mode_error == pytest.approx(excess, abs=0.06)
    assert foreign.slowest_mode(new) == pytest.approx(exact, rel=0.06)
    assert "more volume than its region" in result.findings[0]

    # Away from the border the rates are those of the half alone, and so is the time to reach it.
    half = Mesh(MESH.points, MESH.cells[MESH.groups[0].members])
    inner = MESH.points[inside, 0] < 0.5
    expected = meshrates.jump_rates(half, method="dmbe").generator.toarray()[:, inner]
    np.testing.assert_allclose(new[inside][:, inside][:, inner], expected, rtol=1e-4, atol=1e-4)


def test_constants_by_region_survive(tmp_path):
    halves = [foreign.assemble(MESH, group.members)[0] for group in MESH.groups]
    stiffness = 5 * halves[0] + 0.5 * halves[1]
    audit(save_umod(tmp_path, foreign.clipped(stiffness, VOLUMES)), repair=tmp_path / "out.mat")
    new = load(tmp_path / "out.mat")["umod"]["D"].toarray()
    exact = foreign.slowest_mode(-stiffness / VOLUMES)
    assert foreign.slowest_mode(new) == pytest.approx(exact, rel=0.04)
    (again,) = audit(tmp_path / "out.mat").species
    assert again.constants == pytest.approx((0.5, 5), rel=0.1)
    assert (again.source, again.obstacle) == ("fit", None)


def _element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


@pytest.mark.parametrize("compressed", [False, True])
def test_v5_keeps_every_other_byte(tmp_path, compressed):
    others = {
        "cell": np.array(["é", np.int8([[1, -2]]), {"deep": {"flag": np.array([True])}}], object),
        "single": np.float32([[1.5]]),
        "big": np.uint64([[2**63 + 1]]),
    }
    umod = {"before": others, "D": sparse.csc_array(CLIPPED), "vol": VOLUMES, "after": others}
    source, target = tmp_path / "in.mat", tmp_path / "out.mat"
    io.savemat(source, {"a": others, "model": umod, "z": others}, do_compression=compressed)

    # MATLAB keeps its objects in a nameless last variable, whose offset is in the header.
    flags = _element(6, struct.pack("<II", 9, 0)) + _element(5, struct.pack("<ii", 1, 7))
    objects = _element(14, flags + _element(1, b"") + _element(2, b"objects"))
    content = bytearray(source.read_bytes())
    struct.pack_into("<Q", content, 116, len(content))
    source.write_bytes(content + objects)

    audit(source, mesh=MESH, repair=target)
    repaired = target.read_bytes()
    assert repaired[struct.unpack_from("<Q", repaired, 116)[0] :] == objects
    old, new = (io.loadmat(path, variable_names=["a", "model", "z"]) for path in (source, target))
    assert (old["model"]["D"][0, 0] != new["model"]["D"][0, 0]).nnz
    new["model"]["D"][0, 0] = old["model"]["D"][0, 0]
    assert all(repr(old[name]) == repr(new[name]) for name in ("a", "model", "z"))


def test_v5_in_the_other_byte_order(tmp_path):
    umod = {"D": sparse.csc_array(CLIPPED), "vol": VOLUMES}
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI"
    (tmp_path / "in.mat").write_bytes(header + b"".join(mat5._Codec(">").matrix(umod, b"umod")))
    audit(tmp_path / "in.mat", mesh=MESH, repair=tmp_path / "out.mat")
    new = load(tmp_path / "out.mat")["umod"]["D"].toarray()
    assert_valid(new, VOLUMES)
    assert not np.allclose(new, CLIPPED)


def test_octave_finds_all_else_equal(tmp_path):
    octave = [peer_program("octave-cli"), "--norc", "--eval"]
    save_umod(tmp_path, CLIPPED)
    extras = "umod.private = struct('s', {int16(3), {true, 'text'}}); mask = [true, false];"
    subprocess.run([*octave, f"load m.mat; {extras} save -v7 in.mat"], cwd=tmp_path, check=True)
    audit(tmp_path / "in.mat", repair=tmp_path / "out.mat")
    compare = (
        "a = load('in.mat'); b = load('out.mat'); assert(!isequal(a, b) && issparse(b.umod.D));"
        "b.umod.D = a.umod.D; assert(isequal(a, b) && isa(b.umod.private(1).s, 'int16'));"
    )
    subprocess.run([*octave, compare], cwd=tmp_path, check=True)


def test_v73_keeps_references_and_objects(tmp_path):
    source, target = tmp_path / "in.mat", tmp_path / "out.mat"
    pde = {name: foreign.pde(MESH)[name] for name in "PT"}
    umod = {"D": sparse.csc_array(CLIPPED), "vol": VOLUMES, "pde": pde}
    mat73.write(source, {"umod": umod}, octave=False)
    with h5py.File(source, "r+") as file:
        file["#refs#/a"] = np.int8([[4, 5]])
        cell = file.create_dataset("umod/list", data=[[file["#refs#/a"].ref]], dtype=h5py.ref_dtype)
        cell.attrs["MATLAB_class"] = np.bytes_("cell")
        file.create_group("umod/mexexec").attrs["MATLAB_class"] = np.bytes_("function_handle")
    audit(source, repair=target)
    assert target.read_bytes()[:512] == source.read_bytes()[:512]
    repaired = load_variables(target)["umod"]
    assert repaired["list"][0].ravel().tolist() == [4, 5]
    assert repaired["mexexec"].kind == "function handle"
    assert_valid(repaired["D"].toarray(), VOLUMES)
    assert not np.allclose(repaired["D"].toarray(), CLIPPED)


def test_matrix_market_keeps_its_comment_and_orientation(tmp_path):
    io.mmwrite(tmp_path / "in.mtx", sparse.coo_array(CLIPPED.T), comment="by rows")
    with pytest.warns(MeshratesWarning, match="has the format of in.mtx"):
        audit(tmp_path / "in.mtx", mesh=MESH, repair=tmp_path / "out.mat")
    assert_valid(io.mmread(tmp_path / "out.mat").toarray().T, VOLUMES)
    assert "%by rows\n" in (tmp_path / "out.mat").read_text()


@pytest.mark.parametrize(
    ("suffix", "format_name"), [(".mat", None), (".h5", "urdme-octave"), (".mtx", None)]
)
def test_our_own_clipped_export_becomes_one_that_verifies(tmp_path, suffix, format_name):
    source, target = tmp_path / f"in{suffix}", tmp_path / f"out{suffix}"
    write(meshrates.load(MESH, method="nnfem", diffusion=2.0), source, format_name)
    assert "faster than its stated constant, 2" in audit(source, repair=target).findings[0]
    assert run_cli("verify", target).exit_code == 0
    expected = meshrates.jump_rates(MESH, diffusion=2.0, method="dmbe").generator.toarray()
    np.testing.assert_allclose(read(target).species[0].generator.toarray(), expected, rtol=1e-6)


@pytest.mark.parametrize("slope", [0.05, 0.3])
@pytest.mark.parametrize("inside", [True, MESH.points[:, 0] < 0.8])
def test_a_gentle_gradient_is_erased_only_on_request(tmp_path, slope, inside):
    x = MESH.points[:, 0]
    rates = foreign.clipped(STIFFNESS * (1 + slope * (x[:, None] + x) / 2), VOLUMES, inside, inside)
    source, target = save_umod(tmp_path, rates), tmp_path / "out.mat"
    with pytest.raises(InputError, match=r"varies with place, smoothly.* give --diffusion"):
        audit(source, repair=target)
    assert not target.exists()
    assert audit(source, diffusion=1, repair=target).repair.file.exists()


def test_a_gradient_is_found_among_regions_with_different_constants(tmp_path):
    mesh = read_mesh(FIXTURES / "cell.msh")
    mesh = replace(mesh, groups=mesh.groups[:2])
    (slow, _), (fast, _) = (foreign.assemble(mesh, group.members) for group in mesh.groups)
    y, volumes = mesh.points[:, 1] / np.ptp(mesh.points[:, 1]), foreign.assemble(mesh)[1]
    rates = foreign.clipped((slow + 10 * fast) * (1 + 0.02 * (y[:, None] + y) / 2), volumes)
    source = save_umod(tmp_path, rates, vol=volumes, pde=foreign.pde(mesh))
    with pytest.raises(InputError, match=r"smoothly and by a factor of 1\.02"):
        audit(source, repair=tmp_path / "out.mat")


@pytest.mark.parametrize("slope", [0, 0.3])
def test_a_repair_is_advised_only_if_it_would_be_made(tmp_path, slope):
    x = MESH.points[:, 0]
    other = foreign.clipped(STIFFNESS * (1 + slope * (x[:, None] + x) / 2), VOLUMES)
    result = audit(save_umod(tmp_path, CLIPPED, other), report=tmp_path / "page.html")
    for text in (str(result.to_json()), (tmp_path / "page.html").read_text(encoding="utf-8")):
        assert ("audit --repair" in text) == (slope == 0)


@pytest.mark.parametrize("method", ["auto", "fvm", "viscosity", "mbe"])
def test_no_method_is_taken_for_a_gradient(method):
    flux = meshrates.jump_rates(MESH, method=method).generator.toarray() * VOLUMES
    weights, plain = (sparse.csr_array(np.triu(table, 1)) for table in (flux, -STIFFNESS))
    assert smooth_variation(weights, plain) == 1


@pytest.mark.parametrize(("formula", "is_plain"), [("1+1e-4*x", False), ("exp(0)", True)])
def test_a_stated_gradient_counts_however_weak(tmp_path, formula, is_plain):
    source = save_umod(tmp_path, CLIPPED, pde=foreign.pde(MESH, [formula]))
    assert audit(source).plain_diffusion == is_plain


@pytest.mark.parametrize("mesh", [None, MESH])
def test_placeholder_volumes_give_way_to_the_meshs(tmp_path, mesh):
    source = save_umod(tmp_path, 0.01 * CLIPPED, vol=np.ones(len(VOLUMES)))
    result = audit(source, mesh=mesh, repair=tmp_path / "out.mat")
    assert result.species[0].constants == pytest.approx([0.01])
    assert "so the mesh's were used" in result.findings[1]
    assert_valid(load_variables(tmp_path / "out.mat")["umod"]["D"].toarray(), VOLUMES)


def test_urdmes_own_gradient_and_placeholder_volumes(tmp_path):
    with pytest.raises(InputError, match=r"varies with place, smoothly and by a factor of 1\.8"):
        audit(shared("urdme/gradient.mat"), repair=tmp_path / "out.mat")
    [species] = audit(shared("urdme/unit_volumes.mat")).species
    assert (species.source, species.obstacle) == ("recovered", None)
    assert species.constants == pytest.approx([0.01])


def _not_plain():
    x = MESH.points[:, 0]
    far = np.random.default_rng(0).random(CLIPPED.shape) < 0.05
    yield "one way only", foreign.with_diagonal(CLIPPED * np.exp(x[:, None] - x))
    yield "varies with place", foreign.with_diagonal(CLIPPED * np.exp(2 * (x[:, None] + x)))
    yield "stiffness matrix", STIFFNESS / VOLUMES
    yield "not neighbours", foreign.with_diagonal(CLIPPED + (far | far.T) * 0.1 / VOLUMES)


@pytest.mark.parametrize(("reason", "generator"), list(_not_plain()))
def test_other_transport_is_not_repaired(tmp_path, reason, generator):
    source = save_umod(tmp_path, CLIPPED, generator)
    assert reason in audit(source).findings[1]
    with pytest.raises(InputError, match=f"not plain diffusion: for species 2, .*{reason}"):
        audit(source, repair=tmp_path / "out.mat")
    assert [path.name for path in tmp_path.iterdir()] == ["m.mat"]


def test_slivers_are_not_taken_for_a_change_of_speed(tmp_path):
    mesh = read_mesh(shared("meshes/hes1_cell.msh"))
    rates = meshrates.jump_rates(mesh, method="nnfem")
    nucleus = sparse.diags_array(1.0 * np.isin(rates.voxels, mesh.cells[mesh.groups[0].members]))
    confined = nucleus @ rates.generator @ nucleus
    confined -= sparse.diags_array(confined.sum(axis=0))
    io.savemat(tmp_path / "in.mat", {"D": confined, "vol": rates.volumes})
    audit(tmp_path / "in.mat", mesh=mesh, repair=tmp_path / "out.mat")
    again = audit(tmp_path / "out.mat", mesh=mesh)
    assert again.plain_diffusion and again.verdict == "good"
    assert again.species[0].constants == pytest.approx([1], rel=0.01)


def test_urdmes_hes1_is_not_plain_diffusion(tmp_path):
    source = shared("urdme/hes1umod_vol1_rand.mat")
    assert "not plain diffusion" in run_cli("audit", source).stdout
    result = run_cli("audit", source, "--repair", tmp_path / "out.mat")
    assert result.exit_code == 1 and "turn one species into another" in result.stderr
    assert not list(tmp_path.iterdir())


def test_repair_needs_a_mesh_and_another_name(tmp_path):
    source = save_umod(tmp_path, CLIPPED, pde=np.zeros((0, 0)))
    with pytest.raises(InputError, match="Give --mesh"):
        audit(source, repair=tmp_path / "out.mat")
    with pytest.raises(InputError, match="also an input"):
        audit(source, mesh=MESH, repair=source)


def test_our_edited_export_on_flipped_triangles_is_restored(tmp_path):
    model = models.surface()
    assert model.operators[0].certificate.flips
    faster = replace(model.species[0], generator=2 * model.species[0].generator)
    write(replace(model, species=(faster, model.species[1])), tmp_path / "in.mat")
    assert "fails verification" in audit(tmp_path / "in.mat", repair=tmp_path / "out.mat").notes[0]
    assert run_cli("verify", tmp_path / "out.mat").exit_code == 0
