"""The cores and memory that this process may use. In a container psutil reports the host's."""

import os
from collections.abc import Iterator


def capacity(proc: str = "/proc/self") -> tuple[int, int]:
    """Cores and bytes, within the CPU affinity and the quotas of every enclosing cgroup."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    for controller, folder in _cgroups(proc):
        if controller != "memory":
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controller else ("cpu.max",)
            if len(quota := _numbers(folder, *files)) == 2:
                cores = min(cores, max(1, -(-quota[0] // quota[1])))
        if controller != "cpu":
            # Past memory.high nothing is killed, but the kernel slows the whole group to a crawl.
            limits = ("memory.limit_in_bytes",) if controller else ("memory.max", "memory.high")
            memory = min([memory, *_numbers(folder, *limits)])
    return cores, memory


def _read(path: str) -> str:
    try:
        with open(path, "rb", buffering=0) as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""


def _numbers(folder: str, *files: str) -> list[int]:
    """No limit is written as `max` or -1, and so gives no number."""
    words = (word for file in files for word in _read(f"{folder}/{file}").split())
    return [int(word) for word in words if word.isdigit()]


def _cgroups(proc: str) -> Iterator[tuple[str, str]]:
    """The controller (empty in version 2) and folder of our cgroups and those above them."""
    paths = {}
    for line in _read(f"{proc}/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        paths.update(dict.fromkeys(controllers.split(","), path))
    for line in _read(f"{proc}/mountinfo").splitlines():
        if " - cgroup" not in line:
            continue
        fields = line.split()
        root, mount = fields[3].rstrip("/"), fields[4]
        mounted = [""] if " - cgroup2 " in line else fields[-1].split(",")
        for controller in {"", "cpu", "memory"}.intersection(mounted, paths):
            # A container may have only its own part of the hierarchy mounted.
            path = paths[controller]
            inside = path.removeprefix(root) if f"{path}/".startswith(f"{root}/") else ""
            parts = [part for part in inside.split("/") if part]
            for depth in range(len(parts) + 1):
                yield controller, os.path.join(mount, *parts[:depth])
