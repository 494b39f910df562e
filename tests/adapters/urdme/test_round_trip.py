import json
import re
import warnings
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy import io

from fixtures import models
from meshrates.formats.sources import recognise
from meshrates.support.equality import unequal_fields
from meshrates.support.errors import InputError, MeshratesWarning
from meshrates_adapters.labels import voxel_labels
from meshrates_adapters.urdme import mat5
from meshrates_adapters.urdme.c_source import c_file_name
from meshrates_adapters.urdme.layout import build_umod
from meshrates_adapters.urdme.reactions import ReactionTables
from meshrates_adapters.urdme.writing import _check_urdme_rules
from tests.adapters.urdme.files import edit, load, read, write

FORMATS = [("m.mat", "urdme"), ("m.h5", "urdme-hdf5"), ("m.h5", "urdme-octave")]


@pytest.mark.parametrize(("name", "format_name"), FORMATS)
@pytest.mark.parametrize("make", models.ALL)
def test_reads_back_equal(tmp_path, make, name, format_name):
    write(make(), tmp_path / name, format_name)
    assert list(unequal_fields(read(tmp_path / name), make())) == []


def test_d_interleaves_the_species_with_columns_as_origins(tmp_path):
    model = models.cell()
    write(model, tmp_path / "m.mat")
    variables = load(tmp_path / "m.mat")
    choose = np.eye(len(model.species))
    expected = sum(
        np.kron(species.generator.toarray(), np.diag(choose[s]))
        for s, species in enumerate(model.species)
    )
    for holder in (variables, variables["umod"]):
        assert np.array_equal(holder["D"].toarray(), expected)
        assert np.array_equal(holder["u0"], model.initial)
        assert all(holder[name].dtype == "f8" for name in ("D", "N", "G", "vol", "sd", "u0"))
    assert (abs(expected.sum(axis=0)) <= 1000 * np.finfo(float).eps * -expected.diagonal()).all()
    assert np.array_equal(variables["p"], model.mesh.points)
    assert variables["K"].shape == (125, 125) and variables["data"].shape[1] == 125


def test_certificate_is_json_text_in_the_file(tmp_path):
    model = models.diffusion()
    write(model, tmp_path / "m.mat")
    write(model, tmp_path / "m.h5")
    with h5py.File(tmp_path / "m.h5") as file:
        assert file["umod/u0"].shape == model.initial.T.shape
        from_hdf5 = file["umod/private/meshrates/json"][()].tobytes().decode("utf-16-le")
    record = from_hdf5.partition('"digests"')[0]  # one of which covers the C file's name
    assert record.replace("m_h5", "m_mat").encode() in (tmp_path / "m.mat").read_bytes()
    certificate = json.loads(from_hdf5)["operators"][0]["certificate"]
    assert certificate == model.operators[0].certificate.to_json()


@pytest.mark.parametrize("name", ["m.mat", "m.h5"])
def test_same_model_gives_same_bytes(tmp_path, name):
    write(models.cell(), tmp_path / name)
    first = (tmp_path / name).read_bytes()
    write(models.cell(), tmp_path / name)
    assert (tmp_path / name).read_bytes() == first


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("make", [models.diffusion, models.cell])
def test_reads_after_scipy_saved_it_again(tmp_path, make, compressed):
    path = tmp_path / "m.mat"
    write(make(), path)
    edit(path, lambda variables: None, do_compression=compressed)
    assert read(path) == make()
    io.savemat(path, {"umod": io.loadmat(path)["umod"]})
    assert read(path) == make()


def test_reads_after_urdme_filled_in_its_defaults(tmp_path):
    path = tmp_path / "m.mat"
    write(models.diffusion(), path)
    empty = np.zeros((0, 0))
    defaults = {
        "propensities": "",
        "inline_propensities": {"K": empty, "I": empty, "S": empty},
        "ldata": np.zeros((0, 27)),
        "U": np.ones((54, 5)),
    }
    edit(path, lambda variables: variables["umod"].update(defaults))
    assert read(path) == models.diffusion()


def test_another_tools_file_is_not_taken_for_ours(tmp_path):
    io.savemat(tmp_path / "m.mat", {"umod": {"vol": np.ones(3), "private": {"x": 1.0}}})
    assert recognise(tmp_path / "m.mat").read_export is None


def test_c_file_is_written_only_where_urdme_needs_it(tmp_path):
    write(models.linear(), tmp_path / "linear.mat")
    write(models.cell(), tmp_path / "cell.mat")
    assert [path.name for path in tmp_path.glob("*.c")] == ["cell_mat.c"]
    assert "propensities" not in load(tmp_path / "linear.mat")["umod"]
    assert load(tmp_path / "cell.mat")["umod"]["propensities"][0] == "cell_mat.c"


def test_c_file_names_are_distinct_mex_names(tmp_path):
    names = [
        "a b.mat",
        "a_b.mat",
        "a.b.mat",
        "a_b.h5",
        "é.mat",
        "è.mat",
        "1.mat",
        "x" * 99 + ".mat",
    ]
    stems = {c_file_name(tmp_path / name).removesuffix(".c") for name in names}
    assert len(stems) == len(names)
    assert all(re.fullmatch(r"\w{1,63}", f"mexnsm_{stem}", re.ASCII) for stem in stems)


def test_refuses_what_mat_v5_cannot_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(mat5, "LARGEST_VARIABLE", 10_000)
    with pytest.raises(InputError, match=r"m\.mat: .*2 GiB.*\.h5"):
        write(models.cell(), tmp_path / "m.mat")
    assert not list(tmp_path.iterdir())


def test_refuses_what_urdme_cannot_run(tmp_path):
    model = models.diffusion()
    crowded = replace(model.species[0], initial=np.full(27, 2**31))
    with pytest.raises(InputError, match="counts only to"):
        write(replace(model, species=(crowded, model.species[1])), tmp_path / "m.mat")
    with pytest.raises(InputError, match="two output times"):
        write(replace(model, times=model.times[:1]), tmp_path / "m.mat")


def test_warns_of_column_sums_that_urdme_refuses(tmp_path):
    model = models.diffusion()
    leaking = model.species[0].generator.copy()
    leaking.setdiag(leaking.diagonal() * (1 + 1e-12))
    species = replace(model.species[0], generator=leaking), model.species[1]
    with pytest.warns(MeshratesWarning, match="1000 eps"):
        write(replace(model, species=species), tmp_path / "m.mat")


def test_warns_of_a_result_that_urdme_cannot_index():
    counts = np.broadcast_to(0.0, (4, 2**18))
    umod = {"u0": counts, "D": models.diffusion().species[0].generator}
    with warnings.catch_warnings(action="error"):
        _check_urdme_rules({**umod, "tspan": range(2047)}, "m.mat")
    with pytest.warns(MeshratesWarning, match="at most 2,047 output times"):
        _check_urdme_rules({**umod, "tspan": range(2048)}, "m.mat")


def test_rows_of_ldata_are_named(tmp_path):
    model = models.cell()
    write(model, tmp_path / "m.mat")
    umod = load(tmp_path / "m.mat")["umod"]
    names = json.loads(umod["private"]["meshrates"]["json"][0])["urdme"]["ldata"]
    rows = dict(zip(names, umod["ldata"], strict=True))
    assert rows["measure of region membrane, species M"].sum() == pytest.approx(6)
    assert rows["measure of region envelope"].sum() == pytest.approx(1)


def test_layout_1_with_an_inline_dimerisation_still_reads(tmp_path):
    model = models.surface()
    labels, names = voxel_labels(model)
    umod = build_umod(ReactionTables.of(model, labels, version=1), names, "m_mat.c")
    mat5.write(tmp_path / "m.mat", {"umod": umod})
    assert "propensities" not in umod and read(tmp_path / "m.mat") == model
