"""Look for a plan among just the actions that the counting program uses.

Where the bound is exact, its counts are often those of a plan. A SAT solver that would be lost in
the whole task puts so few actions in order at once, or else seldom does at all.
"""

from collections.abc import Iterable

from portfolio.analysis.analysis import Analysis, analyse
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.members.loading import SOLVING, layers, solver_for
from portfolio.members.sat import SOLVER_BYTES
from portfolio.members.sat_settings import COOPERATIVE
from portfolio.trusted.compiled import is_cached

_TICKS = 1_500_000  # for each set of actions
_MOST_CLAUSES = 1_000_000


def sequence(
    analysis: Analysis, choices: Iterable[list[int]], horizon: int, memory: int
) -> list[list[int]] | None:
    """A plan of at most `horizon` steps, with the actions of one of the choices."""
    if not all(map(is_cached, SOLVING)):
        return None
    task = analysis.task
    for numbers in choices:
        chosen = {(task.actions[n].name, task.actions[n].ordinal): n for n in numbers}
        actions = tuple(task.actions[number] for number in numbers)
        part = analyse(analysis.model, task._replace(actions=actions))
        if part.unsolvable or part.lower_bound > horizon:
            continue
        clauses = horizon * Tuned.estimate(part, COOPERATIVE)
        if clauses > min(_MOST_CLAUSES, memory // (2 * SOLVER_BYTES)):
            return None
        encoding = Tuned(part, COOPERATIVE)
        blocks = layers(encoding, horizon)
        solver = solver_for(encoding.variables(horizon), encoding.goal(horizon), blocks, 1)
        if solver.solve(_TICKS):
            own = [chosen[action.name, action.ordinal] for action in part.task.actions]
            return [[own[x] for x in step] for step in encoding.decode(solver.model(), horizon)]
    return None
