"""The time and memory that each adapter takes.

Usage: python -m benchmarks.writing [VERTICES ...]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import meshrates
from benchmarks.meshes import gmsh_mesh
from fixtures import gallery
from meshrates.formats.adapter import writers_for
from meshrates.formats.sources import recognise
from meshrates.support.files import staged_files

SUFFIXES = (".mat", ".h5", ".mtx", ".xml", ".smdl", ".domn")

models = []  # inherited by forking, so that a worker's peak memory starts from the model's


def cpu_seconds(action, *arguments):
    start = time.process_time()
    action(*arguments)
    return time.process_time() - start


def write(model, target):
    with staged_files() as staging:
        writers_for([target])[0].write(model, target, staging)


def peak_mib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10


def measure(suffix):
    """The process's peak is used, since Python's own tracing misses what libxml2 holds."""
    with tempfile.TemporaryDirectory() as folder:
        target, before = Path(folder, f"model{suffix}"), peak_mib()
        writing = cpu_seconds(write, models[-1], target)
        memory, read = peak_mib() - before, recognise(target).read_export
        reading = f"{cpu_seconds(read, target):.2f}" if read else "-"
        return f"{target.stat().st_size / 2**20:.0f} | {writing:.2f} | {memory:.0f} | {reading}"


def main(sizes):
    warnings.simplefilter("ignore")
    models.append(meshrates.load(gallery.box(3, 3)))
    for suffix in SUFFIXES:  # imports and compiles
        measure(suffix)
    print("| vertices | format | MiB on disk | write, CPU s | extra MiB to write | read, CPU s |")
    print("|---:|---|---:|---:|---:|---:|")
    for vertices in sizes:
        models[-1] = meshrates.load(gmsh_mesh("cube", vertices))
        for suffix in SUFFIXES:
            with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as worker:
                figures = worker.submit(measure, suffix).result()
            print(f"| {len(models[-1].volumes):,} | `{suffix}` | {figures} |", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [10_000, 100_000])
