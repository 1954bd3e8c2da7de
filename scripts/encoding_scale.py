"""Show that building a formula takes time and memory in proportion to its clauses.

Each encoding is built for a small task and a large one. Time is CPU time to make the encoding and
list every clause up to the horizon. Memory is Python's peak meanwhile, which holds one step.
"""

import argparse
import gc
import time
import tracemalloc
from collections import deque
from pathlib import Path

import suites
from study_report import table

from portfolio.analysis.analysis import Analysis
from portfolio.encodings import ENCODINGS
from portfolio.study.formula import Formula, analysed, build, settings_for
from portfolio.trusted.read.files import load


def make(analysis: Analysis, name: str, horizon: int) -> Formula:
    # A copy of the analysis, so that no encoding finds the work of another in a cache.
    formula = Formula(build(analysis._replace(), name, settings_for(name)), horizon)
    for block in formula.blocks():
        deque(block.clauses(), maxlen=0)
    return formula


def measure(analysis: Analysis, name: str, horizon: int) -> tuple[int, float, float]:
    """The clauses of the last step, microseconds for each clause, and bytes for each of a step."""
    gc.collect()
    start = time.process_time()
    formula = make(analysis, name, horizon)
    seconds = time.process_time() - start
    clauses = sum(block.size()[0] for block in formula.blocks())
    step = sum(block.size()[0] for block in formula.encoding.layer(horizon))
    tracemalloc.start()
    make(analysis, name, horizon)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return step, 1e6 * seconds / clauses, peak / step


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help=suites.TASKS_HELP)
    parser.add_argument("--small", default="driverlog/p07.pddl", help="DOMAIN/PROBLEM")
    parser.add_argument("--large", default="driverlog/p15.pddl", help="DOMAIN/PROBLEM")
    parser.add_argument("--horizon", type=int, default=15)
    options = parser.parse_args()
    analyses = []
    for name in options.small, options.large:
        task = suites.instance(options.tasks, *name.split("/"))
        analyses.append(analysed(load(str(task.domain)), load(str(task.problem)), "graphplan"))
        print(f"{name}: {len(analyses[-1].task.actions):,} actions")
    rows = []
    for name in ENCODINGS:
        make(analyses[0], name, 1)  # so that imports are not measured
        columns = zip(*[measure(analysis, name, options.horizon) for analysis in analyses])
        forms = "{:,} → {:,}", "{:.2f} → {:.2f}", "{:.0f} → {:.0f}"
        rows.append([f"`{name}`", *[form.format(*pair) for form, pair in zip(forms, columns)]])
    print(table(["Encoding", "Clauses a step", "µs a clause", "Bytes a clause"], rows))


if __name__ == "__main__":
    main()
