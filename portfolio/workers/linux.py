"""The calls and files that only Linux has. Elsewhere each function does nothing, or says so."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress

_PR_SET_CHILD_SUBREAPER = 36


def kill_group_on_close(pipe: int) -> bool:
    """Have SIGKILL sent to our process group when the pipe's other end closes, if that can be."""
    import fcntl

    if not hasattr(fcntl, "F_SETSIG"):
        return False
    fcntl.fcntl(pipe, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(pipe, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
    return True


def adopt_orphans(wanted: bool = True) -> None:
    """Become the parent of descendants that lose theirs: a container's init may never reap them."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(
                _PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (wanted, 0, 0, 0))
            )


def die_first_if_memory_ends() -> None:
    """If the machine runs out of memory, the kernel should take a job and spare the daemon."""
    with suppress(OSError), open("/proc/self/oom_score_adj", "wb", buffering=0) as file:
        file.write(b"1000")


def boot_id() -> str:
    """A text that changes when the machine restarts. Empty if that cannot be told."""
    return _read("/proc/sys/kernel/random/boot_id").strip()


def affinity() -> int | None:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None


def quotas(proc: str) -> tuple[list[int], list[int]]:
    """The limits on cores, and those on bytes, of every cgroup that encloses the process."""
    cores, memory = [], []
    for controller, folder in _cgroups(proc):
        if controller != "memory":
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controller else ("cpu.max",)
            if len(quota := _numbers(folder, *files)) == 2:
                cores.append(max(1, -(-quota[0] // quota[1])))
        if controller != "cpu":
            # Past memory.high nothing is killed, but the kernel slows the whole group to a crawl.
            limits = ("memory.limit_in_bytes",) if controller else ("memory.max", "memory.high")
            memory += _numbers(folder, *limits)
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
