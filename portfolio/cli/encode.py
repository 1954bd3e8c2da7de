"""`portfolio encode`: write the formula of one horizon."""

import argparse
import json
import sys

from portfolio.cli import arguments
from portfolio.display import escape
from portfolio.encodings import ENCODINGS
from portfolio.errors import UsageError
from portfolio.study.formula import Formula, analysed, build, settings_for
from portfolio.trusted.task import SEMANTICS


def add_formula(parser: argparse.ArgumentParser, encoding: str) -> None:
    """The arguments that `analyze` has too."""
    arguments.add_task(parser)
    parser.add_argument(
        "--encoding",
        default=encoding,
        metavar="NAME",
        help=f"{', '.join(ENCODINGS)} (default: {encoding})",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a setting of the encoding, such as amo=linear; may be repeated",
    )
    parser.add_argument(
        "--semantics", choices=SEMANTICS, default="graphplan", help="which actions may share a step"
    )


def count(text: str) -> int:
    if not text.isdecimal() or int(text) >= 1 << 31:
        raise argparse.ArgumentTypeError(f"expected a whole number below 2^31, not {text!r}")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add_formula(parser, "tuned")
    parser.add_argument("--horizon", type=count, required=True, metavar="N", help="number of steps")
    parser.add_argument(
        "--map", metavar="FILE", help="write each variable's kind, time and name, tab-separated"
    )


def run(args: argparse.Namespace) -> int:
    settings = settings_for(args.encoding, args.set)
    analysis = analysed(*arguments.task(args), args.semantics)
    formula = Formula(build(analysis, args.encoding, settings), args.horizon)
    formula.check_size()
    if args.map:
        _write_map(formula, args.map)
    if args.json:
        clauses = [clause for block in formula.blocks() for clause in block.clauses()]
        meanings = [{"kind": k, "time": t, "name": name} for _, k, t, name in formula.meanings()]
        print(json.dumps({"horizon": args.horizon, "variables": meanings, "clauses": clauses}))
    else:
        sys.stdout.writelines(formula.dimacs())
    return 0


def _write_map(formula: Formula, path: str) -> None:
    try:
        with open(path, "w", encoding="utf-8") as file:
            file.write("variable\tkind\ttime\tname\n")
            file.writelines(
                f"{v}\t{kind}\t{time}\t{escape(name)}\n"
                for v, kind, time, name in formula.meanings()
            )
    except OSError as error:
        raise UsageError(f"{path}: cannot be written: {error.strerror}") from None
