"""End a daemon's job, keeping its best plan and bound so far."""

import argparse
import json

from portfolio.cli.connection import add_connection, connect
from portfolio.result import Status


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the id that submit printed")
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args) as client:
        result = client.cancel(args.job)
    if args.json:
        print(json.dumps(result.to_json()))
    elif result.status is Status.CANCELLED:
        plan = "no plan" if result.makespan is None else f"makespan {result.makespan}"
        print(f"cancelled, with lower bound {result.lower_bound} and {plan}")
    else:
        print(f"the job had already ended: {result.status}")
    return 0
