"""Run a relaxed plan as far as it really can be (Vidal, 2004), as a part of a kernel."""

from portfolio.timed.forward.layout import END, WORK, Moves, Operators, World
from portfolio.timed.forward.relaxation import PLANNED, Relaxation, note_demand


def next_ahead(m: Moves, o: Operators, w: World, r: Relaxation) -> int:
    """Strike a fact that can be made now from the relaxed plan. Its move, or -1 if there is none.

    Best is a supporter that breaks nothing which the rest needs, then any other, then a move that
    stands in for one. Ends and fixed events come last, since they close what others may need.
    """
    best, best_fact, best_move = 4, -1, -1
    for turn in range(2 * r.sizes[PLANNED]):
        standing_in = turn >= r.sizes[PLANNED]
        if best == 0 or (standing_in and best <= 2):
            break
        fact = r.plan[r.sizes[PLANNED] - 1 - turn % r.sizes[PLANNED]]
        w.counters[WORK] += 2
        if not r.repeats[fact]:
            continue
        if w.truth[fact]:
            r.repeats[fact] = 0
            note_demand(o, r, r.supporter[fact], -1)
            continue
        first = o.makers[fact]
        for place in range(first, o.makers[fact + 1] if standing_in else first + 1):
            operator = o.makers[place] if standing_in else r.supporter[fact]
            move = o.owner[operator]
            w.counters[WORK] += 4
            if move >= 0 and seems_applicable(m, o, w, operator):
                rank = 3 if m.part[move] >= END else 2
                if rank == 2 and not standing_in:
                    rank = 1 if harms(o, r, move) else 0
                if rank < best or (rank == best == 2 and r.price[move] < r.price[best_move]):
                    best, best_fact, best_move = rank, fact, move
    if best_move >= 0:
        r.repeats[best_fact] -= 1
        if not r.repeats[best_fact]:
            note_demand(o, r, r.supporter[best_fact], -1)
    return best_move


def seems_applicable(m: Moves, o: Operators, w: World, operator: int) -> bool:
    """By its literals alone."""
    for place in range(o.needs[operator], o.needs[operator + 1]):
        if o.needs[place] < m.literals and not w.truth[o.needs[place]]:
            return False
    return True


def harms(o: Operators, r: Relaxation, move: int) -> bool:
    for place in range(o.breaks[move], o.breaks[move + 1]):
        own = 0
        for index in range(o.needs[move], o.needs[move + 1]):
            own += o.needs[index] == o.breaks[place]
        if r.demand[o.breaks[place]] > own:
            return True
    return False
