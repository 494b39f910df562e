"""The time and memory that the URDME and Matrix Market adapters take.

Usage: python -m benchmarks.writing [VERTICES ...]
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from meshrates import gallery, pipeline
from meshrates.formats.adapter import read_export, writers_for
from meshrates.support.files import staged_files


def write(model, target):
    with staged_files() as staging:
        writers_for([target])[0].write(model, target, staging)


def cpu_seconds(action, *arguments):
    start = time.process_time()
    action(*arguments)
    return time.process_time() - start


def peak_bytes(action, *arguments):
    tracemalloc.start()
    action(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def row(model, suffix):
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, f"model{suffix}")
        memory = peak_bytes(write, model, target)  # also warms up the imports
        writing = cpu_seconds(write, model, target)
        reading = cpu_seconds(read_export, target)
        size = sum(path.stat().st_size for path in Path(folder).iterdir())
    return (
        f"| {len(model.volumes):,} | `{suffix}` | {size / 2**20:.0f} | {writing:.2f} "
        f"| {memory / 2**20:.0f} | {reading:.2f} |"
    )


def main(sizes):
    print("| vertices | format | MiB on disk | write, CPU s | extra MiB to write | read, CPU s |")
    print("|---:|---|---:|---:|---:|---:|")
    for vertices in sizes:
        model = pipeline.load(gallery.box(3, round(vertices ** (1 / 3)) - 1))
        for suffix in (".mat", ".h5", ".mtx"):
            print(row(model, suffix), flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [10_000, 100_000])
