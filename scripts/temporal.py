"""Run a list of tasks with time or numbers, and peers beside us if they are given.

A list has the columns `domain` and `problem`, and may have `optimum`. Each run is a line of JSON in
the results file. Runs already there are not repeated. The exit code is 1 if VAL rejects a plan,
`verify` rejects a certificate, or a peer's plan or the optimum lies outside our bounds.
"""

import argparse
import csv
import json
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import suites
from benchmark import load, time_by_member
from timing import geometric_mean, timed

Row = dict[str, Any]
CORES = 2
NEAR = 1.02  # times the optimum
SLACK = 1e-9  # for numbers that have been through floats


def run_portfolio(files: list[Path], options: argparse.Namespace) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        plan, proof = Path(folder, "plan"), Path(folder, "proof")
        command = [options.program, "solve", *files, "--json", "--plan-file", plan]
        command += ["--cores", CORES, "--time-limit", options.cutoff, "--memory-limit", "4G"]
        if options.certificate:
            command += ["--certificate", proof]
        run = timed([*command, *options.extra], options.cutoff + 30)
        result = json.loads(run.output or '{"status": "killed"}')
        row = {key: result.get(key) for key in ("status", "proved_by", "found_by", "assumes")}
        is_timed = result.get("duration_bound") is not None
        row["length"] = result.get("duration" if is_timed else "makespan")
        row["bound"] = result.get("duration_bound" if is_timed else "lower_bound")
        row |= {"memory": result.get("peak_memory"), "time_of": time_by_member(result)}
        row["files"] = list(map(str, files))
        if options.val and plan.exists():
            verdict = timed([options.val, "-t", 0.001, *files, plan], 120).output
            row["val"] = "Plan valid" in verdict if "Checking plan" in verdict else None
        if proof.exists() and row["status"] == "optimal":
            check = timed([options.program, "verify", proof, *files], 20 * options.cutoff)
            row |= {"verified": check.exit_code == 0, "verify_seconds": check.seconds}
    return row | {"seconds": run.seconds}


def run_kairos(files: list[Path], options: argparse.Namespace) -> Row:
    """It stops at its first plan, whose length includes the separations."""
    command = [options.kairos, *files, "--timeout", options.cutoff, "--no-anytime"]
    command += ["--threads", CORES, "--memory", 4096, "--format", "json"]
    run = timed(command, options.cutoff + 5)
    length = json.loads(run.output.splitlines()[-1]).get("makespan") if run.exit_code == 0 else None
    return {"status": "open", "length": length, "seconds": run.seconds}


def run_direct(files: list[Path], options: argparse.Namespace) -> Row:
    """A program that solves the `instance.json` beside a problem, and prints a line of JSON."""
    instance = files[1].with_name("instance.json")
    run = timed([*options.direct, instance, options.cutoff, CORES], options.cutoff + 30)
    found = json.loads(run.output or '{"value": null, "proved": false}')
    status = "optimal" if found["proved"] else "open"
    return {"status": status, "length": found["value"], "seconds": run.seconds}


def describe(planner: str, rows: dict[str, Row], optima: dict[str, float]) -> None:
    plans = {task: row for task, row in rows.items() if row["length"] is not None}
    closed = [row for row in rows.values() if row["status"] == "optimal"]
    print(f"{planner}: {len(plans)} plans and {len(closed)} optimal, of {len(rows)} tasks")
    if optima:
        near = sum(row["length"] <= NEAR * optima[task] for task, row in plans.items())
        print(f"  {near} plans are within 2% of the optimum")
    if planner != "portfolio":
        return
    print("  proved by:", dict(Counter(row["proved_by"] for row in closed).most_common()))
    print(f"  {sum(bool(row['assumes']) for row in closed)} of those rest on an assumption")
    if gaps := [row for row in plans.values() if row["status"] != "optimal" and row["bound"]]:
        mean = geometric_mean(row["length"] / row["bound"] for row in gaps)
        print(f"  {len(gaps)} open plans are {mean:.2f} times their bounds")
    if checks := [row["verify_seconds"] for row in closed if row.get("verified")]:
        print(f"  {len(checks)} certificates are verified, in at most {max(checks):.1f} s")
    if judged := [row["val"] for row in plans.values() if "val" in row]:
        print(f"  VAL accepts {judged.count(True)} plans, and cannot read {judged.count(None)}")


def compare(ours: dict[str, Row], peer: str, theirs: dict[str, Row]) -> None:
    pairs = {task: (ours[task], row) for task, row in theirs.items() if task in ours}
    alone = [t for t, (a, b) in pairs.items() if a["length"] is None and b["length"] is not None]
    print(f"only {peer} has a plan for {len(alone)}:", *alone)
    if both := [(a, b) for a, b in pairs.values() if a["status"] == b["status"] == "optimal"]:
        ratio = geometric_mean(a["seconds"] / b["seconds"] for a, b in both)
        print(f"on the {len(both)} that both prove, we take {ratio:.2f} times as long as {peer}")


def summarize(done: dict[tuple[str, str], Row], optima: dict[str, float]) -> int:
    runs: dict[str, dict[str, Row]] = {}
    for (planner, task), row in done.items():
        runs.setdefault(planner, {})[task] = row
    for planner, rows in runs.items():
        describe(planner, rows, optima)
    ours = runs.pop("portfolio", {})
    for peer, rows in runs.items():
        compare(ours, peer, rows)
    faults = []
    for task, row in ours.items():
        lengths = [
            optima.get(task),
            *(rows[task]["length"] for rows in runs.values() if task in rows),
        ]
        beaten = any(x is not None and x < (row["bound"] or 0) - SLACK for x in lengths)
        too_good = row["length"] is not None and row["length"] < optima.get(task, 0) - SLACK
        failed = row["status"] in ("internal_error", "killed", "unsolvable")
        if beaten or too_good or failed or False in (row.get("val"), row.get("verified")):
            faults.append(task)
    print(f"{len(faults)} faults", *faults, sep="\n")
    return 1 if faults else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="the folder that the list's paths start from")
    parser.add_argument("results", type=Path, help="a file of JSON lines, added to")
    parser.add_argument("--list", default="temporal", help="a name in task_lists/, or a .tsv file")
    parser.add_argument("--only", default="", help="a part of the problem's path")
    parser.add_argument("--cutoff", type=float, default=10, help="seconds for each run")
    parser.add_argument("--program", default=Path(sys.executable).with_name("portfolio"))
    parser.add_argument("--certificate", action="store_true", help="write one, and verify it")
    parser.add_argument("--val", type=Path, help="the path of VAL's Validate")
    parser.add_argument("--kairos", type=Path, help="that program, for tasks that we cannot plan")
    parser.add_argument("--direct", nargs=2, metavar=("PYTHON", "SCRIPT"), help=run_direct.__doc__)
    parser.add_argument("--extra", nargs=argparse.REMAINDER, default=[], help="options for solve")
    options = parser.parse_args()
    path = Path(
        options.list if options.list.endswith(".tsv") else suites.LISTS / f"{options.list}.tsv"
    )
    with path.open(newline="") as file:
        entries = [x for x in csv.DictReader(file, delimiter="\t") if options.only in x["problem"]]
    planners = {"portfolio": run_portfolio, "kairos": run_kairos, "direct": run_direct}
    done = load(options.results)
    for entry in entries:
        task = entry["problem"]
        files = [options.tasks / entry["domain"], options.tasks / task]
        for planner, run in planners.items():
            if (planner, task) in done or not getattr(options, planner, True):
                continue
            if planner == "kairos" and done["portfolio", task]["length"] is not None:
                continue
            row = done[planner, task] = {"planner": planner, "task": task} | run(files, options)
            with options.results.open("a") as file:
                file.write(json.dumps(row) + "\n")
            bounds = f"{row.get('bound')}..{row['length']}"
            print(planner, task, row["status"], bounds, f"{row['seconds']:.2f}s", flush=True)
    optima = {x["problem"]: float(x["optimum"]) for x in entries if x.get("optimum")}
    listed = {entry["problem"] for entry in entries}
    return summarize({key: row for key, row in done.items() if key[1] in listed}, optima)


if __name__ == "__main__":
    sys.exit(main())
