"""`portfolio solve`."""

import argparse
import os
import signal
from contextlib import ExitStack
from importlib import import_module

from portfolio.cli import arguments
from portfolio.cli.connection import add_connection, refuse_daemon_options
from portfolio.cli.output import check_outputs, finish, progress_view
from portfolio.coordinator.staging import deliver, staging
from portfolio.errors import UsageError
from portfolio.platforms import require_processes
from portfolio.protocol import Backend, Load, is_usual


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_task(parser)
    arguments.add_job_options(parser)
    arguments.add_outputs(parser)
    add_connection(parser, optional=True)
    parser.add_argument("--ray", metavar="ADDRESS", help="run on a Ray cluster; `local` starts one")


def run(args: argparse.Namespace) -> int:
    if args.server is not None:
        if args.ray:
            raise UsageError("--ray is the daemon's choice: give it to `serve`")
        from portfolio.cli import remote

        return remote.solve(args)
    refuse_daemon_options(args)
    require_processes()
    domain, problem = arguments.task(args)
    plans = arguments.plans(args)
    check_outputs(args)
    _on_stop(signal.default_int_handler)
    with ExitStack() as stack:
        folder = stack.enter_context(staging(args.certificate, args.check))
        backend = _backend(args.ray, stack)
        # The host starts on the task while this process is still importing the coordinator.
        proofs = folder and os.path.join(folder, "proofs")
        if proofs:
            os.mkdir(proofs)
        stack.callback(backend.close)
        backend.open(proofs)
        task = domain, problem, args.semantics
        usual = is_usual(args.config, args.encoding, args.solver)
        settings = args.memory_limit, args.epsilon, usual, args.time_limit
        first, near = plans["start_from"], plans["stay_near"]
        backend.send(Load(*task, folder is not None, first, *settings, near))

        if args.json:
            import_module("json")
        from portfolio import config
        from portfolio.coordinator.job import Job, Request

        request = Request(domain, problem, arguments.job_options(args, plans), folder is not None)
        config.resolve(request.options)
        with progress_view(args) as show:
            job = Job(request, backend, folder=folder, on_progress=show)
            _on_stop(lambda *_: job.cancel())
            result = job.run(loaded=True)
            assert result, "only a daemon suspends jobs"
            if show:
                show(result)
        deliver(folder, args.certificate, result.certified)
    return finish(result, args)


def _on_stop(handler: "signal._HANDLER") -> None:
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, handler)


def _backend(ray: str | None, stack: ExitStack) -> Backend:
    if ray is None:
        from portfolio.workers.local import LocalBackend

        return LocalBackend()
    from portfolio.workers.ray import Cluster

    cluster = Cluster(ray)
    stack.callback(cluster.close)
    return cluster.backend()
