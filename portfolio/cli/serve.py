"""Run the daemon, which keeps jobs on disk and shares the machine between them."""

import argparse
import dataclasses
import json
import os
import sys
from contextlib import closing

from portfolio.cli.arguments import size
from portfolio.daemon.settings import Settings, read_settings
from portfolio.display import say
from portfolio.errors import UsageError
from portfolio.trusted import address_space


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--settings", metavar="FILE", help="a TOML file of limits; options here override it")
    add("--listen", metavar="ADDRESS", help=f"HOST:PORT or unix:PATH (default: {Settings.listen})")
    add("--state-dir", metavar="DIR", help="holds the jobs (default: ~/.local/state/portfolio)")
    add("--cores", type=int, metavar="N", help="for all jobs together")
    add("--memory-limit", type=size, metavar="SIZE", help="for all jobs together")
    add("--ray", metavar="ADDRESS", help="run the workers on this Ray cluster")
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
    address_space.conserve()
    os.umask(0o077)  # for the store, the workers' files and a Unix socket
    if settings.tls_cert and os.environ.get("GRPC_VERBOSITY", "NONE").upper() != "DEBUG":
        from portfolio.daemon import handshakes

        handshakes.watch()
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")  # its lines are not JSON

    def on_ready(addresses: dict[str, str]) -> None:
        say(json.dumps(addresses) if args.json else f"listening on {addresses['address']}")
        sys.stdout.flush()

    if settings.ray:
        from portfolio.daemon.server import serve
        from portfolio.workers.ray import Cluster

        with closing(Cluster(settings.ray)) as cluster:
            serve(settings, cluster.backend, cluster.capacity, on_ready)
        return 0

    from portfolio.workers.forkserver import ForkServer
    from portfolio.workers.local import LocalBackend
    from portfolio.workers.resources import capacity

    machine = capacity()

    class Backend(LocalBackend):
        def capacity(self) -> tuple[int, int]:
            return machine  # reading the cgroups again would cost each job a millisecond

    with closing(ForkServer()) as hosts:  # before gRPC has any thread
        from portfolio.daemon.server import serve

        serve(settings, lambda: Backend(hosts), lambda: machine, on_ready)
    return 0
