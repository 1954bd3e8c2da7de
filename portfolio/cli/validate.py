"""`portfolio validate`: check any plan against a task."""

import argparse
import json
from typing import Any

from portfolio.cli import arguments
from portfolio.display import counted, say, text_up
from portfolio.result import plain
from portfolio.trusted.numbers import exact
from portfolio.trusted.plans.plan_file import parse_entries, parse_plan
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.files import load
from portfolio.trusted.read.model import Model, Source
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS

Report = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    arguments.add_task(parser)
    parser.add_argument("plan", metavar="PLAN", help="a sequential, parallel or timed plan")
    parser.add_argument(
        "--semantics",
        choices=SEMANTICS,
        default="graphplan",
        help="which actions may share a step (default: %(default)s)",
    )
    arguments.add_epsilon(parser.add_argument)


def run(args: argparse.Namespace) -> int:
    model = read_model(*arguments.task(args))
    report: Report = {"status": "valid", "message": ""}
    report |= dict.fromkeys(["semantics", "makespan", "actions", "duration", "end", "cost"])
    report |= dict.fromkeys(["step", "action", "atom"])
    try:
        if model.is_timed:
            _check_timed(model, load(args.plan), args.epsilon, report)
        else:
            _check_steps(model, load(args.plan), args.semantics, report)
    except InvalidPlan as failure:
        report |= {"status": "invalid", "message": str(failure)}
        report |= {"step": failure.step, "action": failure.action, "atom": failure.atom}
    if args.json:
        print(json.dumps(report))
    else:
        say(f"{report['status']}: {report['message']}")
    return 0 if report["status"] == "valid" else 1


def _check_steps(model: Model, plan: Source, semantics: str, report: Report) -> None:
    """Fills in the report, as far as the plan is valid."""
    steps = parse_plan(plan)
    count = sum(map(len, steps))
    report |= {"semantics": semantics, "makespan": len(steps), "actions": count}
    report["cost"] = plain(validate(model, steps, semantics))
    size = f"{counted(count, 'action')} in {counted(len(steps), 'step')}"
    report["message"] = f"{size}, under {semantics}"


def _check_timed(model: Model, plan: Source, epsilon: float, report: Report) -> None:
    from portfolio.trusted.plans.timed_validator import validate_timed, written_end

    entries = parse_entries(plan)
    report["actions"] = len(entries)
    entries, duration, cost = validate_timed(model, entries, exact(epsilon))
    end = written_end(entries)
    report |= {"duration": plain(duration), "end": plain(end), "cost": plain(cost)}
    times = f"duration {text_up(duration)} (as written, it ends at {text_up(end)})"
    report["message"] = f"{counted(len(entries), 'action')}, {times}"
