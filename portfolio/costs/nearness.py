"""The number of actions by which a plan differs from an old one, as a value to minimise."""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Sequence
from math import lcm

from portfolio.analysis.analysis import Analysis
from portfolio.costs.charges import find_tariff, keeping
from portfolio.costs.formula import Counter, Formula, Term
from portfolio.costs.tariff import Charge, Plan, Tariff
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.trusted.numbers import Number


class Nearness(Tariff):
    """A plan's value is its number of changes. If it is `priced`, its cost is added to that, with
    a factor so large that the least difference in cost outweighs all changes."""

    def __init__(self, analysis: Analysis, old: Sequence[str], makespan: int, priced: bool) -> None:
        self.old = Tally(old)
        if priced:
            costs = find_tariff(analysis, makespan, keep=old)
            grain = lcm(*(x.weight.denominator for own in costs.charges for x in own))
            factor = grain * (1 + len(old) + makespan * len(costs.analysis.task.actions))
            charges = [[Charge(x.weight * factor, x.when) for x in own] for own in costs.charges]
            super().__init__(costs.analysis, charges, 0, costs.flaw)
        else:
            analysis = keeping(analysis, old)
            super().__init__(analysis, [[]] * len(analysis.task.actions))

    def changes(self, plan: Plan) -> int:
        actions = self.analysis.task.actions
        new = Tally(actions[number].name for step in plan for number in step)
        return (new - self.old).total() + (self.old - new).total()

    def value(self, plan: Plan) -> Number:
        return super().value(plan) + self.changes(plan)


class NearFormula(Formula):
    """It also charges each use of an action beyond the old plan's, and each that is missing."""

    def __init__(self, tariff: Nearness, encoding: Tuned, horizon: int) -> None:
        super().__init__(tariff, encoding, horizon)
        uses: dict[str, list[int]] = defaultdict(list, {name: [] for name in tariff.old})
        meanings: dict[str, list[int]] = defaultdict(list)
        for number, action in enumerate(encoding.task.actions):
            uses[action.name] += [self.runs(number, time) for time in self.times(number)]
            meanings[action.name].append(number)
        for name, literals in uses.items():
            wanted = tariff.old[name]
            only = meanings[name][0] if len(meanings[name]) == 1 else None
            self.terms.append(Term(1, Counter(self, literals), only, free=wanted))
            if wanted:
                kept = self._at_least(literals, wanted)
                self.terms += [Term(1, Counter(self, [-literal])) for literal in kept]
                self.constant += wanted - len(kept)

    def _at_least(self, literals: list[int], most: int) -> list[int]:
        """A sequential counter. Its n-th literal implies that at least n of these hold."""
        counts: list[int] = []
        for literal in literals:
            before, counts = counts, [self.fresh() for _ in range(min(most, len(counts) + 1))]
            for place, count in enumerate(counts):
                already = before[place : place + 1]
                self.solver.add([(-count, *already, literal)])
                if place:
                    self.solver.add([(-count, *already, before[place - 1])])
        return counts
