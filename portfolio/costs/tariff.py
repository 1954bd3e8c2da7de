"""What the actions of a task are charged, and what that makes a plan worth.

A cost's condition causes no interference, so an action that is written earlier in the step may
*sway* it. A plan's *value* gives each charge the benefit of that, so it is never worse than the
cost, in whatever order the steps are written.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.search.states import States
from portfolio.trusted.literals import TRUE, is_positive, literals_of, opposite
from portfolio.trusted.numbers import Number
from portfolio.trusted.task import Effect

Plan = list[list[int]]


class Charge(NamedTuple):
    weight: Number  # not 0
    when: tuple[int, ...] = ()  # literals that must all hold


class Tariff:
    """Less is better: under `maximize`, a value stands for its negation."""

    def __init__(
        self, analysis: Analysis, charges: list[list[Charge]], constant: Number = 0, flaw: str = ""
    ) -> None:
        self.analysis, self.constant = analysis, constant
        self.charges = charges  # of each action
        self.flaw = flaw  # why the charges are only a guess, if they are
        self.states = States(analysis.task)
        self.makers: dict[int, set[int]] = defaultdict(set)  # the actions that may give a literal
        for number, action in enumerate(analysis.task.actions):
            for part in Effect(TRUE, action.add, action.delete), *action.effects:
                for literal in literals_of(part.add, part.delete):
                    self.makers[literal].add(number)
        self._support = cache(self._leaves)

    def sways(self, charge: Charge) -> list[int]:
        """The literals over atoms that may spare a cost, or earn a gain, by becoming true."""
        if self.analysis.task.semantics == "sequential":
            return []
        leaves = self._support(charge.when)
        return leaves if charge.weight < 0 else list(map(opposite, leaves))

    def value(self, plan: Plan) -> Number:
        states, total = self.states, self.constant
        trace = states.trace(plan)
        for step, before, after in zip(plan, trace, trace[1:]):
            for action in step:
                for charge in self.charges[action]:
                    if self._swayers(action, charge, step, before, after):
                        total += min(0, charge.weight)
                    elif states.passes(states.test(charge.when), before, {}):
                        total += charge.weight
        return total

    def arranged(self, plan: Plan) -> Plan:
        """Each action after those of its step that sway its charges, where they form no cycle."""
        trace, result = self.states.trace(plan), []
        for step, *ends in zip(plan, trace, trace[1:]):
            waits = {
                action: {
                    x for c in self.charges[action] for x in self._swayers(action, c, step, *ends)
                }
                for action in step
            }
            order = []
            while waits:
                order.append(next((x for x in waits if waits[x].isdisjoint(waits)), min(waits)))
                del waits[order[-1]]
            result.append(order)
        return result

    def _swayers(
        self, action: int, charge: Charge, step: list[int], before: int, after: int
    ) -> list[int]:
        holds = self.states.holds
        return [
            other
            for literal in self.sways(charge)
            if holds(literal, after, {}) and not holds(literal, before, {})
            for other in self.makers[literal].intersection(step) - {action}
        ]

    def _leaves(self, literals: tuple[int, ...]) -> list[int]:
        """These literals, with each gate replaced by its inputs, in the polarity that it wants."""
        task = self.analysis.task
        found, seen = list(literals), set(literals)
        for literal in found:
            if literal >= len(task.literals):
                inputs = task.inputs(literal)
                new = set(inputs if is_positive(literal) else map(opposite, inputs)) - seen
                found += sorted(new)
                seen |= new
        return [literal for literal in found if literal in task.literals]
