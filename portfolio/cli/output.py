"""Show a result, and write the files that were asked for."""

import argparse
import math
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from portfolio.display import say
from portfolio.errors import UsageError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from portfolio.result import Progress, Result

FAULTS = ("input_error", "internal_error", "unsupported")


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse now what could not be written after hours of search."""
    names = "domain", "problem", "config", "start_from", "stay_near"
    inputs = [getattr(args, name, None) for name in names]
    if args.plan_file == "-" and args.json:
        raise UsageError("--plan-file - and --json cannot both have standard output")
    for path in filter(None, (None if _prints_plan(args) else args.plan_file, args.report)):
        folder = os.path.dirname(path) or "."
        if os.path.isdir(path):
            raise UsageError(f"cannot write {path}: it is a folder")
        if not os.path.isdir(folder):
            raise UsageError(f"cannot write {path}: there is no folder {folder}")
        if not os.access(path if os.path.exists(path) else folder, os.W_OK):
            raise UsageError(f"cannot write {path}: permission denied")
        if os.path.realpath(path) in [os.path.realpath(x) for x in inputs if isinstance(x, str)]:
            raise UsageError(f"cannot write {path}: it is an input of this job")
    if args.plan_file and args.plan_file == args.report != os.devnull:
        raise UsageError(f"cannot write both the plan and the report to {args.report}")
    if args.certificate and os.path.isfile(args.certificate):
        raise UsageError(f"cannot write a certificate to {args.certificate}: it is not a folder")


def _prints_plan(args: argparse.Namespace) -> bool:
    """POPF's callers read its standard output, so that is where its format goes by default."""
    implied = args.plan_format == "popf" and not args.plan_file and not args.json
    return implied or args.plan_file == "-"


def progress_view(
    args: argparse.Namespace,
) -> "AbstractContextManager[Callable[[Progress | Result], None] | None]":
    terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    if not (terminal or args.progress):
        return nullcontext()
    from portfolio.cli.live import LiveView

    return LiveView(terminal)


def finish(result: "Result", args: argparse.Namespace) -> int:
    failures = _write_files(result, args)
    if args.json:
        import json

        print(json.dumps(result.to_json(brief=args.brief)))
    elif result.status in FAULTS:
        say(f"portfolio: {result.message}", file=sys.stderr)
    elif _prints_plan(args):
        # Standard output is a plan file. Editors show anything on standard error as a fault.
        plan = _plan_text(result, args.plan_format)
        if sys.stdout.isatty():
            say(*plan.splitlines())
        else:
            sys.stdout.write(plan)  # A program needs the names as they are.
        if result.exit_code or result.explanation or result.notes:
            say(*_summary(result, args.certificate), file=sys.stderr)
    else:
        say(*_steps(result), *_summary(result, args.certificate))
    for failure in failures:
        say(f"portfolio: {failure}", file=sys.stderr)
    return 32 if failures else result.exit_code


def _plan_text(result: "Result", form: str) -> str:
    from portfolio.plan_text import format_plan, format_popf, format_timed

    if result.timed_plan is not None:
        return (
            _as_popf(result.timed_plan, result.wall_time) if form == "popf" else result.timed_plan
        )
    if result.steps is None:
        return ""
    if form == "popf":
        return format_popf(result.steps, result.wall_time)
    return format_timed(result.steps) if form == "timed" else format_plan(result.steps)


def _as_popf(timed_plan: str, seconds: float) -> str:
    from portfolio.plan_text import format_entries_popf
    from portfolio.trusted.plans.plan_file import parse_entries
    from portfolio.trusted.plans.timed_plan import TimedPlan
    from portfolio.trusted.read.model import Source

    entries = parse_entries(Source("plan", timed_plan.encode()))
    return format_entries_popf(TimedPlan(entries, 0, None), seconds)


def _write_files(result: "Result", args: argparse.Namespace) -> list[str]:
    from portfolio.result import has_plan

    files = []
    if args.plan_file and has_plan(result) and not _prints_plan(args):
        files.append((args.plan_file, _plan_text(result, args.plan_format)))
    if args.report:
        from portfolio.report.page import render

        title = getattr(args, "problem", None) or getattr(args, "job", "")
        files.append((args.report, render(result, os.path.basename(title))))
    failures = []
    for path, text in files:
        try:
            with open(path, "w", encoding="utf-8", errors="replace") as file:
                file.write(text)
        except OSError as error:
            failures.append(f"cannot write {path}: {error.strerror}")
    return failures


def _steps(result: "Result") -> list[str]:
    lines = [line for line in (result.timed_plan or "").splitlines() if not line.startswith(";")]
    for number, step in enumerate(result.steps or (), 1):
        lines += [f"step {number}", *(f"  {action}" for action in step)]
    return [*lines, ""] if lines else []


def _is_news(cost: float, result: "Result") -> bool:
    """A cost is not if it is the plan's number of actions, or its duration before rounding."""
    actions = len(result.schedule or ()) + sum(map(len, result.steps or ()))
    rounded = cost, math.nextafter(cost, math.inf) if isinstance(cost, float) else cost
    return cost != actions and result.duration not in rounded


def _summary(result: "Result", certificate: str | None) -> list[str]:
    from portfolio.result import brief

    lines = [f"{result.status}: {result.message}"]
    if result.explanation:
        lines.append(f"why: {result.explanation.text}")
    if result.cost is not None and (result.cost_optimal or _is_news(result.cost, result)):
        proved = ", and no plan of this length has a better one" if result.cost_optimal else ""
        lines.append(f"cost: {brief(result.cost)}{proved}")
    if result.dropped is not None:
        lines.append(f"changes: {result.dropped} dropped, {result.added} added")
        lines += [f"  - {action}" for action in result.dropped_actions]
        lines += [f"  + {action}" for action in result.added_actions]
    if result.structure:
        lines.append(f"structure: {result.structure}")
    members = {"found": result.found_by, "proved": result.proved_by}
    credits = [f"{deed} by {member}" for deed, member in members.items() if member]
    credits.append(f"{result.wall_time:.2f} s, {result.cpu_time:.2f} s of CPU")
    lines.append(", ".join(credits))
    if result.certified and certificate:
        lines.append(f"certificate: {certificate}")
    if result.verified:
        lines.append("the certificate was verified")
    return lines + [f"note: {note}" for note in result.notes]
