"""A* with LM-cut, by Fast Downward's search program. Its plans are shortest, not parallel.

The program reads the task from memory and writes no file. It stays in the worker's process
group, so it is paused, measured and killed with the worker.
"""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from typing import IO

from portfolio.encodings.paper.sas import sas_view
from portfolio.encodings.paper.sas_file import TooManyCases, sas_text
from portfolio.members import plans
from portfolio.members.context import Context
from portfolio.protocol import Event, Query, Refuted, Retired, Unsolvable

MISSING = "LM-cut needs Fast Downward: pip install up-fast-downward"
SOLVED, UNSOLVABLE, OUT_OF_MEMORY = 0, 11, 22  # Fast Downward's exit codes


def program() -> str | None:
    """The search program's path. Importing its package would take seconds."""
    spec = find_spec("up_fast_downward")
    for folder in (spec and spec.submodule_search_locations) or ():
        path = os.path.join(folder, "downward", "builds", "release", "bin", "downward")
        if os.access(path, os.X_OK):
            return path
    return None


def run(context: Context) -> None:
    for event in _events(context):
        context.send(event)


def _events(context: Context) -> Iterator[Event]:
    task, worker, path = context.analysis.task, context.start.worker, program()
    if task.semantics != "sequential":
        yield Retired(worker, "LM-cut finds shortest plans, so it needs --semantics sequential")
    elif task.has_conditional_effects:
        yield Retired(worker, "LM-cut cannot handle conditional effects")
    elif path is None:
        yield Retired(worker, MISSING)
    else:
        try:
            text = sas_text(sas_view(context.analysis))
        except TooManyCases:
            yield Retired(worker, "the task's disjunctions have too many cases for LM-cut")
        else:
            yield from _search(context, path, text)


def _nameless_file() -> IO[str]:
    if hasattr(os, "memfd_create"):  # Only Linux has it.
        return os.fdopen(os.memfd_create("task"), "w+")
    return tempfile.TemporaryFile("w+")


def _search(context: Context, path: str, text: str) -> Iterator[Event]:
    worker = context.start.worker
    command = [path, "--search", "astar(lmcut())", "--internal-plan-file", os.devnull]
    plan, last = [], ""
    with _nameless_file() as task:
        task.write(text)
        task.seek(0)
        try:
            process = subprocess.Popen(
                command, stdin=task, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
            )
        except OSError as error:
            yield Retired(worker, f"Fast Downward cannot be started: {error}")
            return
    with process:
        try:
            for line in process.stdout or ():
                last = line.strip() or last
                if step := re.fullmatch(r"a(\d+) \(1\)\n", line):
                    plan.append([int(step[1])])
                elif layer := re.search(r"\] f = ([1-9]\d*),", line):
                    # A* with an admissible heuristic expands no state whose f is above the optimum.
                    yield Refuted(worker, Query(int(layer[1]) - 1))
            code = process.wait()
        finally:
            process.kill()
    if code == SOLVED:
        yield plans.found(context, plan, None)
        if plan:
            yield Refuted(worker, Query(len(plan) - 1))
    elif code == UNSOLVABLE:
        yield Unsolvable(worker)
    elif code == OUT_OF_MEMORY:
        yield Retired(worker, "Fast Downward ran out of memory", "memory")
    else:
        yield Retired(worker, f"Fast Downward ended with code {code}: {last}")
