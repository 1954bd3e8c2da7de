"""`portfolio advance`: the problem as it stands part-way through a plan."""

import argparse
import json
import os
import sys

from portfolio.cli import arguments
from portfolio.display import say
from portfolio.errors import UsageError
from portfolio.situation import advance
from portfolio.trusted.read.files import load
from portfolio.trusted.task import SEMANTICS


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_task(parser)
    add = parser.add_argument
    add("plan", metavar="PLAN", help="the plan that is being carried out")
    add("--until", required=True, type=float, metavar="T", help="steps done, or the time reached")
    add("--rest", metavar="FILE", help="write the actions that have not started, on the new clock")
    add(
        "--semantics",
        choices=SEMANTICS,
        default="graphplan",
        help="which actions may share a step (default: %(default)s)",
    )
    arguments.add_epsilon(add)


def run(args: argparse.Namespace) -> int:
    task = [os.path.realpath(path) for path in (args.domain, args.problem) if path]
    if args.rest and os.path.realpath(args.rest) in task:
        raise UsageError(f"cannot write {args.rest}: it is a file of the task")
    settings = {"until": args.until, "semantics": args.semantics, "epsilon": args.epsilon}
    situation = advance(*arguments.task(args), load(args.plan), **settings)
    if args.rest:
        try:
            with open(args.rest, "wb") as file:
                file.write(situation.rest.data)
        except OSError as error:
            raise UsageError(f"cannot write {args.rest}: {error.strerror}") from None
    problem, rest = situation.problem.data.decode(), situation.rest.data.decode()
    if args.json:
        print(json.dumps({"problem": problem, "rest": rest, "notes": situation.notes}))
    else:
        sys.stdout.write(problem)
        for note in situation.notes:
            say(f"note: {note}", file=sys.stderr)
    return 0
