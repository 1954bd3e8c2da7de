"""Breadth-first search by whole steps, for STRIPS tasks with few steps in each state.

Where steps are nearly sequential, horizons are long and SAT solvers refute them slowly, while
listing the states is cheap. Elsewhere this member soon sees that it has no chance, and retires.
"""

import os

from portfolio.members.context import Context
from portfolio.members.plans import found
from portfolio.protocol import Event, Query, Refuted, Retired, Unsolvable
from portfolio.search.states import States
from portfolio.trusted.task import Task

_MOST_ACTIONS = 12_000
_MOST_ATOMS = 3_000
_WIDEST_STEP = 10  # each subset of a step is a step too


def run(context: Context) -> None:
    hopeless = _hopeless(context.analysis.task)
    context.send(Retired(context.start.worker) if hopeless else _search(context))


def _hopeless(task: Task) -> bool:
    """What can be seen without the cost of importing numpy."""
    if len(task.actions) > _MOST_ACTIONS or len(task.atoms) > _MOST_ATOMS or not task.is_strips:
        return True
    states = States(task)
    true = task.truth(task.init)
    step: list[int] = []
    for number, action in enumerate(task.actions):
        if all(true[x] for x in action.pre) and not states.interfere(
            [*step, number], states.init, {}
        ):
            step.append(number)
            if len(step) > _WIDEST_STEP:
                return True
    return False


def _search(context: Context) -> Event:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or numpy starts a thread for each core, unused here
    from portfolio.search.layers import shortest_plan
    from portfolio.search.steps import TooWide

    analysis, worker = context.analysis, context.start.worker
    try:
        plan = shortest_plan(
            analysis.task,
            analysis.mutexes,
            context.start.memory,
            lambda horizon: context.send(Refuted(worker, Query(horizon))),
        )
    except TooWide:
        return Retired(worker)
    except MemoryError:
        return Retired(worker, "the reachable states do not fit in memory", "memory")
    return Unsolvable(worker) if plan is None else found(context, plan, None)
