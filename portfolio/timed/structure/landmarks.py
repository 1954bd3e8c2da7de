"""Disjunctive action landmarks, by backchaining from the goal as in LAMA."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from portfolio.timed.structure.steps import Budget, Literals, Needs, Steps

_WORK = 400_000  # steps looked at
#: A landmark with more literals says little, and its own landmarks say less.
_MOST_LITERALS = 200


class Landmark(NamedTuple):
    """One of the literals comes true in every plan, first through one of the steps."""

    parent: int | None  # the landmark whose steps need one of the literals, or None for the goal
    literals: Literals
    places: tuple[int, ...]


def find_landmarks(steps: Steps) -> list[Landmark]:
    """Parents come before their children."""
    usable = steps.new - steps.made_by_timed_literals
    budget = Budget(_WORK)
    found: list[Landmark] = []
    seen: set[Literals] = set()
    expanded: set[tuple[int, ...]] = set()

    def expand(parent: int | None, needs: Sequence[Needs]) -> None:
        for literals in _shared_needs(steps, needs, usable):
            if literals not in seen and len(literals) <= _MOST_LITERALS:
                seen.add(literals)
                if budget.allows(sum(len(steps.makers(literal)) for literal in literals)):
                    found.append(Landmark(parent, literals, _first_makers(steps, literals)))

    expand(None, [steps.goal])
    for number, (_, _, places) in enumerate(found):
        if places and places not in expanded and budget.allows(len(places)):
            expanded.add(places)
            expand(number, [steps.all[place].needs for place in places])
    return found


def _shared_needs(steps: Steps, needs: Sequence[Needs], usable: Literals) -> Iterator[Literals]:
    """Sets of which each of the needs has a literal: single ones, and those of one predicate."""
    common = needs[0].literals.intersection(*(x.literals for x in needs)) & usable
    for literal in sorted(common):
        yield frozenset([literal])
    by_predicate: dict[tuple[str, bool], set[int]] = defaultdict(set)
    if len(needs) > 1:
        for literal in sorted(usable.intersection(x for n in needs for x in n.literals) - common):
            by_predicate[steps.words(literal)[0], literal < 0].add(literal)
    candidates = [frozenset(literals) for literals in by_predicate.values()]
    candidates += [
        usable.intersection(Needs(choices=(choice,)).mentioned()) for choice in needs[0].choices
    ]
    for literals in candidates:
        if literals and all(x.has_one_of(literals) for x in needs):
            yield literals


def _first_makers(steps: Steps, literals: Literals) -> tuple[int, ...]:
    def may_be_first(place: int) -> bool:
        step = steps.all[place]
        needs = step.needs if literals.isdisjoint(step.start.makes) else step.start.needs
        return not needs.has_one_of(literals)

    makers = {place for literal in literals for place in steps.makers(literal)}
    return tuple(filter(may_be_first, sorted(makers)))


def disjoint(landmarks: Sequence[Landmark]) -> list[int]:
    """The numbers of landmarks that share no step. Small ones are preferred, so that many fit."""
    chosen = []
    taken: set[int] = set()
    for number in sorted(range(len(landmarks)), key=lambda x: len(landmarks[x].places)):
        if taken.isdisjoint(landmarks[number].places):
            taken.update(landmarks[number].places)
            chosen.append(number)
    return sorted(chosen, key=lambda x: landmarks[x].places)
