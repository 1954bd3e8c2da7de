"""A task in Fast Downward's format, version 3, for planners that take one action at a time.

Operator `aN` is action N, at cost 1. An action gets one operator for each case of its
disjunctions. That keeps sequential plans, though not parallel ones.
"""

from collections.abc import Iterable, Iterator
from functools import cache

from portfolio.encodings.paper.sas import ANY, Sas
from portfolio.trusted.literals import TRUE, is_negative, is_positive, node_of, opposite

MOST_CASES = 1000  # of one condition
Case = dict[int, int]  # the value of some variables


class TooManyCases(Exception):
    pass


def sas_text(sas: Sas) -> str:
    """The task in Fast Downward's format. Raises `TooManyCases` if its conditions are too large."""
    return "".join(f"{line}\n" for line in _lines(sas))


def _lines(sas: Sas) -> Iterator[object]:
    cases = _Cases(sas)
    sizes, init = [len(atoms) + 1 for atoms in sas.variables], sas.init
    operators = []
    for number, action in enumerate(sas.task.actions):
        made = [sas.transitions[index] for index in sas.of_action[number]]
        needs = {t.variable: t.source for t in made if t.source != ANY}
        effects = {t.variable: t.target for t in made}
        for case in _both([needs], cases.of(action.condition)):
            operators.append(_operator(f"a{number}", case, effects, 1))
    goals = cases.of_all(sas.task.goal)
    if len(goals) != 1 or not goals[0]:
        # The format's goal is one case, and not an empty one. Free operators lead there.
        done = {len(sizes): 1}
        operators += [_operator("goal", case, done, 0) for case in goals]
        sizes, init, goals = [*sizes, 2], [*init, 0], [done]
    yield from ("begin_version", 3, "end_version", "begin_metric", 1, "end_metric", len(sizes))
    for variable, size in enumerate(sizes):
        yield from ("begin_variable", f"var{variable}", -1, size)
        yield from (f"Atom v{variable}({value})" for value in range(size))
        yield "end_variable"
    yield from (0, "begin_state", *init, "end_state")
    yield from ("begin_goal", len(goals[0]), *_pairs(goals[0].items()), "end_goal")
    yield sum(map(bool, operators))
    for operator in operators:
        yield from operator
    yield 0


def _operator(name: str, needs: Case, effects: Case, cost: int) -> list[object]:
    """No lines if it would change nothing."""
    changes = {x: value for x, value in effects.items() if needs.get(x) != value}
    prevail = _pairs(pair for pair in needs.items() if pair[0] not in changes)
    lines = [f"0 {x} {needs.get(x, ANY)} {value}" for x, value in changes.items()]
    body = [name, len(prevail), *prevail, len(lines), *lines, cost]
    return ["begin_operator", *body, "end_operator"] if changes else []


def _pairs(pairs: Iterable[tuple[int, int]]) -> list[str]:
    return [f"{variable} {value}" for variable, value in sorted(pairs)]


class _Cases:
    """Literals in disjunctive normal form."""

    def __init__(self, sas: Sas) -> None:
        self.sas = sas
        self.of = cache(self._of)

    def of_all(self, literals: Iterable[int]) -> list[Case]:
        cases: list[Case] = [{}]
        for literal in literals:
            cases = _both(cases, self.of(literal))
        return cases

    def _of(self, literal: int) -> list[Case]:
        if literal < 0:
            return [{}] if literal == TRUE else []
        if node_of(literal) in self.sas.place:
            variable, own = self.sas.place[node_of(literal)]
            values = range(len(self.sas.variables[variable]) + 1)
            return [{variable: value} for value in values if (value == own) == is_positive(literal)]
        inputs = self.sas.task.inputs(literal)
        try:
            if is_negative(literal):
                return _limited(case for x in inputs for case in self.of(opposite(x)))
            return self.of_all(inputs)
        except RecursionError:
            raise TooManyCases from None


def _both(left: list[Case], right: list[Case]) -> list[Case]:
    return _limited(
        a | b
        for a in left
        for b in right
        if all(a.get(x, value) == value for x, value in b.items())
    )


def _limited(cases: Iterable[Case]) -> list[Case]:
    distinct: dict[frozenset[tuple[int, int]], Case] = {}
    for case in cases:
        distinct[frozenset(case.items())] = case
        if len(distinct) > MOST_CASES:
            raise TooManyCases
    return list(distinct.values())
