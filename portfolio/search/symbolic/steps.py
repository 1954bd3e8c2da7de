"""Find the actions that lead from one state of a path to the next."""

from portfolio.search.states import Memo, States

_MOST_TRIES = 100_000


def step_between(states: States, state: int, target: int, known: int) -> list[int] | None:
    """Only the `known` atoms count. Each action that is chosen makes the lowest change left."""
    memo: Memo = {}
    difference, options = state ^ target, []
    for action in range(len(states.task.actions)):
        if states.passes(states.move(action).test, state, memo):
            flips = (states.after(action, state, memo) ^ state) & known
            if flips and not flips & ~difference:
                options.append((action, flips))
    stack: list[tuple[list[int], int]] = [([], difference)]
    for _ in range(_MOST_TRIES):
        if not stack:
            break
        step, left = stack.pop()
        if not left:
            return step
        for action, flips in options:
            if flips & left & -left and not states.interfere([*step, action], state, memo):
                stack.append(([*step, action], left & ~flips))
    return None
