"""A real daemon on loopback that can be killed and restarted, for scripts and tests."""

import http.client
import json
import os
import signal
import ssl
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import psutil

from portfolio import Client, Source

T = TypeVar("T")
PORTFOLIO = str(Path(sys.executable).with_name("portfolio"))
_MARK = "PORTFOLIO_DAEMON_UNDER_TEST"


def until(condition: Callable[[], T | None], seconds: float = 60) -> T:
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"still false after {seconds} s: {condition}")
        time.sleep(0.01)
    return value


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self) -> Any:
        return json.loads(self.body)


def job_request(files: tuple[Source, Source], **fields: object) -> dict[str, object]:
    """The body with which HTTP asks for a job."""
    domain, problem = ({"name": file.name, "text": file.data.decode()} for file in files)
    return {"domain": domain, "problem": problem, **fields}


class Daemon:
    """Keeps its state, its settings and its log in `folder`, and its addresses over restarts."""

    def __init__(
        self,
        folder: Path,
        *arguments: object,
        settings: str = "",
        listen: str = "127.0.0.1:0",
        prefix: Sequence[str] = (),
    ) -> None:
        folder.mkdir(exist_ok=True)
        self.state = folder / "state"
        self.address = listen
        self.metrics = self.http = ""
        self._log = folder / "log"
        (folder / "daemon.toml").write_text(f"version = 1\n{settings}")
        self._command = [*prefix, PORTFOLIO, "serve", "--json", "--state-dir", str(self.state)]
        self._command += ["--settings", str(folder / "daemon.toml"), *map(str, arguments)]
        self.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop()
        finally:
            self.process.kill()

    def start(self) -> None:
        page = ["--http", self.http] if self.http else []
        with self._log.open("a") as log:
            self.process = subprocess.Popen(
                [*self._command, "--listen", self.address, *page],
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | {_MARK: str(self.state)},
            )
        assert self.process.stdout
        with self.process.stdout as output:
            ready = json.loads(output.readline() or "{}")
        if "address" not in ready:
            self.process.wait()
            raise RuntimeError(f"the daemon did not start: {ready or self._log.read_text()}")
        self.address, self.metrics = ready["address"], ready.get("metrics", "")
        self.http = ready.get("http", "")

    def stop(self, how: signal.Signals = signal.SIGTERM) -> int:
        self.process.send_signal(how)
        return self.process.wait(60)

    def restart(self, how: signal.Signals = signal.SIGKILL) -> None:
        self.stop(how)
        self.start()

    def client(self, **settings: Any) -> Client:
        return Client(self.address, **settings)

    def call(
        self,
        path: str,
        body: object = None,
        headers: dict[str, str] | None = None,
        tls: ssl.SSLContext | None = None,
    ) -> Answer:
        """One request over HTTP: a POST if it has a body, which is JSON unless it is bytes."""
        connection = (
            http.client.HTTPSConnection(self.http, timeout=120, context=tls)
            if tls
            else http.client.HTTPConnection(self.http, timeout=120)
        )
        with closing(connection):
            if body is None:
                connection.request("GET", path, headers=headers or {})
            else:
                data = body if isinstance(body, bytes) else json.dumps(body).encode()
                headers = {"Content-Type": "application/json"} | (headers or {})
                connection.request("POST", path, data, headers)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())

    def helpers(self) -> list[psutil.Process]:
        """The fork server, the hosts and the workers."""
        return psutil.Process(self.process.pid).children(recursive=True)

    def workers(self) -> list[psutil.Process]:
        found = []
        for server in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                for host in server.children():
                    found += host.children()
        return found

    def survivors(self) -> list[int]:
        """Every living process that came from this daemon, orphans included."""
        return [
            process.pid
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get(_MARK) == str(self.state)
        ]

    def log(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self._log.read_text().splitlines()]
