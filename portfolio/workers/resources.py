"""The cores, memory and open files that this process may use.

A system that cannot run jobs imports this too, before it says so, and may lack `resource`.
"""

import os
from contextlib import suppress

from portfolio.trusted import address_space
from portfolio.workers import linux

#: Soft limits on open files to try. macOS calls its hard limit infinite, yet may refuse the first.
_FILE_LIMITS = 65_536, 10_240
_FILES_OF_A_HOST, _FILES_FOR_A_WORKER = 24, 4
#: A job has about one worker for each core, and besides those the ones that are paused.
_WORKERS_FOR_A_CORE, _MORE_WORKERS = 2, 12


def capacity(proc: str = "/proc/self") -> tuple[int, int]:
    """Cores and bytes, within the CPU affinity, the quotas of every enclosing cgroup and the limit
    on address space. Whoever sets that limit means it for the job, not for each of its processes.
    """
    cores = linux.affinity() or os.cpu_count() or 1
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    core_quotas, memory_quotas = linux.quotas(proc)
    memory = min(memory, address_space.limit() or memory)
    return min([cores, *core_quotas]), min([memory, *memory_quotas])


def raise_file_limit() -> int:
    """Raise the soft limit on open files as far as is of use, and return it.

    A low soft limit protects programs that call select(), which this package never does. Only its
    own processes call this: a program that uses the library keeps the limit that it has.
    """
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _FILE_LIMITS[0]
    for wanted in map(_within_hard_limit, _FILE_LIMITS):
        if wanted > soft:
            with suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                return wanted
    return soft


def most_cores() -> int:
    """The most that one job can use, since its host keeps files open for each worker."""
    workers = (_within_hard_limit(_FILE_LIMITS[-1]) - _FILES_OF_A_HOST) // _FILES_FOR_A_WORKER
    return max(1, (workers - _MORE_WORKERS) // _WORKERS_FOR_A_CORE)


def _within_hard_limit(files: int) -> int:
    import resource

    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    return files if hard == resource.RLIM_INFINITY else min(files, hard)
