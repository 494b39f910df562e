"""How much memory this process may still take."""

import math
import mmap
import os
import sys
from contextlib import suppress
from pathlib import Path

_CONTROL_GROUPS = Path("/sys/fs/cgroup")


def usable_bytes() -> float:
    """The least of the machine's memory and the limits on this job. Infinite if none is known."""
    if sys.platform == "win32":
        return math.inf
    import resource

    reserved, resident = 0, 0
    with suppress(OSError):
        pages = Path("/proc/self/statm").read_bytes().split()
        reserved, resident = (int(count) * mmap.PAGESIZE for count in pages[:2])
    limit = min([os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE, *_group_limits()]) - resident
    addresses = resource.getrlimit(resource.RLIMIT_AS)[0]
    if addresses != resource.RLIM_INFINITY:
        limit = min(limit, addresses - reserved)
    return max(limit, 0)


def _group_limits() -> list[int]:
    """Containers and batch systems limit a control group, or any group above it."""
    files = []
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controller, name = line.split(":", 2)
            file = "memory.limit_in_bytes" if controller else "memory.max"  # layout 1 or 2
            group = Path(name.lstrip("/"))
            files += [_CONTROL_GROUPS / controller / up / file for up in (group, *group.parents)]
    limits = []
    for path in files:
        with suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(path.read_bytes()))
    return limits
