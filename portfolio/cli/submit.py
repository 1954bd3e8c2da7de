"""Queue a job on a daemon, and print its id."""

import argparse
import json

from portfolio.cli.arguments import add_job_options, add_task, job_options, task
from portfolio.cli.connection import add_connection, add_submission, connect, priority
from portfolio.display import escape


def configure(parser: argparse.ArgumentParser) -> None:
    add_task(parser)
    add_job_options(parser)
    add_connection(parser)
    add_submission(parser)
    parser.add_argument("--request-key", metavar="KEY", help="repeating a key gives the same job")


def run(args: argparse.Namespace) -> int:
    options, (domain, problem) = job_options(args), task(args)
    # A loop in a shell starts a process for each job, and is still one client.
    with connect(args, as_session=True) as client:
        job = client.submit(
            domain,
            problem,
            options,
            priority=priority(args),
            keep_certificate=not args.no_certificate,
            request_key=args.request_key,
        )
    print(json.dumps({"id": job}) if args.json else escape(job))
    return 0
