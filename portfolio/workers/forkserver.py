"""Get hosts from a fresh interpreter, for callers that have threads or gRPC and must not fork."""

import atexit
import os
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from portfolio.workers import interpreter, process
from portfolio.workers.channel import wait
from portfolio.workers.forkserver_main import PID_SIZE
from portfolio.workers.handle import HostHandle, Parent
from portfolio.workers.host import HostPipes

#: What a job on the default portfolio imports. A name that ends in `.*` takes in a whole package.
#: Members that start late are left out: numpy would slow every fork and every exit.
PRELOAD = (
    "portfolio.trusted.read.*",
    "portfolio.trusted.ground.*",
    "fast_downward.translate.sccs",
    "portfolio.analysis.*",
    "portfolio.analysis.bulk.reach",
    "portfolio.encodings.tuned.encoding",
    "portfolio.members.cooperative",
    "portfolio.members.old_plan",
    "portfolio.members.prepare",
    "portfolio.members.proofs",
    "portfolio.members.sat",
    "portfolio.solvers.native",
    "portfolio.solvers.stream",
    "portfolio.trusted.linking",
    "portfolio.trusted.plans.validator",
)
_PATIENCE = 30.0  # for a server to start, on a machine that is very busy
_GRACE = 2.0
_TRIES = 5


class ForkServer:
    """Starts at once, without waiting until it is ready. Any thread may use it."""

    RETRY = 0.05  # the longest to wait for `fds` before asking again

    def __init__(self, preload: Sequence[str] = PRELOAD) -> None:
        self._preload = list(preload)
        self._lock = threading.Lock()
        self._closed = False
        self._failures = 0  # since a host was last handed out
        self._server: _Server | None = _Server(self._preload)

    @property
    def fds(self) -> list[int]:
        """Readable when a spare may have come. Another thread may take it, or end the server."""
        server = self._server
        return [server.fd] if server else []

    def spare(self) -> HostHandle | None:
        """Take the spare host, and have another forked. Never waits: None means ask again.

        Raises OSError if there is none to get.
        """
        with self._lock:
            if self._closed:
                raise OSError("the fork server is closed")
            while self._failures < _TRIES:
                self._server = self._server or _Server(self._preload)
                try:
                    host = self._server.take()
                except (ConnectionError, TimeoutError):
                    self._server.stop(grace=0)
                    self._server = None
                else:
                    if host is None:
                        return None
                    if not wait([host.events.fd], (), 0):
                        self._failures = 0
                        return host
                    host.end(gently=False)  # It was killed while it waited.
                self._failures += 1
            self._failures = 0
            raise OSError("the fork server keeps failing; set PORTFOLIO_DEBUG=1 to see why")

    def host(self) -> HostHandle:
        """As `spare`, for a caller that has no limits to enforce while it waits."""
        while (host := self.spare()) is None:
            wait(self.fds, (), self.RETRY)
        return host

    def close(self) -> None:
        """End the server and all its hosts, and wait until they are gone."""
        with self._lock:
            self._closed = True
            if self._server is not None:
                self._server.stop(_GRACE)
                self._server = None


class _Server:
    """One run of the server process."""

    def __init__(self, preload: list[str]) -> None:
        tie, self._lifeline, self._gone, alive = ends = process.pipes(2)
        try:
            self._socket, theirs = socket.socketpair()
            with theirs:
                self._process = subprocess.Popen(
                    interpreter.command("portfolio.workers.forkserver_main", "serve", tie, preload),
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=None if process.debugging() else subprocess.DEVNULL,
                    pass_fds=(tie, alive),
                    start_new_session=True,
                )
        except OSError:
            process.close(*ends)
            raise
        process.close(tie, alive)
        self.fd = self._socket.fileno()
        self._awaited_since: float | None = None

    def resume(self) -> None:
        """Undo a SIGSTOP from outside."""
        self._process.send_signal(signal.SIGCONT)

    def take(self) -> HostHandle | None:
        # As a rule the spare's pipes are in the socket already, so this costs no round trip.
        if not wait([self.fd], (), 0):
            self._awaited_since = self._awaited_since or time.monotonic()
            if time.monotonic() > self._awaited_since + _PATIENCE:
                raise TimeoutError
            self.resume()
            return None
        self._awaited_since = None
        self._socket.sendall(b"+")
        data, fds, _, _ = socket.recv_fds(self._socket, PID_SIZE, 4)
        if len(fds) < 4:
            process.close(*fds)
            raise OSError("too many open files") if data else ConnectionError()
        for fd in fds:
            os.set_inheritable(fd, False)
        return HostHandle(int.from_bytes(data), HostPipes(*fds[:3]), Parent(fds[3], self.resume))

    def stop(self, grace: float) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
        self.resume()
        wait([self._gone], (), grace)  # Popen.wait would poll
        self._process.kill()
        self._process.wait()
        self._socket.close()
        process.close(self._lifeline, self._gone)


_shared: dict[int, ForkServer] = {}  # by pid: a forked copy of this process needs its own
_sharing = threading.Lock()


def shared() -> ForkServer:
    """This process's own server, started at first use and closed at exit."""
    with _sharing:
        pid = os.getpid()
        if pid not in _shared:
            _shared[pid] = ForkServer()
        return _shared[pid]


@atexit.register
def _close_shared() -> None:
    if server := _shared.get(os.getpid()):
        server.close()
