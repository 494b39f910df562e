"""Every file that fails `verify` still gets its page."""

import html

import pytest

import meshrates
from fixtures import models
from tests.adapters.urdme.files import edit, write
from tests.api.test_verify import FAULTS, bare
from tests.helpers import run_cli


def check_page(path, *options):
    page = path.with_name("page.html")
    assert run_cli("report", path, "-o", page, *options).exit_code == 1
    text = html.unescape(page.read_text(encoding="utf-8"))
    assert "Verdict: invalid" in text
    assert meshrates.verify(path).problems[0] in text
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("options", [[], ["--crosscheck"]])
def test_a_file_that_contradicts_itself(options, tmp_path):
    path = tmp_path / "<b>.mat"
    write(models.linear(), path)
    edit(path, lambda variables: variables["umod"].update(N=2 * variables["umod"]["N"]))
    assert "<b>" not in check_page(path, *options)


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_file_with_wrong_numbers(fault, tmp_path):
    write(FAULTS[fault][0](bare()), tmp_path / "m.mtx")
    cannot_run = fault in ("NaN", "negative rate")
    check_page(tmp_path / "m.mtx", *["--crosscheck"] * cannot_run)
