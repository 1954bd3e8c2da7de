"""Run the daemon, which keeps jobs on disk and shares the machine between them."""

import argparse
import dataclasses
import importlib.util
import json
import os
import sys
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from portfolio.cli.arguments import size
from portfolio.daemon.settings import Settings, read_settings
from portfolio.display import say
from portfolio.errors import Unsupported, UsageError
from portfolio.trusted import address_space

if TYPE_CHECKING:
    from portfolio.protocol import Backend


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--settings", metavar="FILE", help="a TOML file of limits; options here override it")
    add("--listen", metavar="ADDRESS", help=f"HOST:PORT or unix:PATH (default: {Settings.listen})")
    add("--state-dir", metavar="DIR", help="holds the jobs (default: ~/.local/state/portfolio)")
    add("--cores", type=int, metavar="N", help="for all jobs together")
    add("--memory-limit", type=size, metavar="SIZE", help="for all jobs together")
    add("--ray", metavar="ADDRESS", help="run the workers on this Ray cluster")
    add("--http", dest="http_listen", metavar="HOST:PORT", help="also serve JSON and a live page")
    add("--metrics", dest="metrics_listen", metavar="HOST:PORT", help="serve Prometheus metrics")
    add = parser.add_argument_group("security").add_argument
    add("--token-file", metavar="FILE", help="callers must send the token in this file")
    add("--tls-cert", metavar="FILE", help="the daemon's TLS certificate")
    add("--tls-key", metavar="FILE", help="its private key")
    add("--client-ca", metavar="FILE", help="callers need a certificate from this authority")
    add("--insecure", action="store_true", default=None, help="let anyone in, on any address")


def _settings(args: argparse.Namespace) -> Settings:
    if args.cores is not None and args.cores < 1:
        raise UsageError(f"cores must be above zero, not {args.cores}")
    given = {field.name: getattr(args, field.name, None) for field in dataclasses.fields(Settings)}
    settings = read_settings(args.settings) if args.settings else Settings()
    return dataclasses.replace(settings, **{k: v for k, v in given.items() if v is not None})


def run(args: argparse.Namespace) -> int:
    settings = _settings(args)
    if settings.http_listen and not importlib.util.find_spec("aiohttp"):
        raise Unsupported("--http needs aiohttp: run pip install '.[http]' in the source folder")
    address_space.conserve()
    os.umask(0o077)  # for the store, the workers' files and a Unix socket
    if settings.tls_cert and os.environ.get("GRPC_VERBOSITY", "NONE").upper() != "DEBUG":
        from portfolio.daemon import handshakes

        handshakes.watch()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its lines are not JSON

    def on_ready(addresses: dict[str, str]) -> None:
        lines = [f"listening on {addresses['address']}"]
        if "http" in addresses:
            scheme = "https" if settings.tls_cert else "http"
            lines.append(f"the page is at {scheme}://{addresses['http']}/")
        say(*([json.dumps(addresses)] if args.json else lines))
        sys.stdout.flush()

    def serve(backend: "Callable[[], Backend]", capacity: Callable[[], tuple[int, int]]) -> None:
        from portfolio.daemon import server

        if settings.http_listen:
            from portfolio.web.server import serving

            server.serve(settings, backend, capacity, on_ready, serving)
        else:
            server.serve(settings, backend, capacity, on_ready)

    if settings.ray:
        from portfolio.workers.ray import Cluster

        with closing(Cluster(settings.ray)) as cluster:
            serve(cluster.backend, cluster.capacity)
        return 0

    from portfolio.workers.forkserver import ForkServer
    from portfolio.workers.local import LocalBackend
    from portfolio.workers.resources import capacity

    machine = capacity()

    class MeasuredBackend(LocalBackend):
        def capacity(self) -> tuple[int, int]:
            return machine  # reading the cgroups again would cost each job a millisecond

    with closing(ForkServer()) as hosts:  # before gRPC has any thread
        serve(lambda: MeasuredBackend(hosts), lambda: machine)
    return 0
