"""`portfolio-popf`, for programs that call the planner POPF, such as PlanSys2 and ROSPlan."""

import argparse
import os
import re
import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

import portfolio
from portfolio.cli import arguments, main
from portfolio.cli.connection import add_credentials, connect
from portfolio.cli.output import finish
from portfolio.cli.punctual import Report, answer_by, with_fallback
from portfolio.display import say
from portfolio.errors import PortfolioError, UsageError
from portfolio.options import Options
from portfolio.result import Result, Status, has_plan
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import decode

#: PlanSys2 kills its planner after 15 s, of which `ros2 run` takes some to start.
TIME_LIMIT = 14.0
#: A job has this many seconds before the limit to hand in its result. Half of them are left for
#: printing and exiting if it does not.
_MARGIN = 0.6
#: A daemon reports on a running job four times a second.
_PATIENCE = 2.0
#: Neither of those two takes more than this part of a short limit.
_MOST_OF_LIMIT = 0.2

#: The switches of POPF and of its successor OPTIC that tune their own search or their logs.
#: As in POPF, only the first letter counts: `-v2` and `-citation` are among these.
_IGNORED = "038ABCDEFGILMOPQRSTWXabcdeghiklmopqstvwz"
#: Those that ask for another kind of answer.
_REFUSED = {
    "r": "it reads a plan instead of planning; use `portfolio validate`",
    "H": "it debugs POPF's preprocessing",
    "2": "it forbids an action to overlap itself; give the action a condition that does so",
    "n": "with a number it caps the plan's cost; give -n alone",
}

#: PlanSys2 has its domain checked by asking for a plan for this problem.
_VOID = re.compile(r"\s*\(define \(problem void\) \(:domain [^\s();]+\)\)\s*")
#: In these releases of ROS, any output of that check is taken for an error message.
_SILENT_CHECKS = "foxy", "galactic"


def run() -> NoReturn:
    main.prepare_streams()
    code = main.guarded(lambda: _plan(sys.argv[1:]), as_json=False)
    os._exit(main.flushed(code))  # Threads may still be at work.


def _plan(words: list[str]) -> int:
    started = time.monotonic() - time.process_time()  # about when the interpreter started
    args = _parser().parse(_translate(words))
    margin = min(_MARGIN, _MOST_OF_LIMIT * args.time_limit)
    deadline = started + args.time_limit

    result = answer_by(
        deadline - margin / 2, lambda report: _solve(args, deadline - margin, report)
    )
    result = replace(result, wall_time=time.monotonic() - started)
    if result.status is Status.UNSOLVABLE:
        print(f";; Problem unsolvable!\n; Time {result.wall_time:.2f}")
    if args.silent:
        return 0
    with suppress(BrokenPipeError):  # Nobody may be reading standard error.
        finish(result, args)
    return 0 if has_plan(result) else result.exit_code


def _parser() -> main.Parser:
    parser = main.Parser(
        prog="portfolio-popf",
        description="Print the shortest plan that is found in time, as POPF does. "
        "The job runs on the daemon that $PORTFOLIO_SERVER names, or else here.",
        epilog="Of POPF's switches, -xSECONDS is --time-limit and -N is --gap any. "
        "Those that tune its search, -h among them, are ignored.",
        allow_abbrev=False,
        add_help=False,
    )
    arguments.add_task(parser)
    add = parser.add_argument
    add("--help", action="help", help="show this help message and exit")
    add("--version", action="version", version=f"portfolio {portfolio.__version__}")
    add(
        "--time-limit",
        type=arguments.duration,
        default=TIME_LIMIT,
        metavar="TIME",
        help=f"for the whole command (default: {TIME_LIMIT:g}s)",
    )
    add("--gap", metavar="N|any", help="stop N above the bound, or at any plan (default: 0)")
    arguments.add_epsilon(add)
    add("--cores", type=int, metavar="N", help="default: all that this process may use")
    add("--memory-limit", type=arguments.size, metavar="SIZE", help="512M, 4G (default: all)")
    add_credentials(parser.add_argument_group("daemon").add_argument)
    parser.set_defaults(server=os.environ.get("PORTFOLIO_SERVER"), silent=False)
    parser.set_defaults(plan_format="popf", plan_file=None, json=False, report=None)
    parser.set_defaults(certificate=None)
    return parser


def _translate(words: list[str]) -> list[str]:
    """The command line, with our options in place of POPF's switches."""
    translated: list[str] = []
    for place, word in enumerate(words):
        if word == "--":
            return translated + words[place:]
        switch = re.fullmatch("-([^-])(.*)", word)
        if switch is None or place and re.fullmatch("--[^=]+", words[place - 1]):
            translated.append(word)  # a file, one of our options, or its value
        elif switch[1] == "x":
            translated.append(f"--time-limit={switch[2]}")
        elif switch[1] == "N":
            translated.append("--gap=any")
        elif switch[1] in _REFUSED and word != "-n":
            raise UsageError(f"POPF's switch {word} is not supported: {_REFUSED[switch[1]]}")
        elif switch[1] not in _IGNORED and word != "-n":
            raise UsageError(f"{word} is not a switch of POPF (see `portfolio-popf --help`)")
    return translated


def _solve(args: argparse.Namespace, deadline: float, report: Report) -> Result:
    options = Options(
        gap=args.gap, epsilon=args.epsilon, cores=args.cores, memory_limit=args.memory_limit
    )
    domain, problem = arguments.task(args)
    if _VOID.fullmatch(decode(problem)):
        args.silent = os.environ.get("ROS_DISTRO") in _SILENT_CHECKS
        return _check_domain(domain, problem, args.silent)

    def limited() -> Options:
        return replace(options, time_limit=max(deadline - time.monotonic(), 0.001))

    def local(report: Report) -> Result:
        return portfolio.solve(domain, problem, limited(), on_progress=report)

    def remote(report: Report) -> Result:
        with connect(args, reconnect=0) as client:
            return client.solve(
                domain, problem, limited(), on_progress=report, keep_certificate=False
            )

    if not args.server:
        return local(report)
    return with_fallback(remote, local, min(_PATIENCE, _MOST_OF_LIMIT * args.time_limit), report)


def _check_domain(domain: Source | None, problem: Source, print_faults: bool) -> Result:
    """The empty plan, if the domain can be read. PlanSys2 may wait only a second for this, so no
    job is started."""
    from portfolio.trusted.read.reader import read_model

    try:
        read_model(domain, problem)
    except PortfolioError as error:
        if print_faults:
            say(str(error))
        raise
    return Result(status=Status.OPTIMAL, makespan=0, steps=())
