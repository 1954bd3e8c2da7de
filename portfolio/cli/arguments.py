"""The options that several commands share."""

import argparse
from collections.abc import Callable

from portfolio import amounts
from portfolio.trusted.read.files import load, load_task
from portfolio.trusted.read.model import Source
from portfolio.trusted.task import SEMANTICS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from portfolio.options import Options


def duration(text: str) -> float:
    try:
        return amounts.duration(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def size(text: str) -> int:
    try:
        return amounts.size(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def separation(text: str) -> float:
    try:
        return amounts.separation(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def add_task(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "domain", metavar="DOMAIN", nargs="?", help="default: the one beside the problem"
    )
    parser.add_argument("problem", metavar="PROBLEM", help="PDDL, or a Fast Downward .sas file")


def task(args: argparse.Namespace) -> tuple[Source | None, Source]:
    return load_task(args.domain, args.problem)


def plans(args: argparse.Namespace) -> dict[str, Source | None]:
    """The files of --start-from and --stay-near, by the names of their options."""
    paths = {"start_from": args.start_from, "stay_near": args.stay_near}
    return {name: None if path is None else load(path) for name, path in paths.items()}


def add_epsilon(add: Callable[..., object]) -> None:
    add(
        "--epsilon",
        type=separation,
        default=0.001,
        metavar="E",
        help="between dependent events of a timed plan (default: %(default)s)",
    )


def add_job_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("search").add_argument
    add(
        "--semantics",
        choices=SEMANTICS,
        default="graphplan",
        help="what a step may hold (default: %(default)s)",
    )
    add(
        "--config",
        default="default",
        metavar="NAME|FILE",
        help="the portfolio (default: %(default)s)",
    )
    add("--encoding", metavar="NAME", help="use only this encoding (default: the portfolio's)")
    add("--solver", metavar="NAME", help="use only this solver (default: the portfolio's)")
    add("--check", action="store_true", help="verify the certificate before answering")
    add("--explain", action="store_true", help="say which goals force the answer")
    add("--gap", metavar="N|any", help="stop N above the bound, or at any plan (default: 0)")
    add(
        "--objective",
        default="steps",
        metavar="steps|steps,cost",
        help="the second finds the cheapest of the shortest plans (default: %(default)s)",
    )
    add_epsilon(add)
    add("--start-from", metavar="PLAN", help="a plan to improve on")
    add("--stay-near", metavar="PLAN", help="an earlier plan, to repair and to change the least")
    add = parser.add_argument_group("limits, for all the job's processes together").add_argument
    add("--time-limit", type=duration, metavar="TIME", help="500ms, 90s, 10m, 2h (default: none)")
    add(
        "--cpu-limit",
        "--overall-time-limit",
        type=duration,
        metavar="TIME",
        help="CPU time (default: none)",
    )
    add(
        "--memory-limit",
        "--overall-memory-limit",
        type=size,
        metavar="SIZE",
        help="512M, 4G (default: all that this process may use)",
    )
    add("--disk-limit", type=size, metavar="SIZE", help="for proofs (default: 16G)")
    add("--cores", type=int, metavar="N", help="default: all that this process may use")
    add("--max-horizon", type=int, metavar="N", help="give up beyond N steps (default: none)")


def job_options(
    args: argparse.Namespace, read: dict[str, Source | None] | None = None
) -> "Options":
    """`read` is what `plans` gave, if it has been called: a pipe can be read only once."""
    from portfolio.options import Options

    given = {name: getattr(args, name) for name in Options.__annotations__}
    given |= read or plans(args)
    return Options(**{name: value for name, value in given.items() if value is not None})


def add_outputs(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--plan-file", metavar="FILE", help="write the plan there; - is standard output")
    add(
        "--plan-format",
        choices=("plain", "timed", "popf"),
        default="plain",
        help="of the plan file (default: %(default)s); popf without a file is printed",
    )
    add("--certificate", metavar="DIR", help="write the proof of optimality there")
    add("--report", metavar="FILE", help="write an HTML page about the plan and the search")
    add("--progress", action="store_true", help="show progress even if not on a terminal")
