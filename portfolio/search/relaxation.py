"""Plans that ignore deletes (Hoffmann and Nebel, 2001), worked out on sets of operators.

An *operator* makes literals true once all the literals that it needs are. Each action is one, under
its own number. So is each conditional effect, and each way to settle a gate.

The needs of an operator lie in different *slots*. For each slot, one integer holds the operators
whose need there is met, so the operators that can run are the intersection of a few integers, and
reaching a literal costs one union however many operators need it.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_
from random import Random

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import FALSE, TRUE, is_negative, literals_of, opposite
from portfolio.trusted.task import Task

GATE = -1  # the owner of an operator that belongs to no action
_CHOICES = 6  # supporters compared for each literal


class Relaxation:
    def __init__(self, task: Task, memory: int) -> None:
        """Raises MemoryError if the tables would take more than `memory` bytes."""
        self._actions = len(task.actions)
        self.owner, self.needs, self.makes = _operators(task)
        wanted = {literal for needs in self.needs for literal in needs}.union(task.goal) - {TRUE}
        self.makes = [tuple([x for x in makes if x in wanted]) for makes in self.makes]
        makers: dict[int, list[int]] = {literal: [] for literal in wanted}
        for operator, makes in enumerate(self.makes):
            for literal in makes:
                makers[literal].append(operator)
        users = _assign_slots(self.needs)
        lists = [*makers.values(), *(x for slots in users.values() for x in slots.values())]
        if sum(operators[-1] for operators in lists if operators) // 7 > memory:
            raise MemoryError
        self.makers = {literal: mask(operators) for literal, operators in makers.items()}
        self._meets = {
            literal: [(slot, mask(operators)) for slot, operators in users.get(literal, {}).items()]
            for literal in wanted
        }
        self._gates = mask([x for x, owner in enumerate(self.owner) if owner == GATE])
        width = 1 + max((slot for slots in users.values() for slot in slots), default=0)
        self._slots = [(1 << len(self.owner)) - 1] * width
        self._missing: set[int] = set()
        self._state = 0
        self._toggle(x for x in wanted if not (is_negative(x) and x in task.literals))

    def _toggle(self, literals: Iterable[int]) -> None:
        slots, missing = self._slots, self._missing
        for literal in literals:
            meets = self._meets.get(literal)
            if meets is not None:
                missing ^= {literal}
                for slot, operators in meets:
                    slots[slot] ^= operators

    def _move_to(self, state: int) -> None:
        """States that are looked at in turn differ in few atoms, so only those are updated."""
        changed = members(state ^ self._state)
        self._toggle(literals_of(changed, changed))
        self._state = state

    def enabled(self, state: int) -> int:
        """The operators without gates whose needs hold in `state`."""
        self._move_to(state)
        return reduce(and_, self._slots)

    def plan(
        self, state: int, goal: Sequence[int], random: Random
    ) -> tuple[list[tuple[int, int]], int] | None:
        """A relaxed plan and the set of applicable actions, or None if `state` is a dead end.

        The plan is a list of operators, each with the literal that it is there for, earliest first.
        """
        self._move_to(state)
        slots, missing = self._slots.copy(), self._missing.copy()
        makers, makes, meets = self.makers, self.makes, self._meets
        goals = missing.intersection(goal)
        level: dict[int, int] = {}
        layers = [0]
        done = 0
        applicable = None
        while goals:
            new = reduce(and_, slots) ^ done
            if new & self._gates:
                new &= self._gates  # gates take no time, so they are settled before actions run
            elif applicable is None:
                applicable = new & (1 << self._actions) - 1
            if not new:
                return None
            done |= new
            if 4 * new.bit_count() < len(missing):
                fresh = {x for operator in members(new) for x in makes[operator] if x in missing}
            else:
                fresh = {literal for literal in missing if makers[literal] & new}
            missing -= fresh
            goals -= fresh
            level.update(dict.fromkeys(fresh, len(layers)))
            layers.append(new)
            if goals:
                for literal in fresh:
                    for slot, operators in meets[literal]:
                        slots[slot] |= operators
        return self._extract(goal, level, layers, random), applicable or 0

    def _extract(
        self, goal: Sequence[int], level: dict[int, int], layers: list[int], random: Random
    ) -> list[tuple[int, int]]:
        needs, makes = self.needs, self.makes
        agenda: list[list[int]] = [[] for _ in layers]
        # A literal that the plan has to reach anyway costs nothing more.
        cost = level.copy()
        for literal in goal:
            if cost.pop(literal, 0):
                agenda[level[literal]].append(literal)
        plan = []
        for time in range(len(layers) - 1, 0, -1):
            made: set[int] = set()
            random.shuffle(agenda[time])
            for literal in agenda[time]:
                if literal in made:
                    continue
                options = self.makers[literal] & layers[time]
                operator = options.bit_length() - 1
                if options != 1 << operator:
                    operator = min(
                        sample(options, random),
                        key=lambda option: sum([cost.get(x, 0) for x in needs[option]]),
                    )
                made.update(makes[operator])
                for need in needs[operator]:
                    if cost.pop(need, 0):
                        agenda[level[need]].append(need)
                if self.owner[operator] != GATE:
                    plan.append((operator, literal))
        return plan[::-1]


def sample(options: int, random: Random) -> list[int]:
    """A few members of a set, in random order."""
    found = members(options)
    if len(found) > _CHOICES:
        return random.sample(found, _CHOICES)
    random.shuffle(found)
    return found


def _operators(task: Task) -> tuple[list[int], list[tuple[int, ...]], list[tuple[int, ...]]]:
    """Each operator's action, needs and results."""
    owners: list[int] = []
    needs: list[tuple[int, ...]] = []
    makes: list[tuple[int, ...]] = []

    def add(owner: int, need: tuple[int, ...], true: Iterable[int], false: Iterable[int]) -> None:
        owners.append(owner)
        needs.append(tuple({*need} - {TRUE}))
        makes.append(tuple(literals_of(true, false)))

    for number, action in enumerate(task.actions):
        add(number, (*action.pre, action.condition), action.add, action.delete)
    for number, action in enumerate(task.actions):
        for effect in action.effects:
            if (effect.add or effect.delete) and effect.when != FALSE:
                add(number, (*needs[number], effect.when), effect.add, effect.delete)
    for node, parts in enumerate(task.gates, len(task.atoms)):
        add(GATE, parts, (node,), ())
        for part in parts:
            add(GATE, (opposite(part),), (), (node,))
    return owners, needs, makes


def _assign_slots(needs: list[tuple[int, ...]]) -> dict[int, dict[int, list[int]]]:
    """For each literal and slot, the operators that need it there. A literal gets few slots."""
    users: dict[int, dict[int, list[int]]] = {x: {} for literals in needs for x in literals}
    for operator, literals in enumerate(needs):
        taken = 0
        homeless = []
        for literal in literals:
            for slot, operators in users[literal].items():
                if not taken >> slot & 1:
                    taken |= 1 << slot
                    operators.append(operator)
                    break
            else:
                homeless.append(literal)
        for literal in homeless:
            slot = (~taken & taken + 1).bit_length() - 1
            taken |= 1 << slot
            users[literal][slot] = [operator]
    return users
