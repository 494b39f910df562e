"""The mesher's own process, which can be stopped, and whose crash is only an error."""

import importlib.util
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from meshrates.mesh.defects import Defect
from meshrates.mesh.making.body import Body
from meshrates.mesh.making.sizing import Meshed, mesh_body
from meshrates.support import progress
from meshrates.support.errors import InputError

_POLL_SECONDS = 0.2
_REMEDY = "Try another --vertices, or smooth the geometry where it is thin or sharp."


def require(name: object, *packages: str) -> None:
    """Refuse, with the line that installs them, if these packages of the extra are missing."""
    if not all(importlib.util.find_spec(package) for package in packages):
        raise InputError(
            f"{name}: making a mesh needs the extra `meshing`. Install it with:\n"
            '  pip install "meshrates[meshing]"'
        )


def mesh_in_own_process(body: Body, vertices: int | None, seconds: float) -> Meshed:
    """`mesh_body`, with its steps shown as progress, and stopped after `seconds`."""
    require(body.name, "gmsh", "mmgpy")
    with tempfile.TemporaryDirectory(prefix="meshrates-") as name:
        folder = Path(name)
        (folder / "job").write_bytes(pickle.dumps((body, vertices)))
        (folder / "step").touch()
        with subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        ) as process:
            try:
                step = _follow(process, folder / "step", time.monotonic() + seconds)
                status = process.poll()
            finally:
                process.kill()
        if status is None:
            raise InputError(
                f"{body.name}: the mesher had not finished after {seconds:g} s, while {step}. "
                "Give a longer --time-limit. Fewer --vertices help too, unless thin or curved "
                "parts set the size of the cells."
            )
        if status:
            raise InputError(f"{body.name}: the mesher crashed while {step}. {_REMEDY}")
        result: Meshed | str = pickle.loads((folder / "result").read_bytes())
    if isinstance(result, str):
        raise InputError(f"{body.name}: {result}")
    return result


def _follow(process: "subprocess.Popen[bytes]", step_file: Path, deadline: float) -> str:
    """Show the steps until the process ends or the deadline comes, and return the last one."""
    step = "Starting the mesher"

    def is_running() -> bool:
        with suppress(subprocess.TimeoutExpired):
            process.wait(_POLL_SECONDS)
        return process.poll() is None and time.monotonic() < deadline

    while is_running():
        step = step_file.read_text() or step  # it is empty while it is being written
        with progress.task(step):
            while step_file.read_text() == step and is_running():
                pass
    return (step_file.read_text() or step).lower()


class _StepFile:
    """Shows progress to the process that waits."""

    @contextmanager
    def task(self, label: str, total: float | None) -> Iterator[progress.Update]:
        Path("step").write_text(label)
        yield lambda done: None

    def notice(self, message: str) -> None:
        pass


def _work() -> Meshed | str:
    try:
        with progress.shown_on(_StepFile()):
            return mesh_body(*pickle.loads(Path("job").read_bytes()))
    except Defect as defect:
        return str(defect)
    except (ImportError, OSError) as error:
        return f"the mesher cannot start ({error}). Install that library with the system's tools."
    except MemoryError:
        return "the mesher ran out of memory. Give fewer --vertices."
    except Exception as error:  # Gmsh raises nothing more specific
        return f"the mesher failed ({' '.join(str(error).split())[:200]}). {_REMEDY}"


def _end_with_parent() -> None:
    os.read(0, 1)  # nothing is ever sent, so this returns when the other end is gone
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    Path("result").write_bytes(pickle.dumps(_work()))
