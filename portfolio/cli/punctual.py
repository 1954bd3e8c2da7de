"""Get an answer by a deadline, whatever the input, the daemon or the job is waiting for.

All the work is done in threads that may be abandoned. The process must exit soon afterwards: that
ends a job on this machine, and a daemon cancels the job of a caller that has gone.
"""

import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from portfolio.display import say
from portfolio.result import Progress, Result, Status, has_plan, salvaged, standing

Report = Callable[[Progress], None]
Solver = Callable[[Report], Result]

#: After these, the task may still be solved elsewhere.
_MISHAPS = Status.INTERNAL_ERROR, Status.OUT_OF_MEMORY


def answer_by(deadline: float, solve: Solver) -> Result:
    """The result of `solve`, or the best plan that it has reported when `time.monotonic` reaches
    the deadline or a signal asks to stop. A plan that was reported is never lost to an error."""
    best = Progress(phase="queued")
    lock = threading.Lock()
    # A signal handler may put to this kind of queue, even while its thread is waiting on it.
    endings: SimpleQueue[Result | Exception | None] = SimpleQueue()

    def report(progress: Progress) -> None:
        nonlocal best
        with lock:
            if not _is_shorter(best, progress):
                best = progress

    for number in signal.SIGINT, signal.SIGTERM:
        signal.signal(number, lambda *_: endings.put(None))
    _start(solve, report, endings.put)
    try:
        ending = endings.get(timeout=_wait(deadline - time.monotonic()))
    except Empty:
        ending = Result(status=Status.TIMEOUT, message="the time ran out")
    if ending is None:
        ending = Result(status=Status.CANCELLED, message="the planner was told to stop")
    if isinstance(ending, Exception):
        if not has_plan(best):
            raise ending
        ending = Result(status=Status.INTERNAL_ERROR, message=str(ending))
    if _is_shorter(best, ending):
        return salvaged(best, Status.FEASIBLE, f"this is the best plan so far: {ending.message}")
    if has_plan(ending) and ending.status is not Status.OPTIMAL:
        return replace(ending, status=Status.FEASIBLE)
    return ending


def with_fallback(remote: Solver, local: Solver, patience: float, report: Report) -> Result:
    """Solve on the daemon. If it fails, or does not work on the job for `patience` seconds, solve
    here too, and take the first answer."""
    updates: SimpleQueue[Progress | Result | Exception] = SimpleQueue()

    def relay(progress: Progress) -> None:
        report(progress)
        if progress.phase != "queued":
            updates.put(progress)

    _start(remote, relay, updates.put)
    update = None
    with suppress(Empty):
        while isinstance(update := updates.get(timeout=_wait(patience)), Progress):
            pass
    if isinstance(update, Result) and update.status not in _MISHAPS:
        return update
    if isinstance(update, Result | Exception):
        running, why = 1, update.message if isinstance(update, Result) else str(update)
    else:
        running, why = 2, f"the daemon did no work on the task for {patience:.2g} s"
    with suppress(OSError):
        say(f"portfolio: planning on this machine: {why}", file=sys.stderr)

    _start(local, report, updates.put)
    while True:
        update = updates.get()
        if isinstance(update, Progress):
            continue
        running -= 1
        if isinstance(update, Result) and (update.status not in _MISHAPS or not running):
            return update
        if isinstance(update, Exception) and not running:
            raise update


def _start(solve: Solver, report: Report, end: Callable[[Result | Exception], None]) -> None:
    def work() -> None:
        try:
            end(solve(report))
        except Exception as error:
            end(error)

    threading.Thread(target=work, daemon=True).start()


def _is_shorter(progress: Progress, other: Progress | Result) -> bool:
    """Whether `progress` has a plan, and `other` has none or a longer one."""
    if not has_plan(progress) or not has_plan(other):
        return has_plan(progress)
    return (standing(progress)[1] or 0) < (standing(other)[1] or 0)


def _wait(seconds: float) -> float:
    return min(max(seconds, 0), threading.TIMEOUT_MAX)
