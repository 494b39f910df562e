"""No edit to what a simulator reads goes unseen."""

import json
import subprocess

import h5py
import numpy as np
import pytest
from scipy import io

import meshrates
from fixtures import models
from meshrates.support.errors import InputError, MeshratesWarning, Mismatch
from meshrates_adapters.urdme.c_tokens import same_code
from tests.adapters.urdme.files import edit, load, read, write
from tests.helpers import FIXTURES, peer_program, run_cli


def _set_rate(value):
    def change(holder):
        holder["D"].data[np.flatnonzero(holder["D"].data > 0)[3]] = value

    return change


def _move_vertex(holder):
    points = holder["pde"]["P"].T if "pde" in holder else holder["p"]
    points[13] += 0.02


WRONG_NUMBERS = {
    "negative": _set_rate(-1.0),
    "nan": _set_rate(np.nan),
    "scaled": lambda holder: holder.update(D=1.02 * holder["D"]),
    "transposed": lambda holder: holder.update(D=holder["D"].T),
    "volumes": lambda holder: holder.update(vol=1.02 * holder["vol"]),
    "vertex": _move_vertex,
}


@pytest.fixture
def cell(tmp_path):
    write(models.cell(), tmp_path / "cell.mat")
    return tmp_path / "cell.mat"


@pytest.mark.parametrize("where", ["umod", "top", "both"])
@pytest.mark.parametrize("fault", WRONG_NUMBERS)
def test_wrong_numbers_fail_verification(tmp_path, fault, where):
    path = tmp_path / "m.mat"
    write(models.linear(), path)
    if where != "top":
        edit(path, lambda variables: WRONG_NUMBERS[fault](variables["umod"]))
    if where != "umod":
        edit(path, WRONG_NUMBERS[fault])
    if where == "both":
        assert read(path) != models.linear()
    else:
        with pytest.raises(Mismatch, match=r"PyURDME's variable \w+ differs from umod\.\S+ at \("):
            read(path)
    assert run_cli("verify", path).exit_code == 1


def test_hdf5_rates_come_from_umod_d(tmp_path):
    write(models.linear(), tmp_path / "m.h5")
    with h5py.File(tmp_path / "m.h5", "r+") as file:
        file["umod/D/data"][:] *= 2
    doubled = read(tmp_path / "m.h5").species[1].generator
    assert (doubled != 2 * models.linear().species[1].generator).nnz == 0


def test_octaves_copy_of_d_is_compared(tmp_path):
    write(models.linear(), tmp_path / "m.h5", "urdme-octave")
    with h5py.File(tmp_path / "m.h5", "r+") as file:
        file["umod/D/value/data"][:] *= 2
    with pytest.raises(Mismatch, match="Octave"):
        read(tmp_path / "m.h5")


def test_counts_and_times_come_from_umod(cell):
    def change(variables):
        for holder in (variables, variables["umod"]):
            holder["u0"][0, 5] = 77
            holder["tspan"] = np.array([0.0, 9.0])

    edit(cell, change)
    model = read(cell)
    assert model.initial[0, 5] == 77 and model.times.tolist() == [0, 9]


@pytest.mark.parametrize(
    "place",
    [
        *(f"umod.{name}" for name in ("N", "G", "sd", "ldata")),
        *(f"umod.inline_propensities.{name}" for name in "KIS"),
        *("N", "G", "sd", "data", "u0", "tspan"),
    ],
)
def test_edited_tables_are_named(cell, place):
    def change(holder):
        *structs, name = place.split(".")
        for struct in structs:
            holder = holder[struct]
        holder[name] = 2 * holder[name]

    edit(cell, change)
    with pytest.raises(Mismatch, match=f"{place} differs"):
        read(cell)


@pytest.mark.parametrize("name", ["ldata", "inline_propensities", "propensities"])
def test_removed_fields_are_named(cell, name):
    edit(cell, lambda variables: variables["umod"].pop(name))
    with pytest.raises(Mismatch, match=name):
        read(cell)


def test_jumps_between_species_are_named(cell):
    def change(variables):
        coupled = variables["umod"]["D"].tolil()
        coupled[1, 0] = 1.0
        variables["umod"]["D"] = coupled.tocsc()

    edit(cell, change)
    with pytest.raises(Mismatch, match="one species into another"):
        read(cell)


def _edit_document(path, change):
    def change_text(variables):
        private = variables["umod"]["private"]["meshrates"]
        document = json.loads(private["json"][0])
        change(document)
        private["json"] = json.dumps(document)

    edit(path, change_text)


def test_a_rate_edited_only_in_the_record_is_caught(cell):
    _edit_document(cell, lambda document: document["reactions"][2].update(rate=9.0))
    with pytest.raises(Mismatch):
        read(cell)


def test_an_altered_certificate_loads_and_fails_verification(cell):
    _edit_document(cell, lambda doc: doc["operators"][0]["certificate"].update(eta_frobenius=0.9))
    assert read(cell).operators[0].certificate.eta_frobenius == 0.9
    assert run_cli("verify", cell).exit_code == 1


def test_a_later_layout_is_refused(cell):
    _edit_document(cell, lambda document: document["urdme"].update(version=4))
    with pytest.raises(InputError, match=r"version 4\. Upgrade"):
        read(cell)


def test_c_file_is_compared_as_code(cell):
    c_file = cell.with_name("cell_mat.c")
    code = c_file.read_text()
    c_file.write_bytes(f"\ufeff// my note\n{code}".replace("\n", "\r\n").encode())
    assert read(cell) == models.cell()
    for changed in (code.replace("(W *", "(2 * W *", 1), ""):
        c_file.write_text(changed)
        with pytest.raises(Mismatch, match=r"cell_mat\.c"):
            read(cell)
    c_file.unlink()
    with pytest.warns(MeshratesWarning, match=r"cell_mat\.c is not beside it"):
        assert read(cell) == models.cell()


@pytest.mark.parametrize("name", ["D", "vol", "u0", "tspan", "sd", "pde"])
def test_a_missing_field_is_bad_input(cell, name):
    edit(cell, lambda variables: variables["umod"].pop(name))
    with pytest.raises(InputError, match=rf"umod\.{name}\S* is missing") as caught:
        read(cell)
    assert not isinstance(caught.value, Mismatch)


CODE = """#define TWICE(a) (2 * a)
int f(int x) {
  if (x <= 1) return - -x;
  puts("a b"); return TWICE(x) * 1e-7;
}
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("{\n", "{ // note \\\n", False),
        ("{\n", "{ // note \\ \r\n", False),
        ("{\n", "{ // note ??/\n", False),
        ("{\n", "{ /* note *\\\n/ x++; /* */\n", False),
        ("{\n", "{ // note\rx++;\n", False),
        ("a)\nint", "a) int", False),
        ("(a) (2", "(a)\n(2", False),
        ("TWICE(a)", "TWICE (a)", False),
        ("- -x", "--x", False),
        ("<=", "< =", False),
        ("1e-7", "1e - 7", False),
        ("a b", "a/**/b", False),
        ("}\n", "} /* unfinished\n", False),
        ("{\n", "{ // it's C:\\folder /* é\n", True),
        ("{\n", "{ // note \\\n that goes on\n", True),
        ("(2 * a)", "\\\n (2 /* two\n lines */ * a) // note", True),
        ("x <= 1) ", "x<=1)\r\n\t", True),
    ],
)
def test_code_is_compared_as_the_compiler_reads_it(old, new, same):
    assert same_code(CODE, CODE.replace(old, new)) is same

    def compiled(code):
        command = [peer_program("gcc"), "-std=c99", "-w", "-S", "-xc", "-", "-o-"]
        return subprocess.run(command, input=code.encode(), capture_output=True).stdout

    assert (compiled(CODE) == compiled(CODE.replace(old, new))) is same


def test_a_comment_that_swallows_a_line_fails_verification(cell):
    c_file = cell.with_name("cell_mat.c")
    c_file.write_text(c_file.read_text().replace("  if (W <= 0)", "  // note \\\n  if (W <= 0)", 1))
    assert run_cli("verify", cell).exit_code == 1


def _cell_array(*words):
    return np.array(words, dtype=object)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("solver", lambda _: "ssa"),
        ("makeargs", lambda _: _cell_array("define", "-Dpow=fmax")),
        ("data_time", lambda _: [0.0, 0.5]),
        ("data_time", lambda _: "0"),
        ("gdata_time", lambda _: 1.0),
        ("ldata_time", lambda _: np.ones((1, 125))),
        ("notes", lambda _: "mine"),
        ("u0", lambda counts: counts.astype(np.int32)),
        ("u0", lambda counts: counts * 2.0**31),
        ("sd", lambda labels: labels.astype(np.float32)),
        ("G", lambda graph: graph.astype(bool)),
        ("inline_propensities", lambda table: {**table, "k": 1.0}),
        ("inline_propensities", lambda table: {**table, "I": table["I"].astype(np.uint8)}),
    ],
)
def test_fields_that_change_or_stop_the_run_are_named(cell, name, change):
    umod = load(cell)["umod"]
    io.savemat(cell, {"umod": {**umod, name: change(umod.get(name))}})
    with pytest.raises(Mismatch, match=rf"umod\.{name}"):
        read(cell)


def test_a_transposed_row_of_ldata_is_named(tmp_path):
    write(meshrates.load(FIXTURES / "cases/models/dimer.toml"), tmp_path / "m.mat")
    umod = load(tmp_path / "m.mat")["umod"]
    io.savemat(tmp_path / "m.mat", {"umod": {**umod, "ldata": umod["ldata"].T}})
    with pytest.raises(Mismatch, match=r"umod\.ldata differs"):
        read(tmp_path / "m.mat")


def test_options_of_a_run_may_be_saved(cell):
    options = {"solver": "uds", "seed": 7.0, "data_time": 0.0, "compile": 0.0}
    options["makeargs"] = _cell_array("define", "-DJAC_")
    edit(cell, lambda variables: variables["umod"].update(options))
    with pytest.warns(MeshratesWarning, match="compile is off"):
        assert read(cell) == models.cell()


@pytest.mark.parametrize("key", ["columns", "ldata", "subdomains"])
def test_exchanged_names_are_caught(cell, key):
    _edit_document(cell, lambda document: document["urdme"][key].reverse())
    with pytest.raises(Mismatch):
        read(cell)
