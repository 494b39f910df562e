import re

from hypothesis import given
from hypothesis import strategies as st

from meshrates_adapters.identifiers import Identifiers


@given(st.lists(st.one_of(st.text(), st.sampled_from(["a", "a_2", "a 2", "_", "x", "PI", "é"]))))
def test_any_names_give_distinct_identifiers(names):
    supply = Identifiers(["x"], in_any_case=["pi"])
    claimed = [supply.claim(name) for name in names]
    assert len(set(claimed)) == len(names)
    for identifier in claimed:
        assert re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", identifier)
        assert identifier != "x" and identifier.lower() != "pi" and "__" not in identifier


def test_names_stay_as_readable_as_they_can():
    supply = Identifiers(["x"])
    names = ["MinD", "X", "x", "membrane élevée", "2 µm", "MinD", "<>"]
    expected = ["MinD", "X", "x_2", "membrane_elevee", "n2_um", "MinD_2", "unnamed"]
    assert list(map(supply.claim, names)) == expected
