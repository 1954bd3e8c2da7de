"""What one action does to the variables, as sets of states and pairs of states."""

from collections import defaultdict

from oxidd.bcdd import BCDDFunction as Set

from portfolio.search.symbolic.space import Space
from portfolio.trusted.literals import TRUE, is_positive, literals_of, node_of, opposite
from portfolio.trusted.task import Action, Effect


def causes(space: Space, action: Action) -> dict[int, Set]:
    """For each literal of a variable that the action may make, the states in which it does."""
    found: dict[int, Set] = {}
    for part in *action.effects, Effect(TRUE, action.add, action.delete):
        for literal in literals_of(part.add, part.delete):
            if node_of(literal) in space.home:
                found[literal] = found.get(literal, space.none) | space.holds[part.when]
    return found


def results(space: Space, made: dict[int, Set]) -> dict[int, Set]:
    """For each variable that these causes touch: its twin has the value that they leave."""
    touched = defaultdict(list)
    for literal in sorted(made, key=is_positive):  # An atom that is added decides its variable.
        touched[space.home[node_of(literal)][0]].append(literal)
    found = {}
    for variable, literals in touched.items():
        result = space.unchanged[variable]
        for literal in literals:
            if is_positive(literal):
                result = made[literal].ite(space.will_hold[literal], result)
            else:
                emptied = made[literal] & space.holds[opposite(literal)]
                result = emptied.ite(space.then[variable][0], result)
        found[variable] = result
    return found
