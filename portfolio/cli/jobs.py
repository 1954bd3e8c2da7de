"""List a daemon's jobs, newest first."""

import argparse
import json
import sys
import time
from itertools import islice

from portfolio.cli.connection import add_connection, connect
from portfolio.display import say, text_down, text_up
from portfolio.errors import UsageError
from portfolio.rpc.jobs import JobInfo

_ROW = "{:16}  {:19}  {:14}  {:>8}  {:>7}  {:>8}  {}"


def configure(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)
    parser.add_argument("--unfinished", action="store_true", help="only queued and running jobs")
    parser.add_argument(
        "--limit", type=int, default=50, metavar="N", help="0 for all (default: 50)"
    )


def _row(job: JobInfo) -> str:
    submitted = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(job.submitted))
    timed = job.duration_bound is not None
    bound, best = (job.duration_bound, job.duration) if timed else (job.lower_bound, job.makespan)
    known = "-" if bound is None else text_down(bound), "-" if best is None else text_up(best)
    state = job.status or job.state
    return _ROW.format(job.id, submitted, state, job.priority, *known, job.name)


def run(args: argparse.Namespace) -> int:
    if not 0 <= args.limit < sys.maxsize:
        raise UsageError(f"--limit must be 0 or a number of jobs, not {args.limit}")
    with connect(args) as client:
        listing = client.jobs(unfinished=args.unfinished)
        jobs = list(islice(listing, args.limit or None))
        more = next(listing, None) is not None
    if args.json:
        details = ("progress", "result")
        rows = [{k: v for k, v in vars(job).items() if k not in details} for job in jobs]
        print(json.dumps({"jobs": rows, "more": more}))
        return 0
    print(_ROW.format("ID", "SUBMITTED", "STATE", "PRIORITY", "BOUND", "MAKESPAN", "PROBLEM"))
    for job in jobs:
        say(_row(job))
    if more:
        print("older jobs are left out: see --limit", file=sys.stderr)
    return 0
