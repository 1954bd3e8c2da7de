"""`portfolio validate`: check any plan against a task."""

import argparse
import json

from portfolio.cli import arguments
from portfolio.trusted.plans.plan_file import parse_plan
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.files import load
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_task(parser)
    parser.add_argument("plan", metavar="PLAN", help="a sequential, parallel or timed plan")
    parser.add_argument(
        "--semantics",
        choices=SEMANTICS,
        default="graphplan",
        help="which actions may share a step (default: %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    model = read_model(*arguments.task(args))
    steps = parse_plan(load(args.plan))
    count = sum(map(len, steps))
    failure = None
    try:
        validate(model, steps, args.semantics)
    except InvalidPlan as error:
        failure = error
    status = "invalid" if failure else "valid"
    size = f"{count} action{'s' * (count != 1)} in {len(steps)} step{'s' * (len(steps) != 1)}"
    message = str(failure or f"{size}, under {args.semantics}")
    report = {
        "status": status,
        "message": message,
        "semantics": args.semantics,
        "makespan": len(steps),
        "actions": count,
        "step": failure and failure.step,
        "action": failure and failure.action,
        "atom": failure and failure.atom,
    }
    print(json.dumps(report) if args.json else f"{status}: {message}")
    return 1 if failure else 0
