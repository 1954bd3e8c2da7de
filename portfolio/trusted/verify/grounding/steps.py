"""Check the grounding of a task without time.

With numbers, the compiler of fluents stays trusted. That covers the atoms that hold digits, each
condition that depends on a comparison, and what an action with comparisons or updates asks for
beyond its plain literals, which includes that it can never run.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from itertools import chain
from typing import NamedTuple

from portfolio.trusted.literals import FALSE, TRUE, negative, node_of, opposite, positive
from portfolio.trusted.plans.instances import Binding, Instances, conjuncts
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.model import Fluent, Formula, Junction, Literal, Model, Schema
from portfolio.trusted.read.strata import literals
from portfolio.trusted.task import Action, Task
from portfolio.trusted.verify.grounding.bindings import Bindings, picker
from portfolio.trusted.verify.grounding.meaning import Meaning, WrongGrounding, name_of

#: For each atom or literal that an action affects in some way, the condition under which it does.
_When = dict[int, int]


class _Piece(NamedTuple):
    """Some of a ground action, as the validator has it. Pieces join by adding their lists."""

    needs: list[int]
    rest: list[int]  # the other conjuncts of the precondition
    guards: list[int]
    adds: list[tuple[int, int]]  # an atom, and a condition
    deletes: list[tuple[int, int]]
    escapes: list[tuple[str, int]]  # adds of atoms that the task lacks
    numeric: list[object]  # its comparisons and updates


def check_grounding(model: Model, semantics: str, task: Task) -> None:
    """Raises `WrongGrounding` unless the task has just the model's plans under this semantics."""
    if task.semantics != semantics:
        raise WrongGrounding("the task", f"follows {task.semantics}, not {semantics}")
    check = _Check(model, task)
    check.check_initial(task.init)
    check.check_actions()
    check.check_goal()


class _Check(Meaning):
    def __init__(self, model: Model, task: Task) -> None:
        super().__init__(Instances(model), task.atoms)
        self._task = task
        self._has_numbers = bool(model.comparisons) or any(x.updates for x in model.schemas)
        self._digits = set(range(len(task.atoms))).difference(self.numbers.values())
        if self._digits and not self._has_numbers:
            raise WrongGrounding(task.atoms[min(self._digits)], "is not an atom that can change")
        self._locks = task.semantics == "graphplan" and not model.variables
        self._guarded = {literal for action in task.actions for literal in action.guards}
        self._compiled: set[int] = set()  # the variables that stand for conditions on numbers
        #: The circuit's literal for each of the task's.
        self._own = {literal: literal for literal in (TRUE, FALSE, *task.literals)}
        for node, inputs in enumerate(task.gates, len(task.atoms)):
            gate = self.circuit.all_of([self._own[literal] for literal in inputs])
            self._own[positive(node)], self._own[negative(node)] = gate, opposite(gate)
        for group in task.derivation:
            self.define(group)

    def leaf(self, leaf: Literal) -> int:
        if not self._has_numbers or leaf.predicate in self.instances.fluent:
            return super().leaf(leaf)
        # An action that needs the leaf has the comparisons on which it depends, through rules too.
        if not self.instances.action("", Schema("", (), leaf, ()), {}).comparisons:
            return super().leaf(leaf)
        variable = self.circuit.variable(("compiled", leaf))
        self._compiled.add(variable)
        return variable

    def check_goal(self) -> None:
        expected = self.literal(self.instances.ground(self.model.goal, {}))
        actual = self.circuit.all_of(self._own[literal] for literal in self._task.goal)
        # The compiler lets the goal count as met once it has lost track of a value.
        agrees = self.circuit.implies if self._has_numbers else self.circuit.equivalent
        if not (self._is_compiled(expected) or agrees(expected, actual)):
            raise WrongGrounding("the goal", "is not the problem's")

    def check_actions(self) -> None:
        """Operators of a .sas file that share a name must come in the file's order."""
        unmatched: dict[str, list[Action]] = defaultdict(list)
        for action in reversed(self._task.actions):
            unmatched[action.name].append(action)
        for name, own in unmatched.items():
            if len(own) > 1 and len({action.ordinal for action in own}) < len(own):
                raise WrongGrounding(name, "is there twice")
        for name, expected in self._instances():
            twins = unmatched.get(name)
            fault = self._difference(expected, twins[-1]) if twins else "is missing"
            if twins and not fault:
                twins.pop()
            elif not twins and expected.numeric and name in self._task.ruled_out:
                continue
            elif fault and self.circuit.satisfiable(*expected.needs, *expected.rest):
                raise WrongGrounding(name, fault)
            for atom, when in expected.escapes:
                if self.circuit.satisfiable(when, *expected.needs, *expected.rest):
                    raise WrongGrounding(name, f"adds {atom}, which is missing")
        for action in chain.from_iterable(unmatched.values()):
            raise WrongGrounding(action.name, "is not an action that can run")

    def _instances(self) -> Iterator[tuple[str, _Piece]]:
        bindings = Bindings(self)
        for schema in self.model.schemas:
            names = [parameter.name for parameter in schema.parameters]
            makers = [self._maker(part, own, len(names)) for own, part in _split(schema).items()]
            for binding in bindings.of(schema.parameters, conjuncts(schema.precondition)):
                fields = zip(*[make(binding) for make in makers])
                whole = _Piece._make([sum(lists, []) for lists in fields])
                yield name_of(schema.name, map(binding.__getitem__, names)), whole

    def _maker(self, part: Schema, own: frozenset[str], total: int) -> Callable[[Binding], _Piece]:
        """A part that mentions only some parameters is instantiated once for their values."""
        key = picker(own)
        known: dict[Hashable, _Piece] = {}

        def make(binding: Binding) -> _Piece:
            piece = known.get(key(binding))
            if piece is None:
                piece = self._piece(part, binding)
                if len(own) < total:
                    known[key(binding)] = piece
            return piece

        return make

    def _piece(self, schema: Schema, binding: Binding) -> _Piece:
        action = self.instances.action(schema.name, schema, binding)
        piece = _Piece([], [], [], [], [], [], [*action.comparisons, *action.updates])
        for part in conjuncts(action.precondition):
            is_need = isinstance(part, Literal) and part.predicate in self.instances.fluent
            (piece.needs if is_need else piece.rest).append(self.literal(part))
        piece.guards.extend(self.leaf(x) for x in action.guards if x[:2] in self.numbers)
        for condition, (predicate, terms, adds) in action.effects:
            when, atom = self.literal(condition), self.numbers.get((predicate, terms))
            if when != FALSE and atom is not None:
                (piece.adds if adds else piece.deletes).append((atom, when))
            elif when != FALSE and adds:
                piece.escapes.append((name_of(predicate, terms), when))
        return piece

    def _difference(self, expected: _Piece, action: Action) -> str | None:
        """How the action departs from what is expected, in words that follow its name."""
        ignored = self._digits if expected.numeric else ()
        needs = set(expected.needs) - {TRUE}
        if needs != {x for x in action.pre if node_of(x) not in ignored}:
            return "has the wrong precondition"
        condition = self.circuit.all_of(expected.rest)
        if not (expected.numeric or self._same(condition, self._own[action.condition])):
            return "has the wrong precondition"
        if set(expected.guards) != set(action.guards):
            return "guards the wrong literals"
        actual = [dict.fromkeys(atoms, TRUE) for atoms in (action.add, action.delete, action.lock)]
        actual.append({})
        for when, *affected in action.effects:
            for table, items in zip(actual, affected):
                self.circuit.merge(table, [(item, self._own[when]) for item in items])
        for table in actual[:3] if ignored else ():
            for atom in self._digits.intersection(table):
                del table[atom]
        wanted = self._effects(expected, needs)
        for verb, ours, theirs in zip(("adds", "deletes", "locks"), wanted, actual):
            for atom in self._mismatches(ours, theirs):
                return f"is wrong about whether it {verb} {self._task.atoms[atom]}"
        for literal in self._mismatches(self._breaks(actual[0], actual[1], needs), actual[3]):
            return f"is wrong about breaking a guard on {self._task.atoms[node_of(literal)]}"
        return None

    def _effects(self, expected: _Piece, needs: set[int]) -> tuple[_When, _When, _When]:
        """Its adds, deletes and locks, in the form that `Action` promises."""
        added, deleted = (self.circuit.merge({}, x) for x in (expected.adds, expected.deletes))
        locked = {}
        for atom in added.keys() & deleted.keys():
            if self._locks:
                locked[atom] = self.circuit.all_of((deleted[atom], added[atom]))
            deleted[atom] = self.circuit.all_of((deleted[atom], opposite(added[atom])))
        # An effect that changes nothing causes no interference beyond that of the need for it.
        return (
            {atom: when for atom, when in added.items() if positive(atom) not in needs},
            {atom: when for atom, when in deleted.items() if negative(atom) not in needs},
            locked,
        )

    def _breaks(self, added: _When, deleted: _When, needs: set[int]) -> _When:
        """When it turns each literal that some action guards from true to false."""
        if not self._guarded:
            return {}
        ended = {negative(atom): when for atom, when in added.items()}
        ended |= {positive(atom): when for atom, when in deleted.items()}
        return {
            literal: when if literal in needs else self.circuit.all_of((when, literal))
            for literal, when in ended.items()
            if literal in self._guarded
        }

    def _mismatches(self, expected: _When, actual: _When) -> list[int]:
        if expected == actual:
            return []
        items = sorted(expected.keys() | actual.keys())
        return [x for x in items if not self._same(expected.get(x, FALSE), actual.get(x, FALSE))]

    def _same(self, expected: int, actual: int) -> bool:
        return self._is_compiled(expected) or self.circuit.equivalent(expected, actual)

    def _is_compiled(self, condition: int) -> bool:
        """Whether it depends on numbers, so that it is taken on the compiler's word."""
        return bool(self._compiled) and self.circuit.depends_on(condition, self._compiled)


def _split(schema: Schema) -> dict[frozenset[str], Schema]:
    """The schema's conjuncts, effects and updates, grouped by the parameters that they mention."""
    if not schema.parameters:
        return {frozenset(): schema}
    names = frozenset(parameter.name for parameter in schema.parameters)

    def mentioned(formula: Formula, *more: Literal | Fluent) -> frozenset[str]:
        items: list[Literal | Fluent] = [*literals(formula), *more]
        return names.intersection(term for item in items for term in item.terms)

    needs = [(mentioned(x), x) for x in conjuncts(schema.precondition)]
    effects = [(mentioned(x.condition, x.literal), x) for x in schema.effects]
    updates = [(mentioned(x.condition, *fluents(x.target, x.amount)), x) for x in schema.updates]
    return {
        group: schema._replace(
            precondition=Junction(True, tuple(x for own, x in needs if own == group)),
            effects=tuple(x for own, x in effects if own == group),
            updates=tuple(x for own, x in updates if own == group),
        )
        for group in {frozenset(), *(own for own, _ in (*needs, *effects, *updates))}
    }
