"""Measure all that docs/benchmarks.md reports, one suite after another.

Each suite has a file of results in the given folder, and runs that are already there are not
repeated. A suite is left out if its tasks are not given, and a peer if its path is not. The last
two, replanning and the ablation, store nothing.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import suites

SCRIPTS = Path(__file__).parent


def commands(options: argparse.Namespace) -> dict[str, list[object]]:
    """Each suite's script, its tasks and its options."""

    def given(*names: str) -> list[object]:
        paths = {name: getattr(options, name) for name in names}
        return [word for name, path in paths.items() if path for word in (f"--{name}", path)]

    steps = ["benchmark.py", options.classical, "--semantics", "forall", "--cutoff", 10]
    time = ["temporal.py", options.temporal, "--cutoff", 10]
    jobs = ["temporal.py", options.jobs and options.jobs.with_suffix(""), "--list", options.jobs]
    if options.cpsat and options.jobs:
        jobs += ["--direct", options.cpsat, options.jobs.with_suffix("") / "cpsat.py"]
    return {
        "jobs": [*jobs, "--cutoff", 10, "--certificate", *given("val")],
        "temporal": [*time, "--list", "temporal", "--certificate", *given("val")],
        "time-field": [*time, "--list", "time-field", *given("val", "kairos")],
        "field": [*steps, "--suite", "field"],
        "speed": [*steps, "--suite", "speed", *given("val", "madagascar")],
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a folder")
    parser.add_argument("suites", nargs="*", help="only these")
    parser.add_argument("--classical", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("--temporal", type=Path, help="a checkout of potassco/pddl-instances")
    parser.add_argument("--jobs", type=Path, help="a list NAME.tsv of the tasks in the folder NAME")
    parser.add_argument("--cpsat", type=Path, help="a Python with ortools, for NAME/cpsat.py")
    parser.add_argument("--val", type=Path, help="the path of VAL's Validate")
    parser.add_argument("--madagascar", type=Path, help="the path of the program M")
    parser.add_argument("--kairos", type=Path, help="the path of that program")
    options = parser.parse_intermixed_args()
    options.results.mkdir(parents=True, exist_ok=True)
    status = 0
    for name, (script, tasks, *rest) in commands(options).items():
        if tasks and name in (options.suites or [name]):
            print(f"== {name}", flush=True)
            words = [SCRIPTS / str(script), tasks, options.results / f"{name}.jsonl", *rest]
            status |= subprocess.run([sys.executable, *map(str, words)]).returncode
    for name, argument in ("replanning", options.classical), ("ablation", options.results):
        if argument and name in (options.suites or [name]):
            print(f"== {name}", flush=True)
            status |= subprocess.run([sys.executable, SCRIPTS / f"{name}.py", argument]).returncode
    return status


if __name__ == "__main__":
    sys.exit(main())
