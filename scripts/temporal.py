"""Run tasks with time or numbers, and Aries beside us if it is given.

Each run is a line of JSON in the results file. Runs already there are not repeated.
The exit code is 1 if VAL rejects a plan, `verify` a certificate, or the peer beats a bound.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import suites
from benchmark import load
from timing import geometric_mean, timed

Row = dict[str, Any]

#: Prints each plan's end as it comes, so that the last line is the best when it is cut off.
_ARIES = """
import sys
from unified_planning.io import PDDLReader
from unified_planning.shortcuts import AnytimePlanner, MinimizeMakespan, get_environment
get_environment().credits_stream = None
get_environment().error_used_name = False
problem = PDDLReader().parse_problem(*sys.argv[1:3])
problem.clear_quality_metrics()
problem.add_quality_metric(MinimizeMakespan())
with AnytimePlanner(name="aries") as planner:
    planner.skip_checks = True
    for result in planner.get_solutions(problem, timeout=float(sys.argv[3])):
        if result.plan:
            end = max((t + (d or 0) for t, _, d in result.plan.timed_actions), default=0)
            print(result.status.name, float(end), flush=True)
"""


def run_portfolio(files: list[Path], options: argparse.Namespace) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        plan, proof = Path(folder, "plan"), Path(folder, "proof")
        command = [options.program, "solve", *files, "--json", "--plan-file", plan, "--cores", 2]
        command += ["--time-limit", options.cutoff, "--memory-limit", "4G"]
        run = timed(command + ["--certificate", proof] * options.certificate, options.cutoff + 30)
        result = json.loads(run.output or '{"status": "killed"}')
        keys = "status", "duration", "duration_bound", "makespan", "lower_bound", "proved_by"
        row = {key: result.get(key) for key in (*keys, "found_by", "peak_memory")}
        if options.val and plan.exists():
            row["val"] = "Plan valid" in timed([options.val, "-t", 0.001, *files, plan], 120).output
        if proof.exists():
            check = timed([options.program, "verify", proof, *files], 20 * options.cutoff)
            row |= {"verified": check.exit_code == 0, "verify_seconds": check.seconds}
    return row | {"seconds": run.seconds}


def run_aries(files: list[Path], options: argparse.Namespace) -> Row:
    run = timed([options.aries, "-c", _ARIES, *files, options.cutoff], options.cutoff + 5)
    found = [line.split() for line in run.output.splitlines()]
    status = "optimal" if any(line[0] == "SOLVED_OPTIMALLY" for line in found) else "open"
    duration = min((float(line[1]) for line in found), default=None)
    return {"status": status, "duration": duration, "seconds": run.seconds}


def length(row: Row) -> float | None:
    found: float | None = row["duration"] if row["duration"] is not None else row.get("makespan")
    return found


def summarize(rows: dict[tuple[str, str], Row]) -> int:
    for planner in dict.fromkeys(planner for planner, _ in rows):
        own = [row for (name, _), row in rows.items() if name == planner]
        plans = sum(length(row) is not None for row in own)
        optimal = sum(row["status"] == "optimal" for row in own)
        print(f"{planner}: {plans} plans and {optimal} optimal, of {len(own)} tasks")
    ours = {task: row for (planner, task), row in rows.items() if planner == "portfolio"}
    gaps = [row for row in ours.values() if row["status"] == "feasible" and row["duration_bound"]]
    mean = geometric_mean(row["duration"] / row["duration_bound"] for row in gaps)
    print(f"{len(gaps)} open timed plans are {mean:.2f} times their bounds")
    faults = [t for t, row in ours.items() if False in (row.get("val"), row.get("verified"))]
    peers = {t: row["duration"] for (name, t), row in rows.items() if name == "aries" and t in ours}
    peers = {task: duration for task, duration in peers.items() if duration is not None}
    faults += [t for t, duration in peers.items() if duration < (ours[t]["duration_bound"] or 0)]
    if peers:
        good = sum((ours[t]["duration"] or 1e300) <= x * (1 + 1e-9) for t, x in peers.items())
        print(f"ours is no longer on {good} of the {len(peers)} tasks for which Aries has a plan")
    print(f"{len(faults)} faults", *faults, sep="\n")
    return 1 if faults else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="a checkout of potassco/pddl-instances")
    parser.add_argument("results", type=Path, help="a file of JSON lines, added to")
    parser.add_argument("--list", default="temporal", help="in task_lists/")
    parser.add_argument("--cutoff", type=float, default=30, help="seconds for each run")
    parser.add_argument("--program", default=Path(sys.executable).with_name("portfolio"))
    parser.add_argument("--certificate", action="store_true", help="write one, and verify it")
    parser.add_argument("--val", type=Path, help="the path of VAL's Validate")
    parser.add_argument("--aries", type=Path, help="a Python that has up-aries")
    parser.add_argument("--peer-only", action="store_true")
    options = parser.parse_args()
    planners = {} if options.peer_only else {"portfolio": run_portfolio}
    planners |= {"aries": run_aries} if options.aries else {}
    done = load(options.results)
    for entry in suites.rows(options.list):
        files = [options.tasks / entry[column] for column in ("domain", "problem")]
        for planner, run in planners.items():
            if (planner, entry["problem"]) not in done:
                row = {"planner": planner, "task": entry["problem"]} | run(files, options)
                with options.results.open("a") as file:
                    file.write(json.dumps(row) + "\n")
                print(planner, row["task"], row["status"], length(row), f"{row['seconds']:.2f}s")
    return summarize(load(options.results))


if __name__ == "__main__":
    sys.exit(main())
