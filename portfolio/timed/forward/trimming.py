"""The kernel that drops needless moves from a plan."""

from portfolio.timed.forward.layout import (
    FINISH,
    LENGTH,
    SPOILT,
    WORK,
    Moves,
    Operators,
    World,
)
from portfolio.timed.forward.world import at_goal, follow, go
from portfolio.trusted.compiled import Int32s


def trim(m: Moves, o: Operators, w: World, plan: Int32s, makers: Int32s, budget: int) -> int:
    """Shorten the world's path, which is a plan. Its new length, or -1 if it has no schedule now.

    Each step is left out in turn, with all the later ones that then fail. `plan` and `makers` are
    room for the steps, and for the number of those that make each fact.
    """
    limit, length, finish = w.counters[WORK] + budget, w.counters[LENGTH], w.counters[FINISH]
    for step in range(length):
        plan[step] = w.path[step]
    count_makers(o, plan, length, makers)
    gone = length
    while True:
        gone = min(gone, length) - 1 if w.counters[WORK] < limit else -1
        kept = without(m, o, w, plan, length, makers, gone) if gone >= 0 else length
        if kept < 0:
            continue
        for step in range(length if gone < 0 else 0):
            w.path[step] = plan[step]
        good = go(m, w, 0, kept)
        if gone < 0:
            return length if good else -1
        if good and w.counters[FINISH] <= finish:
            length, finish = kept, w.counters[FINISH]
            for step in range(length):
                plan[step] = w.path[step]
            count_makers(o, plan, length, makers)


def without(
    m: Moves, o: Operators, w: World, plan: Int32s, length: int, makers: Int32s, gone: int
) -> int:
    """Make the path what is left of the plan without a step. Its length, or -1 if it is no plan."""
    if is_vital(o, makers, plan[gone]):
        return -1
    for step in range(gone):
        w.path[step] = plan[step]
    kept, valid = gone, 0
    for step in range(gone + 1, length + 1):
        if not valid:
            follow(m, w, 0, kept)
        if step == length:
            break
        w.path[kept] = plan[step]
        w.counters[SPOILT] = 0
        if follow(m, w, kept, kept + 1):
            kept, valid = kept + 1, 1
        elif is_vital(o, makers, plan[step]):
            return -1
        else:
            valid = 1 - w.counters[SPOILT]
    return kept if at_goal(m, w) else -1


def count_makers(o: Operators, plan: Int32s, length: int, makers: Int32s) -> None:
    for fact in range(o.facts):
        makers[fact] = 0
    for step in range(length):
        for place in range(o.makes[plan[step]], o.makes[plan[step] + 1]):
            makers[o.makes[place] >> 1] += 1


def is_vital(o: Operators, makers: Int32s, move: int) -> bool:
    """Whether it alone makes a goal that is false at first."""
    for place in range(o.makes[move], o.makes[move + 1]):
        if o.is_goal[o.makes[place] >> 1] and makers[o.makes[place] >> 1] == 1:
            return True
    return False
