"""Work in the background neither spoils a program's exit, nor holds it up."""

import subprocess
import sys

ABANDONED = """
import threading, time
from scipy import sparse
from scipy.sparse.linalg import splu
from meshrates.support.threads import computed_once, in_background

class Step:
    @computed_once
    def done(self):
        time.sleep(0.01)

def without_end():
    factors = splu(sparse.eye_array(3, format="csc"))
    started.set()
    while True:
        Step().done

started = threading.Event()
in_background(without_end)
started.wait()
print("finished")
"""


def test_a_program_that_leaves_work_behind_ends_cleanly():
    command = [sys.executable, "-c", ABANDONED]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "finished\n", "")
