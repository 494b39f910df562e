"""Rarer formats, through meshio. It may print, exit or hang, so it gets a process of its own."""

import pickle
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers import from_meshio
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.source import Source

_FORMATS = {".su2": "su2", ".avs": "avsucd"}  # by meshio's names for them
# Processor time where the system can limit it, so that a busy machine refuses no sound file.
SECONDS, SECONDS_PER_MEGABYTE = 15.0, 2.0
_PATIENCE = 20 if sys.platform == "linux" else 1  # seconds on the clock for each of those

_PROGRAM = """
import pickle, sys, types
import meshio

name, source, target, memory, seconds = sys.argv[1:]
if sys.platform == "linux":
    import resource, signal

    signal.setitimer(signal.ITIMER_PROF, float(seconds))
    in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (in_use + int(memory), resource.RLIM_INFINITY))
mesh = vars(getattr(meshio, name).read(source))
mesh["cells"] = [types.SimpleNamespace(type=b.type, data=b.data) for b in mesh["cells"]]
with open(target, "wb") as stream:
    pickle.dump(types.SimpleNamespace(**mesh), stream)
"""


def read(source: Source) -> RawMesh:
    name, content = _FORMATS[source.suffix], source.data
    seconds = SECONDS + SECONDS_PER_MEGABYTE * len(content) / 1e6
    remedy = "Check it, or convert it to Gmsh's format."
    with tempfile.TemporaryDirectory() as folder:
        copy, result = Path(folder, source.stem + source.suffix), Path(folder, "result")
        copy.write_bytes(content)
        memory = str(2**29 + source.allowance.left)
        arguments = name, str(copy), str(result), memory, str(seconds)
        command = [sys.executable, "-P", "-c", _PROGRAM, *arguments]
        unfinished = Defect(f"meshio did not finish reading it in {seconds:.0f} s. {remedy}")
        try:
            run = subprocess.run(
                command, input=b"", capture_output=True, timeout=_PATIENCE * seconds
            )
        except subprocess.TimeoutExpired:
            raise unfinished from None
        if sys.platform == "linux" and run.returncode == -signal.SIGPROF:
            raise unfinished
        if run.returncode or not result.exists():
            raise Defect(f"meshio cannot read it as {name}. {remedy}")
        raw = from_meshio.convert(pickle.loads(result.read_bytes()))
    raw.notes.append(f"Read through meshio, as {name}.")
    return raw
