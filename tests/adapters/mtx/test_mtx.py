import codecs

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse

from fixtures import models
from meshrates.support.equality import unequal_fields
from meshrates.support.errors import InputError
from meshrates_adapters.mtx import matrix_market
from tests.adapters.urdme.files import read, write
from tests.helpers import run_cli

HEADER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.fixture
def export(tmp_path):
    write(models.diffusion(), tmp_path / "my m.v1.mtx")
    return tmp_path / "my m.v1.mtx"


@pytest.mark.parametrize("make", models.ALL)
def test_reads_back_equal(tmp_path, make):
    write(make(), tmp_path / "m.mtx")
    assert list(unequal_fields(read(tmp_path / "m.mtx"), make())) == []
    assert all(path.name.startswith("m.") for path in tmp_path.iterdir())


def test_scipy_reads_the_generator_and_the_volumes_exactly(export):
    model, matrix = models.diffusion(), io.mmread(export).toarray()
    assert np.array_equal(matrix[1::2, 1::2], model.species[1].generator.toarray())
    assert not matrix[0::2, 1::2].any()
    assert np.array_equal(io.mmread(export.with_name("my m.v1.volumes.mtx"))[:, 0], model.volumes)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=20))
def test_no_digits_are_lost(tmp_path, values):
    matrix_market.write(tmp_path / "x.mtx", np.array([values]), "")
    assert matrix_market.read(tmp_path / "x.mtx").tolist() == [values]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reads_files_saved_on_windows(export, encoding):
    for path in export.parent.iterdir():
        path.write_bytes(codecs.encode(path.read_text().replace("\n", "\r\n"), encoding))
    assert read(export) == models.diffusion()


def test_rates_come_from_the_matrix_even_without_our_comment(export):
    matrix = io.mmread(export)
    io.mmwrite(export, matrix)
    assert read(export) == models.diffusion()
    io.mmwrite(export, 1.02 * matrix)
    assert run_cli("verify", export).exit_code == 1


@pytest.mark.parametrize("ending", ["model.json", "volumes.mtx", "arrays.mtx"])
def test_a_missing_companion_is_named(export, ending):
    export.with_name(f"my m.v1.{ending}").unlink()
    with pytest.raises(InputError, match=f"{ending} is not beside it"):
        read(export)


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_reads_what_scipy_writes(tmp_path, form, symmetry):
    values = np.arange(9.0).reshape(3, 3) / 7
    values = values + values.T if symmetry == "symmetric" else values
    io.mmwrite(tmp_path / "x.mtx", form(values), symmetry=symmetry, comment="a\nb")
    assert np.array_equal(
        sparse.coo_array(matrix_market.read(tmp_path / "x.mtx")).toarray(), values
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "2 2 1\n1 1 1,5\n", "cannot be read"),
        (HEADER + "2 2 2\n1 1 1\n", "should have 2 lines"),
        (HEADER + "2 2 99999999999999\n", "should have"),
        (HEADER + "2 2 1\n0 1 1\n", "count from 1"),
        (HEADER + "9999999999 9999999999 0\n", "more than"),
        (HEADER + "2 2\n", "line of sizes"),
        (HEADER.replace("real", "complex") + "1 1 1\n1 1 1 1\n", "real matrix"),
    ],
)
def test_bad_files_are_refused(tmp_path, text, cause):
    (tmp_path / "x.mtx").write_text(text)
    with pytest.raises(InputError, match=cause):
        matrix_market.read(tmp_path / "x.mtx")
