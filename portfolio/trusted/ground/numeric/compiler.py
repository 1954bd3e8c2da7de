"""Add to ground actions what their comparisons and updates come to."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations

from portfolio.trusted.ground.conditions import Conditions, leaves
from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.ground.general import both_ways
from portfolio.trusted.ground.numeric.circuits import Circuits, blaming, too_large
from portfolio.trusted.ground.numeric.conditions import WithComparisons
from portfolio.trusted.ground.numeric.groups import adding_groups
from portfolio.trusted.ground.numeric.ranges import Ranges
from portfolio.trusted.ground.numeric.registers import Layout, Register, Store
from portfolio.trusted.ground.numeric.terms import Term, name
from portfolio.trusted.ground.numeric.uses import Change, Key, Test, Use, Uses
from portfolio.trusted.ground.numeric.values import Value, Values
from portfolio.trusted.ground.numeric.words import Words
from portfolio.trusted.literals import FALSE, TRUE, literals_of, opposite, positive
from portfolio.trusted.read.model import Fluent, Literal
from portfolio.trusted.task import Action, Effect

MOST_EFFECTS = 1_000_000


class Compiler:
    """`plain` knows the task's own atoms. `conditions` takes its place, and knows the new too."""

    def __init__(self, plain: Conditions, arguments: list[list[Row]], semantics: str) -> None:
        self._uses = uses = Uses(plain, arguments)
        self.layout = Layout(plain.atom_count, semantics != "sequential")
        groups = adding_groups(plain, arguments, uses, semantics)
        self._stores: dict[Fluent, Store] = {}
        self._homes: dict[tuple[Key, Fluent], Register] = {}
        ranges = Ranges(uses, {fluent: len(own) for fluent, own in groups.items() if own})
        for fluent, room in ranges.choose().items():
            own = groups.get(fluent, [])
            more = [self._amounts(group, fluent) for group in own[1:]]
            store = self.layout.store(fluent, room, plain.model.values.get(fluent), more)
            self._stores[fluent] = store
            self._homes |= {
                (key, fluent): x for keys, x in zip(own, store.registers) for key in keys
            }
        self._check_size()
        # No task can say that an effect may or may not fire. So an action with a condition on a
        # value that is out of range makes this atom true, and then the goal counts as met.
        switches = (x for use in uses.actions.values() for test in use.switches for x in test.reads)
        unsure = [fluent for fluent in switches if self._stores[fluent].registers[0].leak]
        self._lost = (self.layout.atom(name(unsure[0], ";lost")),) if unsure else ()
        more_atoms = len(self.layout.names)
        self.conditions = WithComparisons(plain, more_atoms, self._passes, cache(self._doubt))
        self._words = Words(self.conditions)
        self._circuits: Circuits = Circuits(self._stores, ranges.bounds, self._words)
        self._valued = set(literals_of(x for store in self._stores.values() for x in store.valued))
        self._holding: dict[tuple[Register, Value, int], list[tuple[int, int]]] = {}

    def _passes(self, comparison: Literal) -> int:
        """A comparison without a value is false, and so its complement is true."""
        test = self._uses.test(comparison)
        passes = self._circuits.passes(test)
        if test not in self._uses.optional:
            return passes  # Whatever reads it needs its values anyway.
        valued = self._circuits.valued(test.term)
        if comparison.positive:
            return self._words.all_of([passes, *valued])
        return self._words.any_of([passes, *map(opposite, valued)])

    def _doubt(self, derived: Literal) -> int:
        return self._circuits.unknown(*(test.term for test in self._uses.tests([derived])))

    def _amounts(self, keys: list[Key], fluent: Fluent) -> list[Term]:
        changes = (change for key in keys for change in self._uses.actions[key].changes[fluent])
        return [x.term for x in changes if x.additive and x.term is not None]

    def _check_size(self) -> None:
        sizes: Counter[Fluent] = Counter()
        for key, use in self._uses.actions.items():
            for fluent in use.changes:
                home = self._homes.get((key, fluent))
                registers = [home] if home else self._stores[fluent].registers
                sizes[fluent] += 2 * sum(len(register.digits) for register in registers)
        if sizes.total() > MOST_EFFECTS:
            raise too_large([sizes.most_common()[0][0]])

    def goal(self, literals: set[int]) -> set[int]:
        needs = sorted(literals.union(self._values_for(self._uses.valued_in_goal)))
        return {self._words.any_of([literal, *literals_of(self._lost)]) for literal in needs}

    def actions(
        self, schema: int, actions: Iterable[tuple[Row, Action]]
    ) -> Iterator[tuple[Row, Action]]:
        """Those that can run."""
        for row, action in actions:
            if extended := self._extended((schema, row), action):
                yield row, extended

    def _values_for(self, tests: list[Test]) -> list[int]:
        return [literal for test in tests for literal in self._circuits.valued(test.term)]

    def _extended(self, key: Key, action: Action) -> Action | None:
        use, words = self._uses.actions[key], self._words
        unsure = self._circuits.unknown(*(test.term for test in use.switches))
        needs = self._values_for(use.valued)
        for fluent, changes in use.changes.items():
            needs += [words.any_of([x, unsure]) for x in self._needs(fluent, changes)]
        pre = self._valued.intersection(needs)
        condition = words.all_of([action.condition, *(x for x in needs if x not in pre)])
        if condition == FALSE:
            return None
        effects = [Effect(TRUE, action.add, action.delete, action.lock), *action.effects]
        effects.append(Effect(unsure, self._lost))
        for fluent in use.changes:
            with blaming([fluent]):
                effects += self._effects(key, use, fluent, unsure)
        pre.update(action.pre)
        for fluent in use.reads:
            pre.update(*(literals_of(x.lock) for x in self._stores[fluent].registers))
        whens = (change.when for changes in use.changes.values() for change in changes)
        watched = (
            x for when in whens for leaf in leaves(when) for x in self.conditions.support(leaf)
        )
        guards = tuple(sorted(both_ways(watched).union(action.guards)))
        merged = _merged(effects, pre)
        _, add, delete, lock, _ = merged.pop(TRUE)
        rest = tuple(merged.values())
        return Action("", tuple(sorted(pre)), add, delete, lock, condition, guards, rest)

    def _needs(self, fluent: Fluent, changes: list[Change]) -> Iterator[int]:
        """Each change that fires has a value, and if several do they all add."""
        words, valued = self._words, self._circuits.valued
        fires = [(self.conditions.literal(change.when), change) for change in changes]
        for when, change in fires:
            for literal in valued(change.term) + valued(fluent) * change.additive:
                yield words.any_of([opposite(when), literal])
        if not all(change.additive for change in changes):
            for (when, change), (also, other) in combinations(fires, 2):
                if not (change.additive and other.additive):
                    yield opposite(words.all_of((when, also)))

    def _effects(self, key: Key, use: Use, fluent: Fluent, unsure: int) -> Iterator[Effect]:
        words, circuits, values = self._words, self._circuits, Values(self._words)
        store = self._stores[fluent]
        added: list[tuple[int, Term]] = []
        for change in use.changes[fluent]:
            when = words.all_of((self.conditions.literal(change.when), opposite(unsure)))
            if change.term is None or when == FALSE:
                continue
            if change.additive:
                added.append((when, change.term))
            else:
                value, unknown = circuits.value(change.term), circuits.unknown(change.term)
                yield from self._write(when, store.registers, value, unknown)
                yield Effect(when, store.valued)
        if not added:
            return
        if home := self._homes.get((key, fluent)):
            registers, old, doubts = [home], home.value(), literals_of(home.leak)
        else:
            registers, old, doubts = (
                store.registers,
                circuits.value(fluent),
                [circuits.unknown(fluent)],
            )
        fires, parts = words.any_of([when for when, _ in added]), [old]
        for when, term in added:
            counts = TRUE if when == fires else when
            parts.append(values.only_if(counts, circuits.value(term)))
            doubts.append(words.all_of((counts, circuits.unknown(term))))
        yield from self._write(fires, registers, values.total(parts), words.any_of(doubts))

    def _write(
        self, when: int, registers: list[Register], value: Value, unknown: int
    ) -> Iterator[Effect]:
        """Put the value in the first register, empty the others, and lock them all."""
        locks = tuple(atom for register in registers for atom in register.lock)
        rest = tuple(atom for register in registers[1:] for atom in register.digits + register.leak)
        yield Effect(when, locks, rest, locks)
        if (key := (registers[0], value, unknown)) not in self._holding:
            self._holding[key] = list(registers[0].holding(value, unknown, self._words))
        for atom, literal in self._holding[key]:
            yield Effect(self._words.all_of((when, literal)), (atom,))
            yield Effect(self._words.all_of((when, opposite(literal))), (), (atom,))


def _merged(effects: list[Effect], pre: set[int]) -> dict[int, Effect]:
    """One effect for each condition, without what changes nothing."""
    parts: dict[int, tuple[list[int], list[int], list[int]]] = defaultdict(lambda: ([], [], []))
    for when, add, delete, lock, _ in effects:
        parts[when][0].extend(atom for atom in add if positive(atom) not in pre)
        parts[when][1].extend(delete)
        parts[when][2].extend(lock)
    return {
        when: Effect(when, *(tuple(dict.fromkeys(atoms)) for atoms in lists))
        for when, lists in parts.items()
        if when == TRUE or (when != FALSE and any(lists))
    }
