"""Find the actions of the analysed task that a plan's names stand for."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from portfolio.search.states import States
from portfolio.trusted.read.model import Model


def numbered(
    model: Model, states: States, steps: Sequence[Sequence[str]]
) -> list[list[int]] | None:
    """The plan without the actions that analysis has dropped, or None if that is no plan.

    Operators of a .sas file may share a name, so this is a depth-first search over the meanings.
    """
    names = {name for step in steps for name in step}
    meanings: dict[str, list[int | None]] = defaultdict(list)
    for number, action in enumerate(states.task.actions):
        if action.name in names:
            meanings[action.name].append(number)
    schemas = Counter(f"({schema.name})" for schema in model.schemas)
    for name in names:
        if len(meanings[name]) < max(1, schemas[name]):
            meanings[name].append(None)  # one that was dropped

    def moves(time: int, state: int) -> Iterator[tuple[list[int], int]]:
        for choice in product(*(meanings[name] for name in steps[time])):
            step = [number for number in choice if number is not None]
            kept, after = states.take(step, state)
            if len(set(kept)) == len(step) and not states.interfere(step, state, {}):
                yield step, after

    plan: list[list[int]] = []
    path: list[Iterator[tuple[list[int], int]]] = [iter([([], states.init)])]
    seen = set()
    while path:
        time, move = len(path) - 1, next(path[-1], None)
        if move is None:
            path.pop()
        elif (time, move[1]) not in seen:
            seen.add((time, move[1]))
            plan[time:] = [move[0]]
            if time < len(steps):
                path.append(moves(time, move[1]))
            elif states.is_goal(move[1]):
                return plan[1:]
    return None
