from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra import numpy as arrays

from meshrates.support.errors import InputError
from meshrates_adapters.textarrays import decode_all, encode
from tests.helpers import FIXTURES

ANY_FILE = FIXTURES / "graded_square.msh"


@given(arrays.arrays(np.int64, 5) | arrays.arrays(np.float64, (2, 3)))
def test_arrays_return_bit_for_bit(array):
    found = decode_all([encode("a", array)], ANY_FILE)["a"]
    assert found.astype(array.dtype).tobytes() == array.tobytes()


@pytest.mark.parametrize("edge", [127, 128, -128, -129, 2**15, 2**31, -(2**31) - 1])
def test_integers_are_narrowed_no_further_than_they_fit(edge):
    assert decode_all([encode("a", np.array([0, edge]))], ANY_FILE)["a"].tolist() == [0, edge]


def test_damage_is_found():
    stored = encode("rates", np.random.default_rng(0).random(100))
    flipped = stored.text[:200] + ("B" if stored.text[200] == "A" else "A") + stored.text[201:]
    faults = [{"text": flipped}, {"text": stored.text[:-8]}, {"length": 99}, {"type": "object"}]
    for fault in faults:
        with pytest.raises(InputError, match="'rates' is damaged"):
            decode_all([replace(stored, **fault)], ANY_FILE)


def test_a_huge_array_is_refused_before_it_is_unpacked():
    with pytest.raises(InputError, match="limit"):
        decode_all([replace(encode("a", np.zeros(3)), length=10**10)], ANY_FILE)
