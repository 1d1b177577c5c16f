"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

MEMBERSHIP = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


def available() -> int:
    """The cores that the process may run on, or fewer under a container's or a job's CPU quota."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return math.ceil(min([cores, *map(_quota, _control_groups())]))


def _control_groups() -> Iterator[Path]:
    """The folders of Linux's control groups that hold this process, and of those above them."""
    try:
        entries = MEMBERSHIP.read_text(encoding="utf-8", errors="replace").splitlines()
    except OSError:
        return
    for entry in entries:
        controllers, _, group = entry.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):  # Version 2 names no controller.
            own = Path(group.lstrip("/"))
            # A container may see its own group as the root, under the host's name for it.
            for folder in (own, *own.parents):
                yield CGROUPS / controllers / folder


def _quota(group: Path) -> float:
    """In cores; infinite if the group sets none, which it writes as "max" or −1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            words = " ".join((group / name).read_text(encoding="ascii") for name in names).split()
            time, period = map(int, words)
            if time > 0 and period > 0:
                return time / period
    return math.inf
