"""Fork children that carry nothing of their parent's with them, and cannot outlive it.

Each child leads a process group, which takes in the programs it runs. It also holds the reading
end of a *lifeline*, a pipe to which nothing is ever written, and asks the kernel to send SIGKILL to
the group when that pipe closes. This works on a stopped process and on one that is deep in a
solver. PR_SET_PDEATHSIG would too, but it spares the child's own children and fires when the
*thread* that forked ends. Only Linux takes that request. Elsewhere a shell in the group watches
the pipe: a thread could not, while a solver holds the GIL.
"""

import gc
import os
import signal
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from portfolio.workers import linux
from portfolio.workers.channel import drain, wait

_WATCHER = "exec 3<&0; (read -r _ <&3; kill -KILL 0) &"
_DISPOSITIONS = {
    signal.SIGINT: signal.SIG_IGN,  # The coordinator decides what Ctrl-C means.
    signal.SIGPIPE: signal.SIG_IGN,
    signal.SIGTTOU: signal.SIG_IGN,  # A traceback is written from a background group.
    signal.SIGTSTP: signal.SIG_DFL,
    signal.SIGTERM: signal.SIG_DFL,
    signal.SIGHUP: signal.SIG_DFL,
    signal.SIGCHLD: signal.SIG_DFL,
}


def debugging() -> bool:
    return bool(os.environ.get("PORTFOLIO_DEBUG"))


def show_traceback() -> None:
    if debugging():
        import traceback

        from portfolio.display import escape

        lines = traceback.format_exc().splitlines()
        os.write(2, "".join(f"{escape(line)}\n" for line in lines).encode(errors="replace"))


def pipes(count: int) -> list[int]:
    """The reading and writing ends of `count` pipes, in turn: all of them, or none."""
    ends: list[int] = []
    standard: list[int] = []  # free only if we were started without them; children replace them
    try:
        while len(ends) < 2 * count:
            pair = os.pipe()
            (ends if min(pair) > 2 else standard).extend(pair)
    except OSError:
        close(*ends)
        raise
    finally:
        close(*standard)
    return ends


def close(*fds: int) -> None:
    for fd in fds:
        os.close(fd)


def signal_group(leader: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, number)


def describe(status: int) -> str:
    """A wait status in words."""
    code = os.waitstatus_to_exitcode(status)
    if code >= 0:
        return f"exited with code {code}"
    try:
        return f"killed by {signal.Signals(-code).name}"
    except ValueError:
        return f"killed by signal {-code}"


class Child(NamedTuple):
    pid: int
    lifeline: int  # closing it kills the child's group
    settled: int  # at its end once the child has dropped our descriptors and tied itself to us

    def settle(self) -> None:
        """Call this before stopping a child: until then it holds every lifeline open."""
        wait([self.settled], (), 1.0)


def fork(body: Callable[[], None], keep: Collection[int]) -> Child:
    """Run `body` in a child that has only the descriptors in `keep`. The caller reaps it."""
    tie, lifeline, settled, settling = ends = pipes(2)
    # Our signal handlers must not run in the child.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _DISPOSITIONS)
    try:
        pid = os.fork()
        if pid == 0:
            try:
                _detach({*keep, tie, settling})
                die_with(tie)
                os.close(settling)
                body()
                os._exit(0)
            except BaseException:
                show_traceback()
            finally:
                os._exit(1)
        # Both sides do this, so that the group exists whichever runs first.
        with suppress(ProcessLookupError, PermissionError):
            os.setpgid(pid, pid)
    except OSError:
        close(*ends)
        raise
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    close(tie, settling)
    return Child(pid, lifeline, settled)


def _detach(keep: set[int]) -> None:
    # Collecting the parent's objects would copy their pages, and close descriptors now ours.
    gc.freeze()
    os.setpgid(0, 0)
    signal.set_wakeup_fd(-1)
    for number, disposition in _DISPOSITIONS.items():
        signal.signal(number, disposition)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    null = os.open(os.devnull, os.O_RDWR)
    for fd in (0, 1) if debugging() else (0, 1, 2):
        os.dup2(null, fd)
        os.set_inheritable(fd, True)
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    for fd in _open_descriptors():
        if fd > 2 and fd not in keep:
            with suppress(OSError):  # One of them was the listing's own.
                os.close(fd)


def _open_descriptors() -> Iterable[int]:
    for folder in "/proc/self/fd", "/dev/fd":
        with suppress(OSError):
            return map(int, os.listdir(folder))
    return range(os.sysconf("SC_OPEN_MAX"))


def die_with(tie: int) -> None:
    """Have this process's group killed when the other end of the pipe `tie` closes."""
    if not linux.kill_group_on_close(tie):
        import subprocess

        quiet = subprocess.DEVNULL
        subprocess.run(["/bin/sh", "-c", _WATCHER], stdin=tie, stdout=quiet, stderr=quiet)
    elif wait([tie], (), 0):  # It had closed already.
        os.killpg(0, signal.SIGKILL)


class Reaper:
    """Reaps all the children of a single-threaded process. `fd` is readable when there is work."""

    def __init__(self) -> None:
        self.fd, wakeup = pipes(1)
        os.set_blocking(self.fd, False)
        os.set_blocking(wakeup, False)
        signal.signal(signal.SIGCHLD, lambda *_: None)
        signal.set_wakeup_fd(wakeup, warn_on_full_buffer=False)

    def ended(self) -> Iterator[tuple[int, int, float]]:
        """The pid, wait status and CPU time of each child that has ended."""
        drain(self.fd)
        with suppress(ChildProcessError):
            while (child := os.wait4(-1, os.WNOHANG))[0]:
                pid, status, used = child
                yield pid, status, used.ru_utime + used.ru_stime

    def finish(self, groups: Collection[int]) -> None:
        """Kill these process groups, and wait for those of their members that are ours."""
        for group in groups:
            signal_group(group, signal.SIGKILL)
        for group in groups:
            with suppress(ChildProcessError):
                while True:
                    os.waitpid(-group, 0)
