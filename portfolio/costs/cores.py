"""Raise a bound on the cost by unsatisfiable cores, until a plan meets it.

This is OLL (Morgado, Dodaro and Marques-Silva, 2014), with stratification, hardening, and counters
that wait until the disjoint cores are used up. python-sat's RC2 does the same in one call, which
yields no plan before the last, takes no bound from outside, and cannot be given a budget.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from typing import Protocol

from portfolio.costs.formula import Counter, Formula, Term
from portfolio.costs.tariff import Plan
from portfolio.trusted.numbers import Number

_SLICE = 2000  # conflicts, between two pauses
_SHRINKING = 100  # conflicts, to show that a core can do without a literal
_PATIENCE = 3  # such attempts in vain in a row, after which the core stays as it is
_RATIO = 2  # at most, between the weights that a stratum adds


class Incumbent(Protocol):
    """The best plan so far, by its value."""

    plan: Plan
    value: Number

    def offer(self, plan: Plan) -> None: ...


class Cores:
    """`bound` and the weights of the true literals never add up to more than a plan's value."""

    def __init__(self, formula: Formula, best: Incumbent, kept: Sequence[tuple[int, int]] = ()):
        """It searches the plans that have the `kept` actions, each with its time."""
        self._formula, self._solver, self._best = formula, formula.solver, best
        self._weights: dict[int, Number] = {}
        #: For the last literal that each counter has given: what to ask for once it is in a core.
        self._next: dict[int, tuple[Term, int]] = {}
        # What is ruled out for some of the plans must not bind later searches.
        self._given = [formula.fresh()] if kept else []
        self._require(formula.runs(action, time) for action, time in kept)
        counts: dict[int | None, int] = {}
        for action, _ in kept:
            counts[action] = counts.get(action, 0) + 1
        self.bound = formula.constant
        for term in formula.terms:
            count = max(counts.get(term.action, 0), term.free)
            self.bound += term.weight * (count - term.free)
            self._charge(term, count)

    def search(self) -> Iterator[None]:
        """It pauses after each slice of work, and ends when no plan is better than the best."""
        level = self._below(None)
        waiting: list[Term] = []
        while self.bound < self._best.value:
            self._harden()
            wanted = [-x for x, weight in self._weights.items() if weight >= level]
            if (yield from self._solve(wanted)):
                self._best.offer(self._formula.plan())
                if not waiting and len(wanted) == len(self._weights):
                    return
                level = level if waiting else self._below(level)
                while waiting:
                    self._charge(waiting.pop(), 1)
            elif core := (yield from self._shrink(self._core())):
                waiting.append(self._pay(core))
            else:
                return

    def close(self) -> None:
        self._solver.add((-switch,) for switch in self._given)

    def _require(self, literals: Iterable[int]) -> None:
        unless = [-switch for switch in self._given]
        self._solver.add((literal, *unless) for literal in literals)

    def _charge(self, term: Term, count: int) -> None:
        """Have the term paid for if more than `count` of its literals hold."""
        if (literal := term.counter.more_than(count)) is not None:
            self._weights[literal] = self._weights.get(literal, 0) + term.weight
            self._next[literal] = term, count + 1

    def _below(self, level: "Number | None") -> Number:
        """The least weight of the next stratum."""
        lighter = [w for w in self._weights.values() if level is None or w < level]
        most = max(lighter, default=0)
        return min((w for w in lighter if w * _RATIO > most), default=0)

    def _harden(self) -> None:
        """No better plan can afford a literal that weighs as much as the gap."""
        gap = self._best.value - self.bound
        dear = [literal for literal, weight in self._weights.items() if weight >= gap]
        self._require(-literal for literal in dear)
        for literal in dear:
            del self._weights[literal]

    def _solve(self, wanted: list[int]) -> Generator[None, None, bool]:
        while True:
            yield
            answer = self._solver.within(self._given + wanted, conflicts=_SLICE)
            if answer is not None:
                return answer

    def _core(self) -> list[int]:
        return [-literal for literal in self._solver.core() if literal not in self._given]

    def _shrink(self, core: list[int]) -> Generator[None, None, list[int]]:
        """Try to do without each literal, the lightest first."""
        needed: list[int] = []
        rest = sorted(core, key=self._weights.__getitem__, reverse=True)
        vain = 0
        while rest and len(needed) + len(rest) > 1 and vain < _PATIENCE:
            yield
            literal = rest.pop()
            others = [-other for other in needed + rest]
            if self._solver.within(self._given + others, conflicts=_SHRINKING) is False:
                used = set(self._core())
                needed, rest = ([x for x in part if x in used] for part in (needed, rest))
                vain = 0
            else:
                needed.append(literal)
                vain += 1
        return needed + rest

    def _pay(self, core: list[int]) -> Term:
        """One literal of the core holds. The result charges for the further ones."""
        weight = min(map(self._weights.__getitem__, core))
        self.bound += weight
        for literal in core:
            self._weights[literal] -= weight
            if not self._weights[literal]:
                del self._weights[literal]
            if literal in self._next:
                self._charge(*self._next.pop(literal))
        return Term(weight, Counter(self._formula, core))
