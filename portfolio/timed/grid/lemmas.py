"""Clauses that rule out a tick whose events have no order, and that every plan satisfies.

Only a few facts are followed. Those that the clause says nothing of before the tick count as true
then, and events that make none of them can only do harm, so they are left out.
"""

from collections.abc import Iterable, Iterator, Sequence

from portfolio.timed.grid.formula import Fact, Grid, Move
from portfolio.timed.grid.layer import ago

MOST_MOVES = 10  # in a lemma, for the sake of its checker
_EFFORT = 600  # states

Lemma = tuple[tuple[int, ...], tuple[Fact, ...]]  # a clause, and the facts that it follows


def lemmas(
    grid: Grid, moves: Sequence[Move], before: set[Fact], after: set[Fact]
) -> Iterator[Lemma]:
    """`before` has the facts that hold before the tick, and `after` those wanted after it."""
    for group in _groups(moves):
        followed = {fact for move in group for clause in move.needs for fact in clause}
        wanted = after.intersection(fact for move in group for fact in move.makes + move.undoes)
        case = _Case(group, list(group), followed | wanted, before, wanted)
        if case.fails():
            case.shrink()
            if len(case.moves()) <= MOST_MOVES:
                yield case.lemma(grid)


def _groups(moves: Sequence[Move]) -> list[list[Move]]:
    groups: list[tuple[list[Move], set[int]]] = []
    for move in moves:
        joined = [move]
        items = {item for facts in (*move.needs, move.makes) for item, _ in facts}
        for group in [group for group in groups if not items.isdisjoint(group[1])]:
            groups.remove(group)
            joined, items = joined + group[0], items | group[1]
        groups.append((joined, items))
    return [group for group, _ in groups]


class _Case:
    def __init__(
        self,
        present: list[Move],
        needed: list[Move],
        followed: set[Fact],
        before: set[Fact],
        wanted: set[Fact],
    ) -> None:
        self._present, self._needed = present, needed
        self._followed, self._wanted = followed, wanted
        self._lacking = followed - before

    def moves(self) -> list[Move]:
        """Those that must happen, and then those that may and could help."""
        others = (move for move in self._present if move not in self._needed)
        return self._needed + [x for x in others if not self._followed.isdisjoint(x.makes)]

    def fails(self) -> bool:
        bits = {fact: 1 << place for place, fact in enumerate(self._followed)}

        def of(facts: Iterable[Fact]) -> int:
            return sum({bits.get(fact, 0) for fact in facts})

        steps = []
        for number, move in enumerate(self.moves()):
            needs = [of(clause) for clause in move.needs if self._followed.issuperset(clause)]
            steps.append((1 << number, needs, of(move.undoes), of(move.makes), move.repeats))
        undone = 0
        for _, _, undoes, _, _ in steps:
            undone |= undoes
        must, wanted = (1 << len(self._needed)) - 1, of(self._wanted)
        stack = [(of(self._followed - self._lacking), 0)]
        seen = set(stack)
        while stack:
            facts, done = stack.pop()
            if (done & must == must and facts & wanted == wanted) or len(seen) > _EFFORT:
                return False
            following = []
            for bit, needs, undoes, makes, repeats in steps:
                if (repeats or not done & bit) and all(facts & clause for clause in needs):
                    state = facts & ~undoes | makes, done | bit
                    if not (undoes or makes & undone or done & bit):  # It cannot come too soon.
                        following = [state]
                        break
                    following.append(state)
            stack += [state for state in following if state not in seen]
            seen.update(following)
        return True

    def shrink(self) -> None:
        for facts in self._followed, self._wanted, self._lacking:
            parts = [sorted(facts & self._followed)]
            while parts:
                part = parts.pop()
                facts.difference_update(part)
                if not self.fails():
                    facts.update(part)
                    half = len(part) // 2
                    parts += [part[:half], part[half:]] if half else []
        for move in list(self._needed):
            self._needed.remove(move)
            if not self.fails():
                self._needed.append(move)

    def lemma(self, grid: Grid) -> Lemma:
        followed = sorted(self._followed)
        allowed = {move.literal for move in self.moves()}
        makers = {move.literal for fact in followed for move in grid.makers.get(fact, ())}
        clause = (
            *(-move.literal for move in self._needed),
            *(ago(grid.literal(fact)) for fact in followed if fact in self._lacking),
            *(-grid.literal(fact) for fact in followed if fact in self._wanted),
            *sorted(makers - allowed),
        )
        return clause, tuple(followed)
