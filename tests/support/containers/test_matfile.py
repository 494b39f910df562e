import struct
import subprocess
import warnings
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse

from meshrates.support.containers.matfile import Opaque, load_variables
from meshrates.support.errors import InputError
from tests.helpers import peer_program
from tests.mesh.mutation import mutated

MATRIX = np.array([[0, 1.5, 0], [2, 0, 0]])
CELL = np.array([["a", "c"], ["b", "d"]], dtype=object)
VARIABLES = {
    "umod": {"name": "µm", "D": sparse.csc_array(MATRIX), "cell": CELL, "inner": {"x": MATRIX}},
    "counts": np.arange(24, dtype=np.int32).reshape(2, 3, 4),
}


def write_v5(path, compressed=False):
    scipy.io.savemat(path, VARIABLES, do_compression=compressed)


def write_v7(path):
    write_v5(path, compressed=True)


def write_v73(path):
    def classed(node, kind):
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def put(name, values, kind):
        return classed(file.create_dataset(name, data=np.transpose(values)), kind)

    def put_text(name, text):
        return put(name, np.frombuffer(text.encode("utf-16-le"), "<u2")[None], "char")

    with h5py.File(path, "w", userblock_size=512) as file:
        put("counts", VARIABLES["counts"], "int32")
        put("umod/inner/x", MATRIX, "double")
        put_text("umod/name", "µm")
        references = [[put_text(f"#refs#/{text}", text).ref for text in row] for row in CELL]
        put("umod/cell", np.array(references, dtype=h5py.ref_dtype), "cell")
        group = classed(file.create_group("umod/D"), "double")
        group.attrs["MATLAB_sparse"] = np.uint64(2)
        group.update(jc=np.uint64([0, 1, 2, 2]), ir=np.uint64([1, 0]), data=[2, 1.5])
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = [write_v5, write_v7, write_v73]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.mat"


@pytest.mark.parametrize("write", WRITERS)
def test_values_keep_their_class_and_shape(path, write):
    write(path)
    variables = load_variables(path)
    umod = variables["umod"]
    assert set(variables) == {"umod", "counts"}
    np.testing.assert_array_equal(variables["counts"], VARIABLES["counts"], strict=True)
    np.testing.assert_array_equal(umod["D"].toarray(), MATRIX)
    np.testing.assert_array_equal(umod["inner"]["x"], MATRIX)
    assert (umod["name"], umod["cell"]) == ("µm", ["a", "b", "c", "d"])


@pytest.mark.parametrize("write", WRITERS)
def test_only_the_named_fields_are_loaded(path, write):
    write(path)
    names = ["umod.name", "umod.inner.y", "absent"]
    assert load_variables(path, names) == {"umod": {"name": "µm", "inner": {}}}


@pytest.mark.parametrize("seeds", [60, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("write", WRITERS)
def test_a_damaged_file_gives_values_or_our_own_error(path, write, seeds):
    write(path)
    original, refused = path.read_bytes(), 0
    for seed in range(seeds):
        path.write_bytes(original[:128] + mutated(original[128:], seed))
        try:
            umod = load_variables(path).get("umod")
        except InputError:
            refused += 1
            continue
        if isinstance(umod, dict) and sparse.issparse(umod.get("D")):
            umod["D"].check_format(full_check=True)
    assert 0 < refused < seeds


def test_a_sparse_row_out_of_range_is_refused(path):
    scipy.io.savemat(path, {"D": sparse.csc_array(([1.0], ([77], [0])), (78, 1))})
    path.write_bytes(path.read_bytes().replace(struct.pack("<i", 77), struct.pack("<i", 78)))
    with pytest.raises(InputError, match="rows out of range"):
        load_variables(path)


def test_a_variable_that_would_unpack_beyond_the_limit_is_refused(path):
    scipy.io.savemat(path, {"x": 1})
    content = path.read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 2**31) + content[136:])
    path.write_bytes(content[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="would unpack"):
        load_variables(path)


@pytest.mark.parametrize("fault", ["hold themselves", "is a link", "another file"])
def test_hdf5_loops_and_other_files_are_not_followed(path, fault):
    write_v73(path)
    path.with_name("other").write_bytes(bytes(8))
    with h5py.File(path, "r+") as file:
        if fault == "hold themselves":
            file["umod/self"] = file["umod"]
        elif fault == "is a link":
            file["x"] = h5py.ExternalLink("other", "/")
        else:
            file.create_dataset("x", (1,), "f8", external=[(str(path.with_name("other")), 0, 8)])
    with pytest.raises(InputError, match=fault):
        load_variables(path)


def test_octaves_text_format_gets_a_remedy(path):
    path.write_text("# Created by Octave\n")
    with pytest.raises(InputError, match="save it with -v7"):
        load_variables(path)


def test_files_that_octave_saves(tmp_path):
    script = (
        "s.rows = ['ab'; 'cd']; s.odd = 'abc'; s.none = []; s.D = sparse([0 1.5 0; 2 0 0]); "
        "s.zero = sparse(2, 2); s.many = struct('k', {1, 2}); s.flag = true; s.last = 'µ'; "
        "save -v6 6.mat s; save -v7 7.mat s"
    )
    command = [peer_program("octave"), "--no-gui", "--norc", "--eval", script]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    for version in "67":
        s = load_variables(tmp_path / f"{version}.mat")["s"]
        assert (s["rows"], s["odd"], s["last"]) == (["ab", "cd"], "abc", "µ")
        assert (s["none"].size, s["zero"].nnz, s["flag"].dtype) == (0, 0, bool)
        assert [item["k"].item() for item in s["many"]] == [1, 2]
        np.testing.assert_array_equal(s["D"].toarray(), MATRIX)


def agrees(ours, theirs):
    if isinstance(ours, Opaque):
        return type(theirs).__name__.startswith("Matlab")
    if sparse.issparse(ours):
        return (ours != theirs).nnz == 0
    if isinstance(ours, str):
        return ours == "".join(np.ravel(theirs))
    if isinstance(ours, dict):
        item = theirs.item() if theirs.dtype.names is None else theirs.ravel()[0]
        return all(agrees(value, item[name]) for name, value in ours.items())
    if isinstance(ours, list):
        return all(agrees(*pair) for pair in zip(ours, theirs.ravel("F"), strict=True))
    return np.array_equal(ours, theirs)


def test_files_that_matlab_saved_read_as_in_scipy():
    """SciPy installs files from MATLAB 6.1 to 7.4, in both byte orders."""
    paths = sorted(Path(scipy.io.__file__).parent.glob("matlab/tests/data/test*_[67].[1-5]*.mat"))
    if not paths:
        pytest.skip("this SciPy was installed without its test data")
    for path in (path for path in paths if "hdf5" not in path.name):
        with warnings.catch_warnings(action="ignore"):
            theirs = scipy.io.loadmat(path)
        ours = load_variables(path)
        assert set(ours) == {name for name in theirs if not name.startswith("__")}
        assert all(agrees(value, theirs[name]) for name, value in ours.items()), path.name
