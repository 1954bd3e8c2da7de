"""Rerun the paper's timed study: Table 4, the ablation, and speed-up against transition index.

Each member of the bundled `paper` portfolios runs alone, on one core. Each run is a line of JSON
in the results file, and runs already there are not repeated. The tables are printed as Markdown.
The exit code is 1 if a makespan disagrees with a known one or a run ends in a fault.
"""

import argparse
import json
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import study_report
import suites
from study_report import INDEX, Row
from suites import Instance
from timing import timed

from portfolio import config
from portfolio.errors import PortfolioError
from portfolio.members import lmcut
from portfolio.options import Options
from portfolio.protocol import Member

PORTFOLIOS = ("paper", "paper-crypto", "paper-ablation")
PROGRAM = Path(sys.executable).with_name("portfolio")


def systems() -> dict[str, Member]:
    """Those that are installed, by name."""
    found: dict[str, Member] = {}
    for name in PORTFOLIOS:
        try:
            found |= {member.name: member for member in config.resolve(Options(config=name))}
        except PortfolioError as error:
            print(f"{name} is left out: {error}", file=sys.stderr)
    if lmcut.program() is None:
        print(lmcut.MISSING, file=sys.stderr)
        found = {name: member for name, member in found.items() if member.kind != "lmcut"}
    return found


def alone(member: Member) -> str:
    """A portfolio file with just this member."""
    fields = {key: value for key, value in member._asdict().items() if not isinstance(value, dict)}
    fields |= {f"settings.{key}": value for key, value in member.settings.items()}
    return "\n".join(["[[member]]", *(f"{key} = {json.dumps(x)}" for key, x in fields.items())])


class Study:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.rows: dict[tuple[str, str], Row] = {}
        text = options.results.read_text() if options.results.exists() else ""
        for line in text.splitlines():
            try:
                row = json.loads(line)
            except ValueError:
                continue  # cut short when an earlier study was stopped
            # A run answers for any shorter limit, and for a longer one if it was solved.
            if row["limit"] >= options.time_limit or row["status"] == "optimal":
                self.rows[row["system"], row["task"]] = row
        if text and not text.endswith("\n"):
            self._append("")

    def run_series(self, member: Member, tasks: list[Instance]) -> None:
        misses = 0
        for task in tasks:
            if (member.name, task.name) not in self.rows and not self.options.report_only:
                self._record(member.name, task, self._solve(member, task))
            misses = 0 if self.solved(member.name, task) else misses + 1
            if misses == self.options.skip_after:
                break

    def solved(self, system: str, task: Instance) -> bool:
        row = self.rows.get((system, task.name))
        return row is not None and study_report.solved(row, self.options.time_limit)

    def add_index(self, task: Instance) -> None:
        """The transition index of the first satisfiable formula, before actions are reduced."""
        wanted = self.solved("SP06", task) and self.solved("SASE", task)
        if wanted and (INDEX, task.name) not in self.rows and not self.options.report_only:
            horizon = self.rows["SASE", task.name]["makespan"]
            command = [PROGRAM, "analyze", task.domain, task.problem, "--json"]
            command += ["--encoding", "sase-cliques", "--horizon", horizon]
            run = timed(command, 30 + 2 * self.options.time_limit)
            if run.exit_code == 0:
                tops = json.loads(run.output)["top"]
                index = {str(top["percent"]): top["transition_index"] for top in tops}
                self._record(INDEX, task, {"status": "optimal", "index": index})

    def _solve(self, member: Member, task: Instance) -> Row:
        limit = self.options.time_limit
        with tempfile.NamedTemporaryFile("w", suffix=".toml") as file:
            print(alone(member), file=file, flush=True)
            command = [PROGRAM, "solve", task.domain, task.problem, "--json", "--cores", 1]
            command += ["--config", file.name, "--time-limit", f"{limit}s", "--memory-limit", "4G"]
            command += ["--semantics", "sequential" if member.kind == "lmcut" else "graphplan"]
            run = timed(command, limit + 10)
        result = json.loads(run.output or '{"status": "killed"}')
        row = {key: result.get(key) for key in ("status", "makespan", "lower_bound", "found_by")}
        search = result.get("phases", {}).get("searching", 0.0)
        return row | {"seconds": run.seconds, "search": search, "memory": result.get("peak_memory")}

    def _record(self, system: str, task: Instance, row: Row) -> None:
        row = {"system": system, "task": task.name, "limit": self.options.time_limit} | row
        self.rows[system, task.name] = row
        self._append(json.dumps(row))
        if system != INDEX:
            print(system, task.name, row["status"], f"{row['seconds']:.2f}s", file=sys.stderr)

    def _append(self, line: str) -> None:
        with self.options.results.open("a") as file:
            file.write(line + "\n")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("results", type=Path, help="a file of JSON lines, added to")
    parser.add_argument("--time-limit", type=float, default=1800, help="seconds for each run")
    parser.add_argument("--jobs", type=int, default=1, help="runs at the same time")
    parser.add_argument("--domains", nargs="+", default=list(suites.PAPER_COVERAGE))
    parser.add_argument("--systems", nargs="+", help="default: all")
    parser.add_argument("--first", type=int, help="only this many tasks of a domain, the smallest")
    parser.add_argument("--every", type=int, default=1, help="only each N-th of those")
    parser.add_argument("--skip-after", type=int, help="misses in a row that end a domain")
    parser.add_argument("--plots", type=Path, help="a folder for the plots")
    parser.add_argument("--report-only", action="store_true", help="start no new run")
    return parser.parse_args()


def main() -> int:
    options, members = parse_arguments(), systems()
    names = options.systems or list(members)
    if unknown := set(names) - members.keys():
        sys.exit(f"unknown systems {', '.join(sorted(unknown))}: use {', '.join(members)}")
    families = [
        suites.family(options.tasks, name)[options.every - 1 : options.first : options.every]
        for name in options.domains
    ]
    if not all(families):
        sys.exit(f"{options.tasks} has no such tasks of {options.domains[families.index([])]}")
    study = Study(options)
    tasks = [task for family in families for task in family]
    pool = ThreadPoolExecutor(options.jobs)
    try:
        series = [(members[name], family) for family in families for name in names]
        list(pool.map(lambda pair: study.run_series(*pair), series))
        list(pool.map(study.add_index, tasks))
    except KeyboardInterrupt:
        options.report_only = True  # the runs under way finish, and are kept
        return 130
    finally:
        pool.shutdown(cancel_futures=True)
    report = study_report.Report(study.rows, names, tasks, options.time_limit)
    print(report.markdown())
    if options.plots:
        report.plot(options.plots)
    faults = report.faults(suites.known_makespans("graphplan"))
    print("", *faults, f"{len(faults)} faults", sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
