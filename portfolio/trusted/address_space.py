"""Live within a limit on address space, such as `ulimit -v` sets.

Searches reserve their largest tables at once, and count on the system to supply only the pages
that they touch. A limit on address space counts the whole reservation, so under one they have to
ask how much is left.
"""

import os

#: Kept back for what a process maps besides its tables: libraries, threads' stacks, Python's heap.
_HEADROOM = 384 << 20
#: OxiDD's own choice is 1 GiB. It recurses once for each bit of a state, of which it is never given
#: more than some tens of thousands.
_DIAGRAM_STACK = 128 << 20
_M_ARENA_MAX = -8  # from glibc's malloc.h


def limit() -> int | None:
    """The bytes that each process may map. Linux counts private mappings as data too."""
    try:
        import resource
    except ImportError:  # on Windows
        return None
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return min((each for each in limits if each != resource.RLIM_INFINITY), default=None)


def affordable(wanted: int) -> int:
    """As many of these bytes as this process can plan to use for its tables.

    That is two thirds of what is left, because a table that is replaced exists twice for a moment.
    """
    most = limit()
    if most is None:
        return wanted
    left = max(0, most - _mapped())
    return min(wanted, max(left - _HEADROOM, left // 4) * 2 // 3)


def conserve() -> None:
    """Keep libraries from reserving what they will not use. Call this before they are loaded."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or NumPy starts a thread for each core
    os.environ.setdefault("OXIDD_STACK_SIZE", str(_DIAGRAM_STACK))
    if limit() is not None:
        import ctypes

        # glibc would reserve an arena of 64 MiB for each thread.
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_ARENA_MAX, 1)


def _mapped() -> int:
    """Zero without /proc. macOS has none, and does not enforce these limits on mappings."""
    try:
        with open("/proc/self/statm", "rb") as file:
            return int(file.read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0
