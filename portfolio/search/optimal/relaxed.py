"""The tables for LM-cut, and a trial of whether it is worth its cost."""

from collections.abc import Sequence

from portfolio.kernels.rows import int32s, int64s, rows, transposed
from portfolio.search.optimal.databases import FAR, Databases, look_up
from portfolio.search.optimal.lmcut import Relaxed, count_cuts
from portfolio.search.optimal.packing import Packing
from portfolio.trusted.compiled import Int32s, Int64s, compiled, zeros
from portfolio.trusted.literals import is_positive, literal_of, literals_of, negative, node_of


def relax(packing: Packing) -> Relaxed:
    """Gates are taken to hold, and every effect to fire."""
    task = packing.task
    literals = sorted(x for x in packing.wanted if x < len(task.literals))
    fact = {literal: number for number, literal in enumerate(literals, 1)}
    conditions = [*(action.pre for action in task.actions), task.goal]
    *needs, goal = [sorted(fact[x] for x in each if x in fact) or [0] for each in conditions]
    makes = []
    for action in task.actions:
        made = literals_of(action.add, action.delete)
        made += [x for effect in action.effects for x in literals_of(effect.add, effect.delete)]
        makes.append(sorted({fact[x] for x in made if x in fact}))
    facts, actions = len(fact) + 1, len(task.actions)
    need_rows, make_rows = rows(needs), rows(makes)
    codes = [literal_of(packing.place[node_of(x)], is_positive(x)) for x in literals]
    level, queued, queue, zone, marks = (zeros(Int32s, facts + 1) for _ in range(5))
    return Relaxed(
        facts,
        actions,
        int32s([negative(63), *codes]),  # the sign bit is never set
        rows([goal]),
        need_rows,
        make_rows,
        transposed(need_rows, facts),
        transposed(make_rows, facts),
        level,
        queued,
        queue,
        zone,
        marks,
        zeros(Int32s, actions),
        int32s(own[0] for own in needs),
        zeros(Int32s, actions),
    )


def lead(relaxed: Relaxed, bases: Databases, state: Int64s, words: int, effort: Int64s) -> int:
    """By how much LM-cut beats the databases. A dead end counts as a few steps."""
    known = look_up(bases, state, 0, words)
    if known == FAR:
        return 0
    cuts = count_cuts(relaxed, state, effort)
    return 4 if cuts == FAR else max(cuts - known, 0)


def mean_lead(relaxed: Relaxed, bases: Databases, samples: Sequence[Int64s], most: int) -> float:
    """On as many of the states as `most` effort allows."""
    effort, leads = int64s([0]), []
    for state in samples:
        leads.append(compiled(lead)(relaxed, bases, state, len(state), effort))
        if effort[0] > most:
            break
    return sum(leads) / len(leads)


KERNELS = (lead,)
