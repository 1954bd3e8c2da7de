"""`portfolio verify`."""

import argparse
import gc
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from portfolio import assumptions
from portfolio.cli import arguments
from portfolio.display import counted, escape, float_up, say, text_down, text_up
from portfolio.errors import InputError, UsageError
from portfolio.platforms import require_processes
from portfolio.result import duration_fields
from portfolio.trusted import address_space
from portfolio.trusted.certificate.manifest import Claim, TimedClaim
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.verify.certificate import Finding, Means, Rejected, examine
from portfolio.workers import resources

REDRAW = 0.2  # seconds
_MOST_CORES = 8  # by default, since each thread holds its own copy of the clauses


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("certificate", metavar="CERTIFICATE", help="the folder that solve wrote")
    arguments.add_task(parser)
    add("--checker", metavar="PROGRAM", help="check the proof with, say, drat-trim")
    add("--cores", type=int, metavar="N", help=f"default: all, up to {_MOST_CORES}")
    add("--time-limit", type=arguments.duration, metavar="TIME", help="90s, 10m (default: none)")
    add("--memory-limit", type=arguments.size, metavar="SIZE", help="512M, 4G (default: none)")


def run(args: argparse.Namespace) -> int:
    address_space.conserve()
    if not os.path.isdir(args.certificate):
        raise InputError(f"{args.certificate}: a certificate is a folder, and this is none")
    if args.cores is not None and args.cores < 1:
        raise UsageError(f"cores must be above zero, not {args.cores}")
    try:
        answer = {"status": "verified", **_describe(_examine(args))}
    except Rejected as error:
        answer = {"status": "rejected", "message": str(error), "assumes": [], "trusts": []}
    if args.json:
        print(json.dumps(answer))
    else:
        say(f"{answer['status']}: {answer['message']}")
    return 0 if answer["status"] == "verified" else 1


def _examine(args: argparse.Namespace) -> Finding:
    deadline = None if args.time_limit is None else time.monotonic() + args.time_limit
    cores = args.cores or min(_MOST_CORES, resources.capacity()[0])
    domain, problem = arguments.task(args)
    with ExitStack() as stack:
        terminal = stack.enter_context(_terminal())
        means = Means(args.checker, cores, _progress(terminal))

        def check() -> Finding:
            sys.setswitchinterval(0.0005)  # The proof's threads need the GIL briefly, and often.
            gc.disable()  # Millions of clauses make no cycles, but would be searched for them.
            try:
                model = read_model(domain, problem)
                finding = examine(args.certificate, model, means)
            finally:
                gc.enable()
            return finding._replace(assumes=finding.assumes + assumptions.of_task(model.notes))

        if deadline is None and args.memory_limit is None:
            return check()
        require_processes()
        from portfolio.cli.limits import run_limited
        from portfolio.scratch import scratch

        if args.checker:  # A check that is killed cannot remove its own copy of the formula.
            means = means._replace(scratch=stack.enter_context(scratch()))
        return run_limited(check, deadline, args.memory_limit, [terminal] if terminal else [])


@contextmanager
def _terminal() -> Iterator[int | None]:
    """A descriptor for one line of progress, which is gone afterwards. None if nobody looks."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield None
        return
    terminal = os.dup(sys.stderr.fileno())
    try:
        yield terminal
    finally:
        _progress(terminal)("", 0.0)
        os.close(terminal)


def _progress(terminal: int | None) -> Callable[[str, float], None]:
    due = time.monotonic()

    def show(doing: str, part: float) -> None:
        nonlocal due
        if terminal is not None and (not part or time.monotonic() >= due):
            due = time.monotonic() + REDRAW
            line = f"{doing} {part:.0%}" if part else doing
            os.write(terminal, f"\r\x1b[K{escape(line)}".encode())

    return show


def _describe(finding: Finding) -> dict[str, Any]:
    claim = finding.claim
    about = _about_time(claim, finding) if isinstance(claim, TimedClaim) else _about_steps(claim)
    return about | {"assumes": list(finding.assumes), "trusts": list(finding.trusts)}


def _about_steps(claim: Claim) -> dict[str, Any]:
    if claim.lower_bound is None:
        message = "no plan of any length exists"
    else:
        message = f"no plan has fewer than {counted(claim.lower_bound, 'step')}"
    if claim.makespan is not None:
        message = f"the plan of {counted(claim.makespan, 'step')} is valid, and {message}"
    return claim._asdict() | {"message": f"{message} ({claim.semantics})"}


def _about_time(claim: TimedClaim, finding: Finding) -> dict[str, Any]:
    duration, bound = claim.duration, claim.duration_bound
    if bound is None:
        message = "no plan of any duration exists"
    elif bound == duration and text_down(bound) != text_up(bound):
        message = "no plan ends earlier"  # Rounded apart, the two would seem to leave a gap.
    else:
        message = f"no plan ends before {text_down(bound)}"
    message += assumptions.among(finding.assumes)
    if duration is not None:
        valid = f"the plan of duration {text_up(duration)} is valid"
        if claim.epsilon * 1000 > 1:  # It also says how wrong a written duration may be.
            valid += f" to within {text_up(claim.epsilon)}"
        message = f"{valid}, and {message}"
    return {
        "claim": claim.claim,
        **duration_fields(duration, bound),
        "epsilon": float_up(claim.epsilon),
        "message": message,
    }
