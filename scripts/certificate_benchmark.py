"""Time a solve, the same with a certificate, and `verify`, on each task of the speed suite.

The exit code is 1 if `verify` or the outside checker rejects a certificate.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import suites
from timing import geometric_mean, timed

PORTFOLIO = Path(sys.executable).with_name("portfolio")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("--drat-trim", type=Path, help="the path of drat-trim")
    parser.add_argument("--cutoff", type=float, default=60, help="seconds for each solve")
    options = parser.parse_args()
    limits = ["--semantics", "forall", "--cores", 2, "--memory-limit", "4G", "--json"]
    limits += ["--time-limit", f"{options.cutoff}s"]
    rows, faults, peak = [], 0, 0
    for task in suites.suite(options.tasks, "speed"):
        files = task.domain, task.problem
        with tempfile.TemporaryDirectory() as folder:
            plain = timed([PORTFOLIO, "solve", *files, *limits], 2 * options.cutoff)
            command = [PORTFOLIO, "solve", *files, *limits, "--certificate", folder]
            certified = timed(command, 2 * options.cutoff)
            checked = timed([PORTFOLIO, "verify", folder, *files], 10 * options.cutoff)
            accepted = checked.exit_code == 0
            proof = Path(folder, "formula.cnf"), Path(folder, "proof.drat")
            if options.drat_trim and proof[0].exists():  # Other forms of proof have no formula.
                outside = timed([options.drat_trim, *proof], 10 * options.cutoff)
                accepted &= "s VERIFIED" in outside.output
            size = sum(path.stat().st_size for path in Path(folder).iterdir())
        faults += not accepted
        peak = max(peak, checked.peak_memory)
        rows.append((plain.seconds, certified.seconds, checked.seconds))
        times = " ".join(f"{seconds:6.2f}s" for seconds in rows[-1])
        status = json.loads(certified.output)["status"]
        verdict = "accepted" if accepted else "REJECTED"
        print(f"{task.name:48} {times} {size >> 20:5} MiB {status} {verdict}", flush=True)
    print(f"certified over plain solve: {geometric_mean(c / p for p, c, _ in rows):.2f}")
    print(f"verify over plain solve: {geometric_mean(v / p for p, _, v in rows):.2f}")
    print(f"verify over certified solve: {geometric_mean(v / c for _, c, v in rows):.2f}")
    print(f"verify's peak memory: {peak >> 20} MiB; {faults} of {len(rows)} rejected")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
