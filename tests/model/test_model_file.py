import re
import shutil
import tomllib
import warnings

import pint
import pytest

from fixtures import gallery
from meshrates import InputError, MeshratesWarning
from meshrates.formats.sources import recognise
from meshrates.model.discretise import discretise
from meshrates.model.model import Model
from meshrates.model.syntax.place import Place
from meshrates.rates.settings import Settings
from meshrates.support.equality import unequal_fields
from tests.helpers import FIXTURES, read_model, run_cli

TEXT = """\
[mesh]
file = "square.msh"
unit = "µm"

[regions]
nucleus = { cells = [1] }
cytoplasm = { cells = [2] }
membrane = { boundary = true }
envelope = { between = ["nucleus", "cytoplasm"] }

[species.L]
diffusion = "2.5 µm^2/s"
in = ["cytoplasm"]
initial = 1000

[species.N]
diffusion = "1 um^2/s"
in = ["nucleus"]

[species.M]
diffusion = "0.01 um^2/s"
in = ["membrane"]

[[reactions]]
equation = "L -> M"
rate = "0.025 um/s"

[[reactions]]
equation = "0 -> L"
law = "vmax / (1 + (L / K)^2)"
in = "cytoplasm"

[parameters]
vmax = "10 /um^2/s"
K = "100 /um^2"

[time]
end = "60 s"
step = "1 s"
"""


@pytest.fixture
def path(tmp_path):
    shutil.copy(FIXTURES / "graded_square.msh", tmp_path / "square.msh")
    (tmp_path / "model.toml").write_text(TEXT, encoding="utf-8")
    return tmp_path / "model.toml"


def differences(first, second):
    """Of two models, apart from the files that they came from."""
    found = unequal_fields(first._blueprint, second._blueprint)
    return [place for place in found if not re.search(r"\.(place|files)", place)]


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("µ", "u").encode(),
        TEXT.replace("µ", "\N{GREEK SMALL LETTER MU}").replace("^2", "²").encode(),
        TEXT.replace(" = ", "\N{NO-BREAK SPACE}= ").encode(),
        re.sub('"(.*?)"', "\u201c\\1\u201d", TEXT).encode(),
        TEXT.replace('"square.msh"', r"'.\square.msh'").encode(),
        f"version = 1\n{TEXT}".encode(),
    ],
    ids=range(11),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(path, saved):
    clean = read_model(path)
    path.write_bytes(saved)
    assert differences(read_model(path), clean) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[time]", "[times]", "line 37, times: unknown key 'times'. Did you mean 'time'?"),
        ('diffusion = "1 um', 'difusion = "1 um', "line 17, species.N.difusion: unknown key"),
        ('diffusion = "1 um', 'D = "1 um', "Did you mean 'diffusion'?"),
        ('equation = "0', 'equaton = "0', "line 29, reactions[2].equaton: unknown key"),
        ('equation = "0 -> L"', "", "line 28, reactions[2].equation: the key 'equation' is"),
        ('["nucleus"]', '["nucleos"]', "line 18, species.N.in: unknown region 'nucleos'. Did"),
        ("L -> M", "L -> m", "line 25, reactions[1].equation: unknown species 'm'. Did"),
        ("vmax /", "vmx /", "line 30, reactions[2].law: unknown species or parameter 'vmx'"),
        ("L -> M", "L -> null", "For nothing, write 0"),
        ("L / K", "L / 5 uM", "in place of 'uM'. A number with a unit belongs in [parameters]"),
        ('"0.025 um/s"', '"K / 2"', "line 26, reactions[1].rate: 'K / 2' is a formula"),
        ('[time]\nend = "60 s"', 'h = 30\n[time]\nend = "2*h"', "'2*h' is a formula"),
        ("vmax /", "t /", "cannot depend on time"),
        ("0.025 um/s", "0.025 /s", "line 26, reactions[1].rate: '0.025 /s' has the wrong"),
        ("10 /um^2/s", "10 nM/s", "line 30, reactions[2].law: the law has the wrong dimension"),
        ('"100 /um^2"', '"100 um"', "the law has the wrong dimension"),
        ("vmax /", "2 * vmax * L /", "the law has the wrong dimension"),
        ("(1 + (L / K)^2)", "(vmax + L)", "adds terms of different dimensions"),
        ("(1 + (L / K)^2)", "exp(L)", "must be a pure number"),
        ("L -> M", "L + N -> 0", "never meet (L is in cytoplasm; N is in nucleus). They touch"),
        ("L -> M", "L -> N", 'write in = "envelope"'),
        ("0 -> L", "0 -> M", "line 31, reactions[2].in: M lives on a membrane"),
        ("L -> M", "L <-> M", "rate = [forward, back]"),
        ('rate = "0.025 um/s"', "", "line 24, reactions[1]: a reaction needs either"),
        ('["nucleus"]', '["nucleus", "membrane"]', "Keep to one kind"),
        ('"1 um^2/s"', "{ cytoplasm = 1 }", "Give a constant for each of its regions"),
        ("1000", '"50 nM"', "line 14, species.L.initial: '50 nM' has the wrong dimension"),
        ("1000", "2.5", "not a whole number"),
        ("1000", "{ count = 1, at = [40, 0] }", "outside the mesh"),
        ("1000", '{ count = 1, in = "nucleus" }', "does not live in nucleus"),
        ("1000", "{ cont = 1 }", "line 14, species.L.initial.cont: unknown key 'cont'. Did"),
        ("species.N", "species.N-P", "'N_P'"),
        ("K =", "L =", "line 35, parameters.L: 'L' is also a species"),
        ('unit = "µm"', "", "the mesh has none"),
        ('unit = "µm"', 'unit = "uM"', "line 3, mesh.unit: 'uM' is not a length"),
        ("square.msh", "sqare.msh", "Did you mean 'square.msh'?"),
        ('"1 s"', '"2 min"', "line 39, time.step: a step of 120 s does not suit"),
        ('"60 s"', "60 s", "numbers with units, in quotes"),
        ("true", "True", "lower case"),
        ("[mesh]", "version = 2\n[mesh]", "line 1, version: this release reads version 1"),
        ("{ cells = [1] }", "1", "line 6, regions.nucleus: this must be a table, with keys"),
    ],
)
def test_a_mistake_names_its_place_and_a_remedy(path, old, new, message):
    path.write_text(TEXT.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError) as error:
        read_model(path)
    assert str(error.value).startswith(f"{path}, line ")
    assert message in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("law", ["0.5 * L", "0.5 * L / (K + L)", "vmax * L / (60 + L)", "3"])
@pytest.mark.filterwarnings("ignore:.*nothing in this model uses it")
def test_bare_numbers_in_a_law_are_in_the_models_units(path, law):
    path.write_text(TEXT.replace("vmax / (1 + (L / K)^2)", law), encoding="utf-8")
    assert read_model(path)._blueprint.reactions[1].law is not None


def test_lines_are_found_past_strings_comments_and_nesting():
    text = 'a = """\n[b]\n""" # [c\n[[r]]\n[[r]]\n"x.y".z = [\n{ p = "]" },\n{ p = 2 },\n]\n[r.s]\n'
    place = Place("f", text)
    assert str(place / "r" / 1 / "x.y" / "z" / 1 / "p") == "f, line 8, r[2].x.y.z[2].p"
    assert str(place / "r" / 1 / "s" / "absent") == "f, line 10, r[2].s.absent"
    assert str(place / "b") == "f, b"


def test_python_takes_the_same_keys_and_pint_quantities(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    keys = tomllib.loads(TEXT)
    keys["species"]["L"]["diffusion"] = pint.Quantity(2.5e-12, "m^2/s")
    model = Model(**keys)
    assert discretise(model, Settings()) == discretise(read_model(path), Settings())
    assert [file.name for file in read_model(path).files] == ["model.toml", "square.msh"]


def test_options_replace_the_mesh_and_fill_in_diffusion(path):
    path.write_text(TEXT.replace('diffusion = "1 um^2/s"', ""), encoding="utf-8")
    with pytest.warns(MeshratesWarning, match="line 16, species.N: no diffusion constant"):
        read_model(path)
    plan = read_model(path, gallery.box(2), diffusion=7, mesh_unit="mm")._blueprint
    assert plan.mesh.name == "box"
    assert [species.diffusion for species in plan.species] == [(2.5e-6,), (7,), (1e-8,)]


def test_a_parameter_may_stand_for_any_quantity_and_an_unused_one_is_reported(path):
    clean = read_model(path)
    text = TEXT.replace('"1 um^2/s"', '"D"').replace('"0.025 um/s"', '"k"')
    more = '[parameters]\nD = "1 um^2/s"\nk = "25 nm/s"\nspare = 1'
    path.write_text(text.replace("[parameters]", more), encoding="utf-8")
    with pytest.warns(MeshratesWarning, match="parameters.spare: nothing") as caught:
        assert differences(read_model(path), clean) == []
    assert len(caught) == 1


@pytest.mark.parametrize("value", ["-1", '""', "[]", "{}", "[[1]]", "true", "2001-01-01", "nan"])
@pytest.mark.filterwarnings("ignore::meshrates.MeshratesWarning")
def test_a_value_of_the_wrong_type_is_our_own_error(path, value):
    lines, mesh = TEXT.split("\n"), gallery.box(2, 2)
    for number, line in enumerate(lines):
        key = line.partition(" = ")[0]
        harmless = (key, value) in {("initial", "[]"), ("vmax", "-1"), ("K", "-1")}
        if " = " in line and not harmless:
            changed = [*lines[:number], f"{key} = {value}", *lines[number + 1 :]]
            path.write_text("\n".join(changed), encoding="utf-8")
            with pytest.raises(InputError, match=f"line {number + 1}, "):
                read_model(path, None if key == "file" else mesh)


def test_model_files_are_recognised_by_content(path):
    assert recognise(path.rename(path.with_suffix(".txt"))).kind == "model file"
    assert recognise(FIXTURES / "rod.msh").kind == "mesh"


def test_the_command_line_gives_status_2_and_writes_nothing(path):
    path.write_text(TEXT.replace("L -> M", "L -> X"), encoding="utf-8")
    result = run_cli("export", path, "-o", path.with_suffix(".mat"))
    assert result.exit_code == 2
    assert "line 25" in result.stderr
    assert not path.with_suffix(".mat").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('unit = "µm"', 'unit = "m"', "mesh.unit: in m, square.msh is 1 m across"),
        ("vmax / (1 + (L / K)^2)", "vmax * L * (L - 1) / K^2", "law: the law may turn negative"),
        ('unit = "µm"', 'unit = "pm"', "is 1e-12 m across"),
        ("vmax / (1 + (L / K)^2)", "vmax * (1 - L / K)", "law: the law may turn negative"),
    ],
)
def test_a_likely_slip_is_reported(path, old, new, message):
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.warns(MeshratesWarning, match=message):
        read_model(path)


def test_a_release_far_from_the_species_region_is_reported():
    def released(at):
        species = {"A": {"diffusion": 0, "in": "left", "initial": {"count": 3, "at": at}}}
        return discretise(Model(gallery.box(2, 8), species=species), Settings())

    with warnings.catch_warnings(action="error"):
        released([0.5, 0.5])
    with pytest.warns(MeshratesWarning, match=r"outside the species' region.*at \(0.5, "):
        released([1, 0.5])


def test_a_parameter_may_name_an_earlier_one(path):
    clean = read_model(path)
    path.write_text(TEXT.replace('K = "100 /um^2"', 'K0 = "100 /um^2"\nK = "K0"'), encoding="utf-8")
    with warnings.catch_warnings(action="error"):
        assert differences(read_model(path), clean) == []
