"""Relations that hold between each reachable state and the state after each of its steps.

They may hold between other pairs too, which can only make plans look shorter.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

from oxidd.bcdd import BCDDFunction as Diagram

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.literals import is_positive, node_of, opposite
from portfolio.trusted.verify.search.view import Move, View
from portfolio.trusted.verify.sets.coding import Coding

_LARGE = 60_000  # nodes


class Relation(NamedTuple):
    fields: frozenset[int]  # All others keep their values.
    pairs: Diagram


class _Alone:
    """What a move does by itself."""

    def __init__(self, coding: Coding, move: Move) -> None:
        self.possible = coding.holding(move.needs | move.own.when)
        #: Where it makes each literal of a variable.
        self.makes: dict[int, Diagram] = {}
        for part in move.own, *move.effects:
            where = coding.true if part is move.own else coding.holding(part.when)
            for literal in part.makes & coding.after.keys():
                self.makes[literal] = self.makes.get(literal, coding.false) | where
        #: For each field that it touches, the pairs in which that has the value which it leaves.
        self.leaves: dict[int, Diagram] = {}
        by_field = defaultdict(list)
        for literal in self.makes:
            by_field[coding.field_of[node_of(literal)]].append(literal)
        for number, literals in by_field.items():
            field, filled, value, ended = coding.fields[number], *[coding.false] * 3
            for literal in literals:
                if is_positive(literal):
                    filled |= self.makes[literal]
                    value |= self.makes[literal] & coding.after[literal]
                else:
                    ended |= self.makes[literal] & ~coding.before[literal]
            if field.full and (emptied := ended & ~filled).satisfiable():
                never = not (emptied & self.possible).satisfiable()
                require(never, "an action may empty one of its full variables")
            self.leaves[number] = filled.ite(value, ended.ite(field.none[1], field.same))


def relations(view: View, coding: Coding) -> list[Relation]:
    if view.parallel:
        return [Relation(frozenset(range(len(coding.fields))), _whole_steps(view, coding))]

    @cache
    def same(fields: frozenset[int]) -> Diagram:
        return coding.all_of(coding.fields[number].same for number in fields)

    def united(parts: list[Relation]) -> list[Relation]:
        if len(parts) < 2:
            return parts
        *done, one = united(parts[: len(parts) // 2])
        other, *rest = united(parts[len(parts) // 2 :])
        pairs = one.pairs & same(other.fields - one.fields)
        pairs |= other.pairs & same(one.fields - other.fields)
        coding.collect()
        if pairs.node_count() > _LARGE:
            return [*done, one, other, *rest]
        return [*done, Relation(one.fields | other.fields, pairs), *rest]

    singles = [
        Relation(frozenset(alone.leaves), coding.all_of((alone.possible, *alone.leaves.values())))
        for alone in (_Alone(coding, move) for move in view.moves)
    ]
    return united(sorted(singles, key=lambda single: sorted(single.fields)))


def _whole_steps(view: View, coding: Coding) -> Diagram:
    """Each variable that a step changes gets its value from one of the step's moves.

    Take those moves from the last kind to the first, with two marks for each variable: *owed*, that
    it has changed and no move has accounted for that yet, and *free*, that none has owned it.
    `pairs` holds where the kinds so far have moves for all that is owed. Moves of one kind clear
    the same marks, so one of them is enough.
    """
    kinds: dict[tuple[tuple[int, Diagram], ...], Diagram] = {}
    for move in view.moves:
        fits, clears = _in_a_step(coding, move)
        kind = tuple(
            (mark, coding.true if fits.imp(where).valid() else where)
            for mark, where in sorted(clears.items())
            if (fits & where).satisfiable()
        )
        kinds[kind] = kinds.get(kind, coding.false) | fits
    pairs = coding.all_of(~coding.bit(field.marks[0]) for field in coding.fields)
    for kind in sorted(kinds, key=lambda kind: [-mark for mark, _ in kind]):
        cleared = [(mark, where.imp_strict(coding.bit(mark))) for mark, where in kind]
        pairs |= kinds[kind] & pairs.substitute(Diagram.make_substitution(cleared))
        coding.collect()
    first = [x for field in coding.fields for x in zip(field.marks, (~field.same, coding.true))]
    return pairs.substitute(Diagram.make_substitution(first))


def _in_a_step(coding: Coding, move: Move) -> tuple[Diagram, dict[int, Diagram]]:
    """What is true of each step that has the move, and where the move clears each mark.

    No other move of the step undoes what it makes, or ends what it needs or guards. If it ends
    such a literal itself, and every change of the variable would, it *owns* the variable: no other
    move changes it. So the variable gets this move's value, and is still owed when its turn comes.
    """
    alone = _Alone(coding, move)
    facts = [alone.possible]
    changes, owns = (dict.fromkeys(alone.leaves, coding.false) for _ in range(2))
    for literal, where in alone.makes.items():
        facts.append(where.imp(coding.after[literal]))
        changes[coding.field_of[node_of(literal)]] |= where & ~coding.before[literal]
    for literal in (move.needs | move.own.guards) & coding.after.keys():
        number, ends = coding.field_of[node_of(literal)], alone.makes.get(opposite(literal))
        held = coding.before[literal]
        facts.append((held if ends is None else held & ~ends).imp(coding.after[literal]))
        if ends is not None and (is_positive(literal) or len(coding.fields[number].atoms) == 1):
            owns[number] |= held & ends
    clears = {}
    for number, left in alone.leaves.items():
        owed, free = coding.fields[number].marks
        shares = changes[number].imp(coding.bit(free))
        facts.append(owns[number].ite(left & coding.bit(owed), shares))
        clears[owed], clears[free] = left, owns[number]
    return coding.all_of(facts), clears
