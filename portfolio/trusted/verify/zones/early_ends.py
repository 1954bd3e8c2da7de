"""When an end can be listed ahead of its time.

It can if no event of an earlier happening needs a port that it raises. Then none of them
interferes with it, and no invariant tells the two orders apart. Such events do not start its action
or break its invariant, and they can be reached without it when deletes are ignored.
"""

from collections.abc import Iterable

from portfolio.trusted.bits import mask
from portfolio.trusted.verify.zones.order import (
    END,
    FIXED,
    START,
    Order,
    Ties,
    prior_literals,
)
from portfolio.trusted.verify.zones.semantics import effects_of


class EarlyEnds:
    """A fact is a true atom, a false atom, or a snap that is due. A set of them is an integer."""

    def __init__(self, order: Order) -> None:
        self._order, self._atoms = order, len(order.task.atoms)
        self._needs, self._gives, self._spoils, self._invariants = [], [], [], []
        for number, (snap, prior) in enumerate(zip(order.snaps, prior_literals(order))):
            added, deleted = effects_of(snap.event.outcomes)
            condition, always, _ = snap.event
            invariant = self._set(snap.invariant.true, snap.invariant.false)
            due = [number] if snap.kind in (END, FIXED) else []
            earlier = invariant if snap.kind == END else self._set(prior.true, prior.false)
            self._needs.append(self._set(condition.true, condition.false, due) | earlier)
            self._gives.append(self._set(added, deleted, [number + 1] * (snap.kind == START)))
            self._spoils.append(self._set(always.delete & ~added, always.add))
            self._invariants.append(invariant)
        self._safe: dict[tuple[int, ...], list[int]] = {}
        self._unsafe: set[tuple[tuple[int, ...], int]] = set()

    def allows(self, end: int, ties: Ties, atoms: int, due: list[int]) -> bool:
        facts, key = self._set(atoms, (1 << self._atoms) - 1 - atoms, due), (end, *ties.raises)
        safe = self._safe.setdefault(key, [])
        if any(not facts & ~closed for closed in safe):  # Fewer facts reach fewer events.
            return True
        if (key, facts) in self._unsafe or (closed := self._closure(end, ties, facts)) is None:
            self._unsafe.add((key, facts))
            return False
        if safe and (wider := self._closure(end, ties, closed | safe[-1])):
            safe[-1] = wider
        else:
            safe[:] = [*safe[-15:], closed]
        return True

    def _closure(self, end: int, ties: Ties, facts: int) -> int | None:
        """None if an event that needs one of the ports may come before the end."""
        left = [n for n, spoilt in enumerate(self._spoils) if not spoilt & self._invariants[end]]
        left = [number for number in left if number not in (end - 1, end)]
        reached: list[int] = []
        while new := [n for n in left if not self._needs[n] & ~facts]:
            left = [n for n in left if self._needs[n] & ~facts]
            for number in new:
                facts |= self._gives[number]
            reached += [n for n in new if not self._order.possible[n].isdisjoint(ties.raises)]
            # A start has only happened if its invariant has held.
            if any(not self._invariants[number] & ~facts for number in reached):
                return None
        return facts

    def _set(self, true: int, false: int, due: Iterable[int] = ()) -> int:
        return true | false << self._atoms | mask([*due]) << 2 * self._atoms
