"""Run competition tasks, compare makespans with the known ones, and time a peer beside us.

Each run is a line of JSON in the results file. Runs already there are not repeated.
The exit code is 1 if any makespan disagrees or VAL rejects a plan.
"""

import argparse
import json
import os
import re
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import groupby, islice
from pathlib import Path
from typing import Any

import suites
from suites import Instance
from timing import geometric_mean, timed

Row = dict[str, Any]
MEMORY_LIMIT = 4 << 30
HARD = 2.0  # seconds
SEARCH_INPUT_ERROR = 33  # Fast Downward's exit code


def time_by_member(result: Row) -> dict[str, float]:
    """The seconds for which each member's workers have run."""
    seconds: dict[str, float] = defaultdict(float)
    for work in result.get("work", ()):
        seconds[work["member"]] += work["end"] - work["start"]
    return seconds


def run_portfolio(task: Instance, options: argparse.Namespace) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan")
        command = [options.program, "solve", task.domain, task.problem]
        command += ["--json", "--semantics", options.semantics, "--cores", options.cores]
        command += ["--time-limit", f"{options.cutoff}s", "--memory-limit", "4G"]
        run = timed([*command, "--plan-file", plan, *options.extra], options.cutoff + 5)
        result = json.loads(run.output or '{"status": "killed"}')
        row = {
            key: result.get(key)
            for key in ("status", "makespan", "lower_bound", "proved_by", "phases", "explanation")
        }
        row |= {"seconds": run.seconds, "memory": result.get("peak_memory", 0)}
        row |= {"found_by": result.get("found_by"), "time_of": time_by_member(result)}
        row["files"] = [str(task.domain), str(task.problem)]
        if options.val and plan.exists():
            verdict = timed([options.val, task.domain, task.problem, plan], 120)
            # VAL stops before the plan if it cannot read the task, as with a variable `?after`.
            row["val"] = "Plan valid" in verdict.output if verdict.output.strip() else None
    return row


def run_madagascar(task: Instance, options: argparse.Namespace) -> Row:
    command = [options.madagascar, "-P", 1, "-S", 1, "-A", 1, task.domain, task.problem]
    run = timed(command, options.cutoff)
    found = re.search(r"PLAN FOUND: (\d+) steps", run.output)
    makespan = int(found[1]) if found and run.peak_memory <= MEMORY_LIMIT else None
    status = "unsolved" if makespan is None else "optimal"
    row = {"status": status, "makespan": makespan}
    return row | {"seconds": run.seconds, "memory": run.peak_memory}


def run_search(peer: str, search: str, task: Instance, options: argparse.Namespace) -> Row:
    """A peer that is called as Fast Downward is. The search makes all costs 1."""
    with tempfile.TemporaryDirectory() as folder:
        files = ["--sas-file", Path(folder, "sas"), "--plan-file", Path(folder, "plan")]
        command = [sys.executable, getattr(options, peer), "--overall-memory-limit", "4G", *files]
        run = timed([*command, task.domain, task.problem, "--search", search], options.cutoff)
    if f"search exit code: {SEARCH_INPUT_ERROR}" in run.output:
        sys.exit(f"{peer} refuses the search {search} on {task.name}")
    found = re.search(r"Plan length: (\d+) step", run.output)
    row = {"status": "optimal" if found else "unsolved", "makespan": found and int(found[1])}
    return row | {"seconds": run.seconds, "memory": run.peak_memory}


PLANNERS: dict[str, Callable[[Instance, argparse.Namespace], Row]] = {
    "portfolio": run_portfolio,
    "madagascar": run_madagascar,
    "lmcut": partial(
        run_search, "lmcut", "astar(eval_modify_costs(lmcut(),cost_type=one),cost_type=one)"
    ),
    "symk": partial(run_search, "symk", "sym_bd(transform=adapt_costs(one))"),
}


def load(path: Path) -> dict[tuple[str, str], Row]:
    """The results so far, by planner and task."""
    rows = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    return {(row["planner"], row["task"]): row for row in rows}


def solved(row: Row, cutoff: float) -> bool:
    return bool(row["status"] == "optimal" and row["seconds"] <= cutoff)


def run_series(tasks: list[Instance], options: argparse.Namespace) -> None:
    """Run the planners in turn on each task, dropping one after too many misses in a row."""
    done = load(options.results)
    misses = dict.fromkeys(options.planners, 0)
    for task in tasks:
        for planner in options.planners:
            if options.skip_after and misses[planner] >= options.skip_after:
                continue
            row = done.get((planner, task.name))
            if row is None:
                row = {"planner": planner, "task": task.name} | PLANNERS[planner](task, options)
                with options.results.open("a") as file:
                    file.write(json.dumps(row) + "\n")
                print(planner, task.name, row["status"], row["makespan"], f"{row['seconds']:.2f}s")
            misses[planner] = 0 if solved(row, options.cutoff) else misses[planner] + 1


def first_hard(tasks: list[Instance], options: argparse.Namespace) -> list[Instance]:
    """The first task that the peer is still working on after `--first-over` seconds, if any."""
    trial = argparse.Namespace(**vars(options) | {"cutoff": options.first_over})
    hard = (task for task in tasks if run_madagascar(task, trial)["seconds"] >= trial.cutoff)
    return list(islice(hard, 1))


def faults(row: Row, known: int | None) -> list[str]:
    found = []
    if row.get("val") is False:
        found.append("VAL rejects the plan")
    failures = ["internal_error", "input_error", "unsupported", "killed"]
    if known is not None or not row["task"].startswith("mystery/"):  # Some of those have no plan.
        failures.append("unsolvable")
    if row["status"] in failures:
        found.append(row["status"])
    elif known is not None and not row["lower_bound"] <= known <= (row["makespan"] or known):
        found.append(f"bounds {row['lower_bound']}..{row['makespan']}, known makespan {known}")
    return found


def describe(rows: list[Row], cutoff: float) -> None:
    closed = [row for row in rows if solved(row, cutoff)]
    print(f"closed in a geometric mean of {geometric_mean(row['seconds'] for row in closed):.2f} s")
    print("proved by:", dict(Counter(row["proved_by"] for row in closed).most_common()))
    if planned := [row for row in rows if row["status"] == "feasible" and row["lower_bound"]]:
        mean = geometric_mean(row["makespan"] / row["lower_bound"] for row in planned)
        print(f"{len(planned)} open tasks have a plan, at {mean:.2f} times the bound")
    team = "cooperative"
    hard = [row for row in closed if row["proved_by"] == team and row["seconds"] > HARD]
    if parts := [1 - row["time_of"][team] / sum(row["time_of"].values()) for row in hard]:
        mean = sum(parts) / len(parts)
        print(f"other members take {mean:.0%} of the {len(hard)} hard jobs that SAT closes")


def summarize(options: argparse.Namespace) -> int:
    rows = load(options.results)
    known = suites.known_makespans(options.semantics)
    for planner in options.planners:
        own = [row for (name, _), row in rows.items() if name == planner]
        print(f"{planner}: {sum(solved(r, options.cutoff) for r in own)} solved of {len(own)} run")
    ours = {task: row for (planner, task), row in rows.items() if planner == "portfolio"}

    describe(list(ours.values()), options.cutoff)

    def charged(row: Row) -> float:
        return float(row["seconds"] if solved(row, options.cutoff) else options.cutoff)

    pairs = [(rows["madagascar", t], row) for t, row in ours.items() if ("madagascar", t) in rows]
    if pairs:
        ratio = geometric_mean(charged(peer) / charged(row) for peer, row in pairs)
        print(f"Madagascar's time over ours, geometric mean of {len(pairs)}: {ratio:.2f}")
    wrong = [f"{task}: {f}" for task, row in ours.items() for f in faults(row, known.get(task))]
    searched = {
        task: row["makespan"]
        for (planner, task), row in rows.items()
        if planner in ("lmcut", "symk") and solved(row, options.cutoff) and task in ours
    }
    wrong += [f"{t}: {f}" for t, length in searched.items() for f in faults(ours[t], length)]
    if searched:
        missed = [task for task in searched if not solved(ours[task], options.cutoff)]
        print(f"the searches solve {len(searched)}, and only they {len(missed)}:", *missed)
    print(f"{len(ours.keys() & known.keys())} known makespans compared, {len(wrong)} faults")
    unread = [f"{t}: VAL cannot read the task" for t, r in ours.items() if r.get("val", 0) is None]
    print("\n".join(wrong + unread))
    return 1 if wrong else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("results", type=Path, help="a file of JSON lines, added to")
    parser.add_argument(
        "--suite",
        nargs="+",
        default=["speed"],
        help="speed, cores, field, paper, DOMAIN or DOMAIN/PROBLEM",
    )
    parser.add_argument(
        "--program",
        type=Path,
        default=Path(sys.executable).with_name("portfolio"),
        help="another build of portfolio; give it a results file of its own",
    )
    parser.add_argument("--semantics", default="graphplan")
    parser.add_argument("--cutoff", type=float, default=30, help="seconds for each run")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--skip-after", type=int, help="misses in a row that end a domain")
    parser.add_argument(
        "--first-over", type=float, help="of each domain, the first task that takes the peer longer"
    )
    parser.add_argument("--jobs", type=int, default=1, help="domains run at the same time")
    parser.add_argument("--madagascar", type=Path, help="the path of the peer's program M")
    parser.add_argument("--lmcut", type=Path, help="the path of Fast Downward's fast-downward.py")
    parser.add_argument("--symk", type=Path, help="the path of SymK's fast-downward.py")
    parser.add_argument("--peer-only", action="store_true")
    parser.add_argument("--val", type=Path, help="the path of VAL's Validate")
    parser.add_argument("--extra", nargs=argparse.REMAINDER, default=[], help="options for solve")
    options = parser.parse_args()
    if options.first_over and not options.madagascar:
        parser.error("--first-over needs --madagascar")
    if (options.lmcut or options.symk) and options.semantics != "sequential":
        parser.error("--lmcut and --symk need --semantics sequential")
    if not shutil.which(options.program):
        parser.error(f"{options.program} is not a program")
    if options.program != parser.get_default("program"):
        os.environ.pop("PYTHONPATH", None)  # It could make the other build run this one's code.
    options.planners = ["portfolio"] * (not options.peer_only)
    options.planners += [peer for peer in PLANNERS if getattr(options, peer, None)]

    series = []
    for name in options.suite:
        if name in ("speed", "cores"):
            series.append(suites.suite(options.tasks, name))
        elif name == "field":
            domains = groupby(suites.suite(options.tasks, name), lambda task: task.family)
            series += [list(tasks) for _, tasks in domains]
        elif "/" in name:
            series.append([suites.instance(options.tasks, *name.split("/"))])
        else:
            names = suites.PAPER_COVERAGE if name == "paper" else [name]
            series += [suites.family(options.tasks, family) for family in names]
    with ThreadPoolExecutor(options.jobs) as pool:
        if options.first_over:
            series = list(pool.map(lambda tasks: first_hard(tasks, options), series))
        list(pool.map(lambda tasks: run_series(tasks, options), series))
    return summarize(options)


if __name__ == "__main__":
    sys.exit(main())
