"""One relation for all steps of any number of actions.

The state after a step holds what each action makes, and what each relies on and leaves alone. That
keeps most interfering actions apart. An action that ends what it relies on *owns* that variable,
and no other may change it. Actions are added to the relation one kind at a time, while two marks
for each variable say what the others have yet to do: *owed*, to explain its change, and *open*,
that no action owns it. Locks are ignored, so the relation may allow more than the rule does.
"""

from collections import defaultdict
from collections.abc import Iterable

from oxidd.bcdd import BCDDFunction as Set

from portfolio.search.symbolic.changes import causes, results
from portfolio.search.symbolic.space import Space, TooLarge
from portfolio.trusted.literals import is_positive, node_of, opposite
from portfolio.trusted.task import Action

MOST_NODES, MOST_WORK = 150_000, 6_000_000
#: Marks, each with the pairs of states for which an action clears it.
Clearing = tuple[tuple[int, Set], ...]


def any_step(space: Space, actions: Iterable[Action]) -> Set:
    kinds: dict[Clearing, Set] = defaultdict(lambda: space.none)
    for action in actions:
        clearing, demands = _describe(space, action)
        kinds[clearing] |= demands
    pairs, work = space.every(~space.bit[owed] for owed, _ in space.marks), 0
    for clearing in sorted(kinds, key=lambda kind: [-mark for mark, _ in kind]):
        rest = Set.make_substitution([(x, space.bit[x] & ~where) for x, where in clearing])
        pairs |= kinds[clearing] & pairs.substitute(rest)
        work += (nodes := pairs.node_count())
        if nodes > MOST_NODES or work > MOST_WORK:
            raise TooLarge
        space.tidy()
    start = [(owed, ~same) for (owed, _), same in zip(space.marks, space.unchanged)]
    start += [(is_open, space.all) for _, is_open in space.marks]
    return pairs.substitute(Set.make_substitution(start))


def _describe(space: Space, action: Action) -> tuple[Clearing, Set]:
    holds, will_hold, made = space.holds, space.will_hold, causes(space, action)
    demands = [space.where((*action.pre, action.condition))]
    owning: dict[int, Set] = defaultdict(lambda: space.none)
    changing = owning.copy()
    for literal, where in made.items():
        demands.append(where.imp(will_hold[literal]))
        changing[space.home[node_of(literal)][0]] |= where & ~holds[literal]
    for literal in {*action.pre, *action.guards} & will_hold.keys():
        ended, (variable, _) = made.get(opposite(literal), space.none), space.home[node_of(literal)]
        demands.append((holds[literal] & ~ended).imp(will_hold[literal]))
        if is_positive(literal) or len(space.variables[variable].atoms) == 1:
            owning[variable] |= holds[literal] & ended
    clearing: list[tuple[int, Set]] = []
    for variable, result in sorted(results(space, made).items()):
        (owed, is_open), owns = space.marks[variable], owning[variable]
        demands.append(
            owns.ite(result & space.bit[owed], changing[variable].imp(space.bit[is_open]))
        )
        clearing += (owed, result), (is_open, owns)
    whole = space.every(sorted(demands, key=lambda part: part.node_level() or 0))
    plain = ((mark, space.all if whole.imp(x).valid() else x) for mark, x in clearing)
    return tuple((mark, x) for mark, x in plain if (whole & x).satisfiable()), whole
