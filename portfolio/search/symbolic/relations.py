"""Steps as relations between states, joined into as few as stay small (Torralba and others)."""

from functools import cache

from oxidd.bcdd import BCDDFunction as Set
from oxidd.util import BooleanOperator

from portfolio.search.symbolic.changes import causes, results
from portfolio.search.symbolic.parallel import any_step
from portfolio.search.symbolic.space import Space, TooLarge
from portfolio.trusted.task import Action, Task

MOST_NODES, MOST_RELATIONS = 60_000, 24
Part = tuple[frozenset[int], Set]  # the variables that may change, and how


class Relation:
    def __init__(self, space: Space, changed: frozenset[int], pairs: Set) -> None:
        self._pairs = pairs
        bits = sorted(bit for variable in changed for bit in space.bits[variable])
        self._old, self._new = (space.every(space.bit[x + twin] for x in bits) for twin in (0, 1))
        self._to_old = Set.make_substitution([(bit + 1, space.bit[bit]) for bit in bits])
        self._to_new = Set.make_substitution([(bit, space.bit[bit + 1]) for bit in bits])

    def after(self, states: Set) -> Set:
        reached = states.apply_exists(BooleanOperator.AND, self._pairs, self._old)
        return reached.substitute(self._to_old)

    def before(self, states: Set) -> Set:
        moved = states.substitute(self._to_new)
        return moved.apply_exists(BooleanOperator.AND, self._pairs, self._new)


def relations(space: Space, task: Task) -> list[Relation]:
    if task.semantics != "sequential":
        every = frozenset(range(len(space.variables)))
        return [Relation(space, every, any_step(space, task.actions))]

    @cache
    def frame(variables: frozenset[int]) -> Set:
        return space.every(space.unchanged[variable] for variable in sorted(variables))

    parts = sorted((_part(space, x) for x in task.actions), key=lambda part: sorted(part[0]))
    done: list[Part] = []
    while len(parts) > 1:
        joined = []
        for (one, first), (other, second) in zip(parts[::2], parts[1::2]):
            both = first & frame(other - one) | second & frame(one - other)
            if both.node_count() <= MOST_NODES:
                joined.append((one | other, both))
            else:
                done += (one, first), (other, second)
            if len(done) > MOST_RELATIONS:
                raise TooLarge
        parts = joined + parts[len(parts) & ~1 :]
        space.tidy()
    return [Relation(space, *part) for part in done + parts]


def _part(space: Space, action: Action) -> Part:
    after = results(space, causes(space, action))
    pairs = space.every(after[variable] for variable in sorted(after))
    return frozenset(after), pairs & space.where((*action.pre, action.condition))
