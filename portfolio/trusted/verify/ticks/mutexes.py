"""Show that some pairs of items never hold together between two happenings.

A happening's events do not interfere, so they may be taken one by one in any order. Here that is:
the ends by their ranks, the instant and fixed events, and the starts by their ranks. In that order

- an atom of an invariant holds before the start, unless a start of no lower rank may add it;
- it holds before the end, unless another end of no higher rank may delete it;
- whoever deletes it finds that the action does not run, unless it is itself an end, and the
  action's end has no lower rank.
"""

from collections.abc import Sequence

import numpy as np

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.timed_task import Event, TimedTask
from portfolio.trusted.verify.ticks.view import users


def check_mutexes(task: TimedTask, sets: list[int], ranks: Sequence[Sequence[int]]) -> list[bool]:
    """Whether each activity may ever start, if the sets are true."""
    first, activities = len(task.atoms), task.activities
    size = first + len(activities)
    fits = len(sets) == size and len(ranks) == len(activities)
    require(fits and not any(x >> size for x in sets), "its mutexes do not match the task")
    _require_symmetric(sets)

    def against(items: int) -> int:
        found = 0
        for item in members(items):
            found |= sets[item]
        return found

    require(not against(task.init) & task.init, "the initial state breaks one of its mutexes")
    never = mask([item for item, others in enumerate(sets) if others >> item & 1])
    holders = users([x.invariant.true if x.end else 0 for x in activities])
    openers = users([x.start.may_add if x.end else 0 for x in activities])
    closers = users([x.end.may_delete if x.end else 0 for x in activities])

    def stopped(event: Event, below: float) -> int:
        held = (x for atom in members(event.must_delete) for x in holders.get(atom, ()))
        return mask([first + x for x in held if ranks[x][1] < below])

    def keeps(name: str, event: Event, true: int, false: int, begins: int) -> bool:
        """Whether it can happen where `true` holds. `false` is so after it, or before it."""
        true |= event.condition.true
        if (absent := never | against(true)) & true:
            return False
        added = event.may_add | begins
        absent = (absent | false | event.condition.false | event.must_delete) & ~added
        require(not against(added) & ~absent, f"{name} breaks one of its mutexes")
        return True

    possible = []
    for place, (name, start, end, invariant, *_) in enumerate(activities):
        runs, (early, late) = bool(end) << first + place, ranks[place]
        held = members(invariant.true) if end else []
        true = mask([p for p in held if all(ranks[x][0] < early for x in openers.get(p, ()))])
        possible.append(keeps(name, start, true, stopped(start, float("inf")), runs))
        if end:
            true = mask(
                [
                    p
                    for p in held
                    if all(ranks[x][1] > late or x == place for x in closers.get(p, ()))
                ]
            )
            keeps(name, end, true | runs, stopped(end, late) | runs, 0)
    for _, event in task.fixed:
        keeps("a timed literal", event, 0, stopped(event, float("inf")), 0)
    return possible


def _require_symmetric(sets: list[int]) -> None:
    width = len(sets) // 8 + 1
    data = np.frombuffer(b"".join(x.to_bytes(width, "little") for x in sets), np.uint8)
    table = np.unpackbits(data.reshape(-1, width), axis=1, count=len(sets), bitorder="little")
    require((table == table.T).all(), "its mutexes are not symmetric")
