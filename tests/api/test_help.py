"""`help()` is enough to use the library."""

import doctest
import inspect
import re

import pytest

import meshrates

NAMES = [name for name in meshrates.__all__ if not name.endswith(("__", "Error", "Warning"))]
each_name = pytest.mark.parametrize("name", NAMES)


@each_name
def test_every_argument_is_documented_and_has_a_real_type(name):
    public = getattr(meshrates, name)
    text = inspect.getdoc(public)
    section = re.split(r"\n\w+\n-+\n", text.partition("Parameters\n----------\n")[2])[0]
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"^\S.*", section, re.M))))
    parameters = inspect.signature(public).parameters
    assert documented == set(parameters)
    for parameter in parameters.values():
        assert parameter.kind != parameter.VAR_KEYWORD
        assert str(parameter.annotation) not in ("typing.Any", "Any", "<class 'object'>")
    headings = ["Raises", "Examples", *["Returns"] * inspect.isfunction(public)]
    assert [heading for heading in headings if f"\n{heading}\n-" not in text] == []


@pytest.mark.slow
@each_name
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(meshrates, name))
    example = doctest.DocTestParser().get_doctest(text, {"meshrates": meshrates}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert tried and not failed
