import pytest
from scipy import sparse

from meshrates.support.errors import Mismatch
from meshrates_adapters.stochss.hook import hook_text, jumps_in

JUMPS = sparse.csc_array([[0, 2.0], [3.0, 0]])


def with_line(line):
    return hook_text(JUMPS).replace("    me->neighbors.clear", f"{line}\n    me->neighbors.clear")


def test_a_comment_is_no_edit():
    assert (jumps_in(with_line("/* my \\\n note */")) != JUMPS).nnz == 0


@pytest.mark.parametrize("joint", ["\\\n", "\\ \r\n", "??/\n"])
def test_a_backslash_cannot_hide_code_in_a_comment(joint):
    with pytest.raises(Mismatch):
        jumps_in(with_line(f"/* note *{joint}/ return; /* */"))
