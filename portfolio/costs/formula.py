"""The plans of one horizon as a formula, with counters of what they pay for."""

from collections.abc import Sequence
from typing import NamedTuple

from pysat.card import ITotalizer

from portfolio import solvers
from portfolio.costs.tariff import Charge, Plan, Tariff
from portfolio.encodings.core.base import moved
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.search.leaks import leak_flags
from portfolio.trusted.literals import literals_of
from portfolio.trusted.numbers import Number

#: Each action needs a variable of its own to be counted, so none is split into halves.
SETTINGS = {"mutexes": True, "factors": False}
_SOLVER = "minisat22"  # Many assumptions spoil the glue by which newer solvers keep clauses.


class Counter:
    """A totalizer, which grows as far as it is asked."""

    def __init__(self, formula: "Formula", literals: Sequence[int]) -> None:
        self._formula, self._literals = formula, literals
        self._tree: ITotalizer | None = None

    def more_than(self, count: int) -> int | None:
        """A literal that holds if more than so many do. None if there are not that many."""
        formula, tree = self._formula, self._tree
        if count >= len(self._literals):
            return None
        if len(self._literals) == 1:
            return self._literals[0]
        if tree is None:
            tree = self._tree = ITotalizer(self._literals, max(1, count), formula.variables)
        elif count > tree.ubound:
            tree.increase(count, formula.variables)
        formula.variables = max(formula.variables, tree.top_id)
        formula.solver.add(tree.cnf.clauses)
        tree.cnf.clauses.clear()
        return int(tree.rhs[count])


class Term(NamedTuple):
    """A positive weight for each true literal of a counter."""

    weight: Number
    counter: Counter
    action: int | None = None  # if the literals are just this action's steps
    free: int = 0  # so many true literals are not charged


class Formula:
    """The least that `constant` and `terms` add up to for a plan is its value.

    That holds only while no fluent leaves its range, so the formula has just those plans, or with
    `leaking` just the others.
    """

    def __init__(
        self, tariff: Tariff, encoding: Tuned, horizon: int, leaking: bool = False
    ) -> None:
        self._tariff, self._encoding, self._horizon = tariff, encoding, horizon
        self._swaying: dict[tuple[int, int | None, int], int] = {}
        self.solver = solvers.create(_SOLVER)
        self.variables = encoding.variables(horizon)
        for time in range(horizon + 1):
            for placed in encoding.layer(time):
                self.solver.add(placed.clauses())
        self.solver.add((literal,) for literal in encoding.goal(horizon))
        flags = literals_of(leak_flags(encoding.task))
        leaks = [self._holds(flag, time) for flag in flags for time in range(horizon + 1)]
        self.solver.add([leaks] if leaking else [(-leak,) for leak in leaks])
        # Every variable then has a value in a model, even one that no other clause names.
        self.solver.add([(self.fresh(),)])
        self.constant = tariff.constant
        self.terms = [
            self._term(action, charge)
            for action, charges in enumerate(tariff.charges)
            for charge in charges
        ]

    def fresh(self) -> int:
        self.variables += 1
        return self.variables

    def runs(self, action: int, time: int) -> int:
        return time * self._encoding.stride + self._encoding.state_size + action + 1

    def times(self, action: int) -> range:
        """The steps in which it may run."""
        levels, needs = self._encoding.analysis.levels, self._encoding.task.actions[action].pre
        return range(max(map(levels.__getitem__, needs), default=0), self._horizon)

    def plan(self) -> Plan:
        """That of the solver's last model."""
        return self._encoding.decode(self.solver.model(), self._horizon)

    def close(self) -> None:
        self.solver.close()

    def _term(self, action: int, charge: Charge) -> Term:
        literals = [self._is_due(action, charge, time) for time in self.times(action)]
        if charge.weight > 0:
            whole = None if charge.when else action
            return Term(charge.weight, Counter(self, literals), whole)
        # A gain is had in every step, and paid back in each that does not earn it.
        self.constant += charge.weight * len(literals)
        return Term(-charge.weight, Counter(self, [-literal for literal in literals]))

    def _is_due(self, action: int, charge: Charge, time: int) -> int:
        runs = self.runs(action, time)
        if not charge.when:
            return runs
        holds = [self._holds(literal, time) for literal in charge.when]
        unswayed = [-self._sways(x, action, time) for x in self._tariff.sways(charge)]
        if charge.weight > 0:
            return self._all_of([runs, *holds, *unswayed])
        return self._all_of([runs, -self._all_of([-self._all_of(holds), *unswayed])])

    def _holds(self, literal: int, time: int) -> int:
        return moved(self._encoding.now[literal], time * self._encoding.stride)

    def _sways(self, literal: int, action: int, time: int) -> int:
        """It implies that the literal becomes true, while another action that may give it runs."""
        makers = self._tariff.makers[literal]
        key = literal, action if action in makers else None, time
        if key not in self._swaying:
            gate = self._swaying[key] = self.fresh()
            others = [self.runs(other, time) for other in makers if other != action]
            before, after = self._holds(literal, time), self._holds(literal, time + 1)
            self.solver.add([(-gate, -before), (-gate, after), (-gate, *others)])
        return self._swaying[key]

    def _all_of(self, literals: list[int]) -> int:
        gate = self.fresh()
        self.solver.add((-gate, literal) for literal in literals)
        self.solver.add([(gate, *[-literal for literal in literals])])
        return gate
