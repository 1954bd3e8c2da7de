"""The fork server's process: import once what jobs need, and always have a host ready.

Its standard input is a socket. It sends the pid and pipes of a spare host there, and another for
each byte that it receives. A host's lifeline goes with them, so jobs outlive a killed server.
"""

import gc
import importlib
import os
import pkgutil
import socket
from contextlib import suppress

from portfolio.trusted import address_space
from portfolio.workers import linux, process, resources
from portfolio.workers.channel import Writer, wait
from portfolio.workers.host import fork_host
from portfolio.workers.warm_up import warm_up

PID_SIZE = 8
_WARM_UPS = 10  # Python specialises a function after eight calls.


def serve(tie: int, preload: list[str]) -> None:
    process.die_with(tie)
    address_space.conserve()
    resources.raise_file_limit()
    gc.disable()
    for name in preload:
        _import(name)
    for _ in range(_WARM_UPS):
        warm_up(solving=True)
    gc.collect()
    linux.adopt_orphans()
    control = socket.socket(fileno=0)
    reaper = process.Reaper()
    status_pipes: dict[int, int] = {}  # for each host, the pipe on which to report its end
    try:
        _offer(control, status_pipes)
        while True:
            ready = wait([control.fileno(), reaper.fd], (), None)
            for pid, status, cpu in reaper.ended():
                if (status_pipe := status_pipes.pop(pid, None)) is not None:
                    Writer(status_pipe).post((status, cpu))
                    os.close(status_pipe)
            if control.fileno() in ready:
                if not control.recv(1):
                    break
                _offer(control, status_pipes)
    finally:
        reaper.finish(status_pipes)
        with suppress(ChildProcessError):
            while True:
                os.wait()  # for the workers of those hosts, which are ours now
    os._exit(0)


def _import(name: str) -> None:
    """A module that fails here fails again in the job that needs it, which can say so."""
    try:
        module = importlib.import_module(name.removesuffix(".*"))
    except Exception:
        process.show_traceback()
        return
    if name.endswith(".*"):
        for inner in pkgutil.iter_modules(module.__path__, f"{module.__name__}."):
            _import(inner.name)


def _offer(control: socket.socket, status_pipes: dict[int, int]) -> None:
    news, status_pipe = process.pipes(1)
    pid, ends = fork_host(warm=True)
    status_pipes[pid] = status_pipe
    socket.send_fds(control, [pid.to_bytes(PID_SIZE)], [*ends, news])
    process.close(*ends, news)
