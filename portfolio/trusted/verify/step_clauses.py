"""Show that a clause is true at every step of every plan.

The definitions give each variable a value at each time of any plan that is followed by empty
steps. A *fact* is a literal before the step, a literal after it, or an event in it: an action, or
one of its conditional effects firing. Each variable says that one fact of some set, its *cover*,
is true. Its *conflicts* are facts that the step rule and the mutexes then make false.

To prove a clause, take all its literals to be false. That makes some facts false, and leaves some
covers that must hold a true fact. If one of those holds only false facts, the clause is proved.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache, reduce
from operator import and_
from typing import Any, NamedTuple

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.literals import TRUE, negative, node_of, opposite, positive
from portfolio.trusted.task import Action, Effect, Task
from portfolio.trusted.verify.invariant import Mutexes, atom_numbers, made, may_make

CACHED_BITS = 1 << 32


class _Event(NamedTuple):
    action: Action
    when: int  # TRUE for the action itself
    parts: list[Action | Effect]  # that surely fire with it
    own: range  # the facts of all its action's events
    kept: list[int]  # what the action needs and does not end, so no other of its step may


class StepRule:
    """The events of a task, and what each rules out."""

    def __init__(self, task: Task, mutexes: Mutexes) -> None:
        self.mutexes = mutexes
        self.width = len(mutexes.bit)  # facts before the step; as many follow for after it
        self.sequential = task.semantics == "sequential"
        self.facts: dict[tuple[str, int, int], int] = {}  # by action and condition
        self._events: dict[int, _Event] = {}
        needs, guards, makes = lists = [defaultdict[int, list[int]](list) for _ in range(3)]
        for action in mutexes.actions:
            first = 2 * self.width + len(self._events)
            parts: dict[int, list[Action | Effect]] = {TRUE: [action]}  # by condition
            for effect in action.effects:
                parts.setdefault(effect.when, []).append(effect)
            own = range(first, first + len(parts))
            kept = list(set(action.pre) - set(map(opposite, may_make(action))))
            for fact, when in zip(own, parts):
                self.facts[action.name, action.ordinal, when] = fact
                firing = parts[TRUE] + (parts[when] if when != TRUE else [])
                self._events[fact] = _Event(action, when, firing, own, kept)
                for part in parts[when]:
                    for literal in made(part):
                        makes[literal].append(fact)
            for literal in action.pre:
                needs[literal].append(first)
            for literal in action.guards:
                guards[literal].append(first)
        self._needs, self._guards, self.makes = (
            defaultdict(int, {literal: mask(facts) for literal, facts in table.items()})
            for table in lists
        )
        self._needs_by_place = {mutexes.bit[x]: facts for x, facts in self._needs.items()}
        self._rivals = cache(self._find_rivals)

    def _find_rivals(self, literal: int) -> int:
        """The actions that cannot run while the literal holds."""
        rivals = 0
        for place in members(self.mutexes.against([literal])):
            rivals |= self._needs_by_place.get(place, 0)
        return rivals

    def conflicts(self, fact: int) -> int:
        action, when, parts, own, kept = self._events[fact]
        before = [x for x in (*action.pre, action.condition, when) if x != TRUE]
        after = list(kept)
        others = 0
        for literal in action.pre:
            others |= self._rivals(literal)
        for part in parts:
            after += made(part)
            for atom in part.delete + part.lock:
                others |= self._needs[positive(atom)] | self.makes[positive(atom)]
            for atom in part.add:
                others |= self._needs[negative(atom)]
            for literal in part.breaks if isinstance(part, Effect) else ():
                others |= self._guards[literal]
        if self.sequential:
            others = (1 << len(self._events)) - 1 << 2 * self.width
        others ^= others & ((1 << own.stop) - (1 << own.start))
        return others | self.mutexes.against(before) | self.mutexes.against(after) << self.width


class Prover:
    """Variables 1 to `stride` are those before and in a step. The next are those after it."""

    def __init__(self, task: Task, mutexes: Mutexes, definitions: Sequence[Sequence[Any]]) -> None:
        self.stride = len(definitions)
        self.literals: dict[int, int] = {}  # the task's literal for a DIMACS one
        self._atoms = len(task.atoms)
        self._rule = StepRule(task, mutexes)
        self._events: dict[int, list[int]] = {}  # without those that plans can do without
        self._unions: dict[int, Sequence[int]] = {}
        self._of_states: set[int] = set()  # variables that depend on nothing but the state
        self._defining: set[frozenset[int]] = set()
        self._define(task, definitions)
        keep = lru_cache(CACHED_BITS // (2 * self._rule.width + len(self._rule.facts) + 1))
        self._cover, self._conflicts = keep(self._find_cover), keep(self._find_conflicts)

    def _define(self, task: Task, definitions: Sequence[Sequence[Any]]) -> None:
        atoms = iter(atom_numbers(task, [rest[0] for kind, *rest in definitions if kind == "atom"]))
        gates: dict[frozenset[int | None], int] = {
            frozenset(gate): node for node, gate in enumerate(task.gates, len(task.atoms))
        }
        names = {(action.name, action.ordinal) for action in task.actions}
        actions: dict[int, tuple[str, int]] = {}
        for variable, (kind, content, *rest) in enumerate(definitions, 1):
            node = None
            if kind == "atom":
                node = next(atoms)
            elif kind in ("action", "actions"):
                if kind == "action":
                    actions[variable] = content, rest[0]
                listed = [actions[variable]] if kind == "action" else [(x, 0) for x in content]
                for name, _ in set(listed) - names:
                    raise Rejected(f"it is for another task: this one cannot run {name!r:.200}")
                self._events[variable] = self._facts(
                    (name, ordinal, TRUE) for name, ordinal in listed
                )
            elif kind == "or":
                if not all(
                    x in self.literals or x in self._events or x in self._unions for x in content
                ):
                    raise Rejected(f"variable {variable} is not defined by earlier ones")
                self._unions[variable] = content
                if all(abs(x) in self._of_states for x in content):
                    self._of_states.add(variable)
                self._defining.update(frozenset((-x, variable)) for x in content)
                self._defining.add(frozenset((-variable, *content)))
            else:
                if len(content) == 2 and content[0] in actions and content[1] in self.literals:
                    event = *actions[content[0]], self.literals[content[1]]
                    known = event in self._rule.facts or not self._events[content[0]]
                    require(known, f"variable {variable} is no effect of {event[0]}")
                    self._events[variable] = self._facts([event])
                else:
                    node = gates.get(frozenset(self.literals.get(x) for x in content))
                    require(node is not None, f"variable {variable} is no condition of this task")
                self._defining.update(frozenset((-variable, x)) for x in content)
                self._defining.add(frozenset((variable, *[-x for x in content])))
            if node is not None:
                self.literals |= {variable: positive(node), -variable: negative(node)}
                self._of_states.add(variable)

    def _facts(self, events: Iterable[tuple[str, int, int]]) -> list[int]:
        return [self._rule.facts[event] for event in events if event in self._rule.facts]

    def _find_cover(self, literal: int) -> int:
        if literal in self.literals:
            return self._rule.mutexes.set_of([self.literals[literal]])
        if literal in self._events:
            return mask(self._events[literal])
        cover = 0
        for part in self._unions[literal]:
            cover |= self._cover(part)
        return cover

    def _find_conflicts(self, literal: int) -> int:
        if literal in self.literals:
            return self._rule.mutexes.against([self.literals[literal]])
        if literal in self._events:
            return reduce(and_, map(self._rule.conflicts, self._events[literal]), -1)
        return reduce(and_, map(self._conflicts, self._unions[literal]), -1)

    def proves(self, clause: Iterable[int]) -> bool:
        if (literals := frozenset(clause)) in self._defining:
            return True
        false = 0
        covers = []
        held: tuple[set[int], set[int]] = set(), set()  # the task's literals, before and after
        for literal in literals:
            later = abs(literal) > self.stride
            if later:
                literal -= self.stride if literal > 0 else -self.stride
                if abs(literal) not in self._of_states:
                    return False
            shift = self._rule.width * later
            if literal in self.literals:
                held[later].add(self.literals[-literal])
            elif literal > 0:
                false |= self._cover(literal) << shift
                continue
            covers.append(self._cover(-literal) << shift)
            false |= self._conflicts(-literal) << shift
        # An atom only changes if an event changes it.
        changed = [x for x in held[1] if opposite(x) in held[0] and node_of(x) < self._atoms]
        covers += [self._rule.makes[literal] for literal in changed]
        return any(cover | false == false for cover in covers)
