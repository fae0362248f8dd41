"""The caps that Linux's control groups, of version 1 or 2, put on this process.

A cap on any group above the process holds too. Slurm sets its caps on the job and the step, well above the task.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_PROCESS = Path("/proc/self")
_NO_CAP = 2**62  # version 1 writes a number beyond this


class MemoryCap(NamedTuple):
    """All processes under `group` draw on its `size` bytes, of which `free` are left."""

    group: str
    size: int
    free: int


def memory_caps() -> Iterator[MemoryCap]:
    for group in _groups("memory"):
        stat = {name: int(size) for name, size in re.findall(r"(\w+) (\d+)", _text(group / "memory.stat"))}
        sizes = _numbers(group, "memory.max", "memory.high", "memory.limit_in_bytes")
        if not (group.parent / "memory.stat").exists():  # a container cannot see the groups above its own
            sizes.append(stat.get("hierarchical_memory_limit", _NO_CAP))
        if (size := min(sizes, default=_NO_CAP)) < _NO_CAP:
            # The kernel drops its copies of files before it refuses memory.
            kinds = ("active_file", "inactive_file")
            copies = sum(stat.get(f"total_{kind}", stat.get(kind, 0)) for kind in kinds)
            used = sum(_numbers(group, "memory.current", "memory.usage_in_bytes")) - copies
            yield MemoryCap(str(group), size, max(size - max(used, 0), 0))


def cpu_quotas() -> Iterator[float]:
    """How many CPUs' worth of time each capped group may use."""
    for group in _groups("cpu"):
        found = _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(found) == 2 and all(found):  # no cap is written as "max", or as -1
            yield found[0] / found[1]


def _groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and those above it, in each hierarchy that may have the controller."""
    own: dict[str, Path] = {}
    for names, path in re.findall(r"^\d+:([^:]*):(.*)$", _text(_PROCESS / "cgroup"), re.MULTILINE):
        own |= dict.fromkeys(names.split(","), Path(path))
    mounts = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, place, kind, options in re.findall(mounts, _text(_PROCESS / "mountinfo"), re.MULTILINE):
        path = own.get("" if kind == "cgroup2" else controller)
        if path and (kind == "cgroup2" or controller in options.split(",")):
            # A container's mount shows only a part of the hierarchy.
            top = _unescaped(root)
            inner = path.relative_to(top) if path.is_relative_to(top) and ".." not in path.parts else Path()
            yield from (_unescaped(place) / level for level in (inner, *inner.parents))


def _unescaped(path: str) -> Path:
    return Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path))


def _numbers(group: Path, *files: str) -> list[int]:
    return [int(word) for file in files for word in _text(group / file).split() if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="surrogateescape")
    except OSError:
        return ""
