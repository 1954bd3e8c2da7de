"""Lay a task out for the kernels, and read their results."""

from array import array
from collections.abc import Callable
from itertools import accumulate, compress
from operator import attrgetter
from typing import Any

from portfolio.analysis.budget import MOST_ATOMS
from portfolio.analysis.bulk.kernels import Pairs, Parts, Queue, reach_levels, reach_pairs
from portfolio.analysis.levels import NEVER
from portfolio.analysis.mutexes import effects_as_actions, negated_atoms, spread, tracked_literals
from portfolio.kernels.rows import int32s, rows, transposed
from portfolio.trusted.compiled import compiled, is_cached
from portfolio.trusted.task import Task

#: The kernels' time is quadratic in the effects of one action.
MOST_EFFECTS = 2000


def is_fit(task: Task) -> bool:
    """Only with code that is at hand: compiling would take longer than the plain loops do."""
    if max(map(len, map(attrgetter("effects"), task.actions))) > MOST_EFFECTS:
        return False
    return len(task.atoms) <= MOST_ATOMS and is_cached(reach_pairs) and is_cached(reach_levels)


def reach(task: Task, load: Callable[[Any], Any] = compiled) -> tuple[Task, list[int], list[int]]:
    """The task with the actions and the mutexes of `find_mutexes`, and its `literal_levels`."""
    negated = negated_atoms(task)
    tracked, start = tracked_literals(task, negated)
    parts = _parts(task, negated)
    queue = Queue(_filled(0, 1), _filled(0, parts.size), _filled(0, parts.size))
    places = _filled(-1, parts.literals)
    for place, literal in enumerate(tracked):
        places[literal] = place
    width = (len(tracked) // 256 + 1) * 32  # whole vectors of the processor
    table, reached, absent, stale, running = (
        memoryview(bytearray(size))
        for size in ((len(tracked) + 1) * width, width, width, 8 * width, parts.size)
    )
    words, thinned = (table.cast("q"), absent.cast("q")), _filled(0, 8 * width)
    pairs = Pairs(width, places, table, reached, absent, *words, thinned, stale, running)
    length = load(reach_pairs)(parts, queue, pairs, int32s(start), len(start))
    actions = [task.actions[n] for n in queue.order[:length] if running[n] and n < parts.actions]
    mutexes = [0] * parts.literals
    for place, literal in enumerate(tracked):
        if reached[place >> 3] >> (place & 7) & 1:
            row = int.from_bytes(table[place * width : (place + 1) * width], "little")
            mutexes[literal] = spread(row, tracked, len(task.atoms))
        else:
            mutexes[literal] = 1 << literal
    levels = _filled(NEVER, parts.literals)
    for literal in task.initial_literals():
        levels[literal] = 0
    load(reach_levels)(parts, queue, running, levels)
    return task._replace(actions=tuple(actions)), mutexes, levels.tolist()


def _parts(task: Task, negated: set[int]) -> Parts:
    parts, counts, owners = list(task.actions), [0] * len(task.actions), []
    for number in compress(range(len(counts)), map(attrgetter("effects"), task.actions)):
        effects = effects_as_actions(task, task.actions[number], negated)
        parts += effects
        counts[number] = len(effects)
        owners += [number] * len(effects)
    pre, add, delete = (rows(list(map(attrgetter(x), parts))) for x in ("pre", "add", "delete"))
    literals = len(task.literals)
    tables = pre, transposed(pre, literals), add, delete
    effects_at = int32s(accumulate(counts, initial=len(counts)))
    return Parts(len(parts), len(counts), literals, *tables, effects_at, int32s(owners))


def _filled(value: int, count: int) -> memoryview:
    return memoryview(array("i", [value]) * count)
