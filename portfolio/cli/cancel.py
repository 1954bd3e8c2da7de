"""End a daemon's job, keeping its best plan and bound so far."""

import argparse
import json

from portfolio.cli.connection import add_connection, connect
from portfolio.display import text_down, text_up
from portfolio.result import Status, standing


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the id that submit printed")
    add_connection(parser)


def run(args: argparse.Namespace) -> int:
    with connect(args) as client:
        result = client.cancel(args.job)
    if args.json:
        print(json.dumps(result.to_json(brief=args.brief)))
    elif result.status is Status.CANCELLED:
        bound, best = standing(result)
        length = "makespan" if result.duration is None else "duration"
        plan = "no plan" if best is None else f"{length} {text_up(best)}"
        print(f"cancelled, with lower bound {text_down(bound)} and {plan}")
    else:
        print(f"the job had already ended: {result.status}")
    return 0
