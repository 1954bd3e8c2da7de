"""`portfolio verify`."""

import argparse
import gc
import json
import os

from portfolio.cli import arguments
from portfolio.errors import InputError
from portfolio.trusted.read.reader import read_model


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERTIFICATE", help="the folder that solve wrote")
    arguments.add_task(parser)
    parser.add_argument("--checker", metavar="PROGRAM", help="check the proof with, say, drat-trim")


def _steps(count: int | None) -> str:
    return f"{count} step{'s' * (count != 1)}"


def run(args: argparse.Namespace) -> int:
    from portfolio.trusted.verify.certificate import Rejected, verify

    if not os.path.isdir(args.certificate):
        raise InputError(f"{args.certificate}: a certificate is a folder, and this is none")
    gc.disable()  # Millions of clauses make no cycles, but would be searched for them often.
    try:
        claim = verify(args.certificate, read_model(*arguments.task(args)), args.checker)
    except Rejected as error:
        answer = {"status": "rejected", "message": str(error)}
    else:
        shown = ["no plan of any length exists"]
        if claim.lower_bound is not None:
            shown = [f"the plan of {_steps(claim.makespan)} is valid"] * (
                claim.makespan is not None
            )
            shown.append(f"no plan has fewer than {_steps(claim.lower_bound)}")
        message = f"{', and '.join(shown)} ({claim.semantics})"
        answer = {"status": "verified", **claim._asdict(), "message": message}
    finally:
        gc.enable()
    print(json.dumps(answer) if args.json else f"{answer['status']}: {answer['message']}")
    return 0 if answer["status"] == "verified" else 1
