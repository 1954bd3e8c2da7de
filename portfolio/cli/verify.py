"""`portfolio verify`."""

import argparse
import gc
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from portfolio.cli import arguments
from portfolio.errors import InputError, UsageError
from portfolio.result import brief, plain
from portfolio.trusted.certificate.manifest import Claim, TimedClaim
from portfolio.trusted.read.reader import read_model
from portfolio.workers import resources

REDRAW = 0.2  # seconds


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="the folder that solve wrote")
    arguments.add_task(parser)
    parser.add_argument("--checker", metavar="PROGRAM", help="check the proof with, say, drat-trim")
    parser.add_argument("--cores", type=int, metavar="N", help="default: all, up to 8")


def _steps(count: int | None) -> str:
    return f"{count} step{'s' * (count != 1)}"


def _about_steps(claim: Claim) -> dict[str, Any]:
    shown = ["no plan of any length exists"]
    if claim.lower_bound is not None:
        shown = [f"the plan of {_steps(claim.makespan)} is valid"] * (claim.makespan is not None)
        shown.append(f"no plan has fewer than {_steps(claim.lower_bound)}")
    return claim._asdict() | {"message": f"{', and '.join(shown)} ({claim.semantics})"}


def _about_time(claim: TimedClaim) -> dict[str, Any]:
    duration, bound = plain(claim.duration), plain(claim.duration_bound)
    shown = [] if duration is None else [f"the plan of duration {brief(duration)} is valid"]
    if shown and claim.epsilon * 1000 > 1:  # It also says how wrong a written duration may be.
        shown[0] += f" to within {brief(plain(claim.epsilon))}"
    none = "no plan of any duration exists"
    shown.append(none if bound is None else f"no plan ends before {brief(bound)}")
    return {
        "claim": claim.claim,
        "duration": duration,
        "duration_bound": bound,
        "epsilon": plain(claim.epsilon),
        "message": ", and ".join(shown),
    }


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """One line on a terminal, which is gone afterwards."""
    terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    due = time.monotonic()

    def show(doing: str, part: float) -> None:
        nonlocal due
        if terminal and (not part or time.monotonic() >= due):
            due = time.monotonic() + REDRAW
            print(
                f"\r\x1b[K{doing}{f' {part:.0%}' * bool(part)}", end="", file=sys.stderr, flush=True
            )

    try:
        yield show
    finally:
        show("", 0.0)


def run(args: argparse.Namespace) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or NumPy starts a thread for each core, unused here
    from portfolio.trusted.verify.certificate import Means, Rejected, verify

    if not os.path.isdir(args.certificate):
        raise InputError(f"{args.certificate}: a certificate is a folder, and this is none")
    if args.cores is not None and args.cores < 1:
        raise UsageError(f"cores must be above zero, not {args.cores}")
    cores = args.cores or min(8, resources.capacity()[0])  # Each holds its own copy of the clauses.
    gc.disable()  # Millions of clauses make no cycles, but would be searched for them often.
    sys.setswitchinterval(0.0005)  # The proof's threads need the GIL briefly, and often.
    try:
        with _progress() as show:
            model = read_model(*arguments.task(args))
            claim = verify(args.certificate, model, Means(args.checker, cores, show))
    except Rejected as error:
        answer = {"status": "rejected", "message": str(error)}
    else:
        about = _about_time(claim) if isinstance(claim, TimedClaim) else _about_steps(claim)
        answer = {"status": "verified", **about}
    finally:
        gc.enable()
    print(json.dumps(answer) if args.json else f"{answer['status']}: {answer['message']}")
    return 0 if answer["status"] == "verified" else 1
