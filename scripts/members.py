"""Compare the default portfolio on two cores with itself on one, or with its best member.

`cores` counts the tasks that take over 5 s on one core. `best` runs each member that can close a
job alone on one core, for no longer than the portfolio took; a task on which none is faster counts
as 1, so the figure is an upper bound.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import suites
from suites import Instance
from timing import geometric_mean, timed

from portfolio import Options, config


def seconds(task: Instance, cutoff: float, *extra: object) -> float:
    """The wall time of a solve, or `cutoff` if it does not end optimal."""
    command = [Path(sys.executable).with_name("portfolio"), "solve", task.domain, task.problem]
    command += ["--json", "--semantics", "forall", "--time-limit", f"{cutoff:.3f}s"]
    run = timed([*command, "--memory-limit", "4G", *extra], cutoff + 5)
    optimal = json.loads(run.output or "{}").get("status") == "optimal"
    return min(run.seconds, cutoff) if optimal else cutoff


def two_cores_over_one(task: Instance, cutoff: float) -> float | None:
    one = seconds(task, cutoff, "--cores", 1)
    return one / seconds(task, cutoff, "--cores", 2) if one > 5 else None


def over_best_member(task: Instance, cutoff: float) -> float:
    best = whole = seconds(task, cutoff, "--cores", 2)
    for member in config.resolve(Options()):
        if member.kind in ("sat", "breadth"):
            with tempfile.NamedTemporaryFile("w") as file:
                file.write(f'[[member]]\nkind = "{member.kind}"\nsolver = "{member.solver}"\n')
                file.write("share = 1\n")
                file.flush()
                best = seconds(task, best, "--cores", 1, "--config", file.name)
    return whole / best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=("cores", "best"))
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("names", nargs="*", help="DOMAIN/PROBLEM; default: the speed suite")
    parser.add_argument("--cutoff", type=float, default=30)
    options = parser.parse_args()
    tasks = [suites.instance(options.tasks, *name.split("/")) for name in options.names]
    measure = two_cores_over_one if options.measure == "cores" else over_best_member
    ratios = []
    for task in tasks or suites.suite(options.tasks, "speed"):
        if ratio := measure(task, options.cutoff):
            ratios.append(ratio)
            print(f"{task.name:48} {ratio:.2f}", flush=True)
    print(f"geometric mean of {len(ratios)}: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
