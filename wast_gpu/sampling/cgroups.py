"""The limits that a container or Slurm has set on this process, through Linux's control groups."""

from collections.abc import Iterator
from pathlib import Path

MEMBERSHIP = Path("/proc/self/cgroup")
MOUNT = Path("/sys/fs/cgroup")


def cpu_quotas() -> list[float]:
    """In cores. Version 2 has the quota and its period in one file, and version 1 in two."""
    quotas = []
    for folder in _folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            match _numbers(folder, names):
                case [quota, period] if quota > 0 and period > 0:
                    quotas.append(quota / period)
    return quotas


def memory_limits() -> list[int]:
    """In bytes."""
    names = ("memory.max", "memory.limit_in_bytes")
    return [limit for folder in _folders("memory") for name in names for limit in _numbers(folder, [name])]


def _folders(controller: str) -> Iterator[Path]:
    """Of this process's group and of those above it. A container may see its own group as the top one."""
    try:
        lines = MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            yield from (MOUNT / controllers / level for level in (group, *group.parents))


def _numbers(folder: Path, names: list[str]) -> list[int]:
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):  # no such file, or "max"
        return []
