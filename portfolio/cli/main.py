"""The `portfolio` command: choose a command, and turn its errors into messages and exit codes."""

import argparse
import os
import sys
from importlib import import_module

from portfolio import __version__
from portfolio.errors import PortfolioError, UsageError
from portfolio.platforms import require_processes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

#: Each is a module beside this one, with `configure(parser)` and `run(args)`.
COMMANDS = {
    "solve": "find the shortest plan, in steps or in time, here or on a daemon",
    "validate": "check a plan",
    "advance": "print the problem as it stands part-way through a plan",
    "verify": "check a certificate",
    "serve": "run the daemon",
    "submit": "give a job to a daemon, and print its id",
    "watch": "follow a daemon's job, then end as solve does",
    "jobs": "list a daemon's jobs",
    "cancel": "cancel a daemon's job",
    "encode": "write a formula in DIMACS",
    "analyze": "show the sizes and the structure of a task's formulas",
}
#: The commands that take --brief.
_WITH_RESULTS = "solve", "submit", "watch", "cancel"
#: The arguments for which `-` is standard input.
_INPUTS = "domain", "problem", "plan", "start_from", "stay_near", "config"


class Formatter(argparse.HelpFormatter):
    """Left to find the width itself, it imports shutil, and with that three compressors."""

    def __init__(self, prog: str) -> None:
        columns = os.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else 0
        super().__init__(prog, width=(columns or 100) - 2)


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: "Any") -> None:
        super().__init__(formatter_class=Formatter, **settings)

    def error(self, message: str) -> "NoReturn":
        raise UsageError(f"{message} (see `{self.prog} --help`)")

    def parse(self, words: list[str]) -> argparse.Namespace:
        """Options and files may come in any order, and one file may be standard input."""
        args = self.parse_intermixed_args(words)
        piped = [name for name in _INPUTS if getattr(args, name, None) == "-"]
        if len(piped) > 1:
            names = " and for ".join(name.replace("_", "-") for name in piped)
            raise UsageError(f"standard input can be read only once, but - is given for {names}")
        if piped:
            from portfolio.trusted.read.files import StandardInput, load

            path = StandardInput("<stdin>")
            # A portfolio that is given by its path is read more than once.
            setattr(args, piped[0], load(path) if piped == ["config"] else path)
        return args


def main(words: list[str]) -> int:
    return guarded(lambda: _dispatch(words), as_json="--json" in words)


def guarded(command: "Callable[[], int]", as_json: bool) -> int:
    """The command's exit code. If it raises an error, that is printed and gives the code."""
    try:
        return command()
    except KeyboardInterrupt:
        return _fail(as_json, "cancelled", "cancelled")
    except PortfolioError as error:
        return _fail(as_json, error.status, str(error))
    except MemoryError:
        return _fail(as_json, "out_of_memory", "ran out of memory")
    except BrokenPipeError:
        return 141  # as if SIGPIPE had ended it
    except Exception as error:
        if os.environ.get("PORTFOLIO_DEBUG"):
            raise
        message = f"{type(error).__name__}: {error} (set PORTFOLIO_DEBUG=1 for a traceback)"
        return _fail(as_json, "internal_error", message)


def _dispatch(words: list[str]) -> int:
    if not words or words[0] not in COMMANDS:
        parser = Parser(prog="portfolio", description="A planner for the shortest parallel plans.")
        parser.add_argument("--version", action="version", version=f"portfolio {__version__}")
        commands = parser.add_subparsers(metavar="COMMAND", required=True)
        for name, summary in COMMANDS.items():
            commands.add_parser(name, help=summary)
        parser.parse_args(words)
        raise UsageError("the command must come first")
    name, *rest = words
    if name in ("encode", "analyze", "serve"):  # `solve` asks once it knows where the job runs.
        require_processes()
    command = import_module(f"portfolio.cli.{name}")
    # An abbreviation that works today would break when a later release adds an option.
    parser = Parser(prog=f"portfolio {name}", description=COMMANDS[name], allow_abbrev=False)
    command.configure(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    if name in _WITH_RESULTS:
        parser.add_argument(
            "--brief", action="store_true", help="with --json: leave out the traces"
        )
    args = parser.parse(rest)
    if name in _WITH_RESULTS and args.brief and not args.json:
        parser.error("--brief shortens the output of --json: give both")
    code: int = command.run(args)
    return code


def _fail(as_json: bool, status: str, message: str) -> int:
    from portfolio.display import say
    from portfolio.result import EXIT_CODES

    if as_json:
        import json

        empty: dict[str, object] = {
            "makespan": None,
            "lower_bound": 0,
            "steps": None,
            "assumes": [],
        }
        print(json.dumps({"status": status, **empty, "message": message}))
    else:
        say(f"portfolio: {message}", file=sys.stderr)
    return EXIT_CODES[status]


def prepare_streams() -> None:
    for name in "stdin", "stdout", "stderr":
        if getattr(sys, name) is None:  # It is closed, and a pipe of ours would take its number.
            setattr(sys, name, open(os.devnull, "r+"))  # noqa: SIM115
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def flushed(code: int) -> int:
    """Write out what has been printed and return `code`, or exit if that fails."""
    try:
        sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print(f"portfolio: cannot write the output: {error.strerror}", file=sys.stderr)
        os._exit(141 if isinstance(error, BrokenPipeError) else 32)
    return code


def run() -> "NoReturn":
    prepare_streams()
    vars(argparse)["_"] = str  # The command speaks English, and to seek translations takes 3 ms.
    code = flushed(main(sys.argv[1:]))
    if sys.argv[1:2] == ["solve"] and not {"ray", "grpc"} & sys.modules.keys():
        os._exit(code)  # Nothing is left to clean up, and taking the interpreter down costs time.
    sys.exit(code)
