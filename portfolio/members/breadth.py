"""Breadth-first search by whole steps, for STRIPS tasks with few steps in each state.

Where steps are nearly sequential, horizons are long and SAT solvers refute them slowly, while
listing the states is cheap. Elsewhere this member soon sees that it has no chance, and retires.
"""

import numpy as np

from portfolio.members.context import Context
from portfolio.members.plans import found
from portfolio.search.dead_ends import without_dead_ends
from portfolio.search.packing import Packing
from portfolio.search.steps import Steps, TooWide
from portfolio.search.store import Store
from portfolio.task import FALSE, TRUE
from portfolio.workers.protocol import Event, Refuted, Retired, Unsolvable

_MOST_ACTIONS = 12_000
_MOST_ATOMS = 3_000
#: It gives up when states have more steps than this on average, and that adds up to real work.
_MOST_BRANCHING = 400
_FREE_STEPS = 2_000_000
#: It gives up when two more layers at the present growth would have more states than this.
_MOST_STATES = 200_000_000


def run(context: Context) -> None:
    worker = context.start.worker
    try:
        event = _search(context)
    except TooWide:
        event = Retired(worker)
    except MemoryError:
        event = Retired(worker, "the reachable states do not fit in memory", "memory")
    context.send(event)


def _search(context: Context) -> Event:
    task, mutexes = context.analysis.task, context.analysis.mutexes
    worker, memory = context.start.worker, context.start.memory
    if not task.is_strips or len(task.actions) > _MOST_ACTIONS or len(task.atoms) > _MOST_ATOMS:
        return Retired(worker)
    if FALSE in task.goal:
        return Unsolvable(worker)
    # A quarter of the memory is for the tables of actions and the batch in hand.
    if len(task.actions) ** 2 // 3 > memory // 4:
        raise MemoryError
    goal = [literal for literal in task.goal if literal != TRUE]
    numbers = without_dead_ends(task, mutexes)
    task = task._replace(actions=tuple(task.actions[number] for number in numbers))
    packing = Packing(task, mutexes)
    steps = Steps(task, mutexes, packing)
    store = Store(packing.words, memory * 3 // 4)
    store.add(steps.init, np.zeros(1, np.intp))
    if len(steps.satisfying(goal, steps.init)):
        return found(context, [], None)
    batch = max(64, min(1 << 14, memory // 64 // (len(task.actions) + 1024)))
    depth = first = generated = 0
    while first < store.count:
        context.send(Refuted(worker, depth))
        end = store.count
        for start in range(first, end, batch):
            stop = min(start + batch, end)
            for states, columns in steps.successors(store.states[:, start:stop]):
                known = store.count
                store.add(states, columns + start)
                goals = steps.satisfying(goal, store.states[:, known : store.count])
                if len(goals):
                    plan = _path(steps, store, known + int(goals[0]))
                    return found(context, [[numbers[x] for x in step] for step in plan], None)
                # Small batches cost more than their size says.
                generated += len(columns) + 500
                if generated > _FREE_STEPS + _MOST_BRANCHING * stop:
                    raise TooWide
        size = store.count - end
        depth += 1
        if size * (size / (end - first)) ** 2 > _MOST_STATES and size > 50_000:
            context.send(Refuted(worker, depth))
            raise TooWide
        first = end
    return Unsolvable(worker)


def _path(steps: Steps, store: Store, state: int) -> list[list[int]]:
    plan = []
    while state:
        parent = int(store.parents[state])
        plan.append(steps.between(store.states[:, [parent]], store.states[:, [state]]))
        state = parent
    return plan[::-1]
