"""`portfolio solve --server`."""

import argparse
import dataclasses
from contextlib import closing
from typing import TYPE_CHECKING

from portfolio.cli.arguments import job_options, task
from portfolio.cli.connection import connect, priority
from portfolio.cli.output import check_outputs, finish, progress_view
from portfolio.errors import UsageError
from portfolio.result import Result
from portfolio.rpc.download import check_target

if TYPE_CHECKING:
    from portfolio.client import Client


def solve(args: argparse.Namespace) -> int:
    if args.no_certificate and args.certificate:
        raise UsageError("--certificate and --no-certificate contradict each other")
    options, (domain, problem) = job_options(args), task(args)
    check_outputs(args)
    check_target(args.certificate)
    with connect(args) as client:
        job = None
        updates = client._solving(domain, problem, options, priority(args), not args.no_certificate)
        try:
            with progress_view(args) as show, closing(updates):
                for job in updates:
                    if show and (update := job.result or job.progress):
                        show(update)
        except KeyboardInterrupt:
            if job is None:
                raise
        assert job
        return conclude(client, job.id, job.result or client.cancel(job.id), args)


def conclude(client: "Client", job: str, result: Result, args: argparse.Namespace) -> int:
    if args.certificate and result.certified:
        client.fetch_certificate(job, args.certificate)
    elif args.certificate:
        notes = (*result.notes, "the daemon has no certificate for this job")
        result = dataclasses.replace(result, notes=notes)
    return finish(result, args)
