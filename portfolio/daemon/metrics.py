"""Prometheus metrics, and the HTTP server for them."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import ThreadingHTTPServer
from typing import Any

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.exposition import MetricsHandler

from portfolio.daemon.descriptors import SCRAPERS
from portfolio.errors import UsageError
from portfolio.result import Status
from portfolio.rpc.address import Address

_registry = CollectorRegistry()
ProcessCollector(registry=_registry)

accepted = Counter("portfolio_jobs_accepted", "Jobs accepted", registry=_registry)
finished = Counter("portfolio_jobs_finished", "Jobs finished", ["status"], registry=_registry)
refused = Counter("portfolio_calls_refused", "Calls refused", ["code"], registry=_registry)
cpu = Counter("portfolio_job_cpu_seconds", "CPU time of finished jobs", registry=_registry)
duration = Histogram(
    "portfolio_job_seconds",
    "Time from a job's arrival to its end",
    buckets=(0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10000),
    registry=_registry,
)
jobs = Gauge("portfolio_jobs", "Unfinished jobs", ["state"], registry=_registry)
cores = Gauge("portfolio_cores", "Cores for all jobs together", registry=_registry)
granted = Gauge("portfolio_cores_granted", "Cores that jobs have now", registry=_registry)
memory = Gauge("portfolio_job_memory_bytes", "Memory that jobs use now", registry=_registry)
kept = Gauge("portfolio_kept_bytes", "Size of kept results and certificates", registry=_registry)

for _status in Status:
    finished.labels(_status.value)


class _Handler(MetricsHandler):
    registry = _registry
    timeout = 10


@contextmanager
def exporting(address: Address) -> Iterator[Address]:
    """Serve from the running event loop. The library's own server would poll twice a second."""
    if address.port is None:
        raise UsageError("metrics need an address of the form HOST:PORT")

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        timeout = 0
        places = threading.Semaphore(SCRAPERS)

        def verify_request(self, *_: object) -> bool:
            return self.places.acquire(blocking=False)

        def finish_request(self, request: Any, client_address: Any) -> None:
            try:
                super().finish_request(request, client_address)
            finally:
                self.places.release()

        def handle_error(self, *_: object) -> None:
            """A scraper that hangs up is no news."""

    try:
        server = Server((address.host, address.port), _Handler)
    except OSError as error:
        raise UsageError(f"cannot serve metrics on {address}: {error.strerror}") from None
    loop = asyncio.get_running_loop()
    with server:
        loop.add_reader(server, server.handle_request)
        try:
            yield address._replace(port=server.server_port)
        finally:
            loop.remove_reader(server)
