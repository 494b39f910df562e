"""Rules of the source that no linter holds."""

import ast
from collections import Counter

from tests.helpers import ROOT

FILES = [*ROOT.glob("meshrates/**/*.py"), *ROOT.glob("adapters/**/*.py")]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for file in FILES
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
