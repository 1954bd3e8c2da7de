"""Ways to shorten a plan. Each gets a share of the work that follows what it has gained of late."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from random import Random

from portfolio.members.formula import Formula
from portfolio.members.loading import SOLVING
from portfolio.members.plans import tidy
from portfolio.members.windows import Windows
from portfolio.search.greedy.cuts import CUTTING, Steps, tail_needs
from portfolio.search.greedy.kernels import UNBOUNDED
from portfolio.search.greedy.tactics import TIMED, WEIGHTED, Searcher, Tactic
from portfolio.search.parallelise import ParallelPlan

_TIDYING = 15_000  # the work for each action of a plan
_NEEDING = 100  # and for each literal that a tail of it needs
_MOST_WORK = 1 << 28  # of one attempt, so that news is heard soon
_WINDOW_WORK, _WHOLE_WORK = 10_000_000, 30_000_000
_WIDE = 1.3  # actions a step, above which fewer actions need not mean fewer steps
_MOST_WORTH = 6.0


@dataclass
class _Way:
    attempt: Callable[[ParallelPlan, int], Steps | None]
    budget: int
    growth: float  # of the budget, after an attempt that gains nothing
    shares: tuple[float, float]  # for a narrow plan, and for a wide one
    #: The work that its first attempt on a plan is known to take.
    outlay: Callable[[ParallelPlan], int] = lambda plan: 0
    worth: float = 1.0  # a factor on its share, which rises with each gain and then fades
    used: float = 0.0  # its work so far, each part divided by the share that it had then


class Shortener:
    def __init__(self, formula: Formula, searcher: Searcher, budget: int, random: Random) -> None:
        """`budget` found the first plan. The solvers get half of the searcher's spare memory."""
        self._searcher, self._random, self._states = searcher, random, searcher.states
        searcher.kernels.memory //= 2
        memory = searcher.kernels.memory // 2
        part, whole = (Windows(formula, self._states, memory, random, x) for x in (False, True))
        self._windows = part, whole
        self._tidied = 0
        budget = min(budget, _MOST_WORK)
        self._ways = [
            _Way(self._shortcut, budget // 2, 2.0, (1.6, 0.7)),
            _Way(partial(self._restart, searcher.tactics), budget, 1.05, (1.0, 1.0)),
            _Way(partial(self._restart, WEIGHTED), budget, 1.2, (1.0, 0.5)),
            _Way(partial(self._restart, TIMED), budget, 1.05, (0.4, 1.0)),
        ]
        if part.fits and searcher.kernels.can_load(SOLVING):
            self._ways.append(_Way(part.shorten, _WINDOW_WORK, 1.01, (0.6, 2.0), part.outlay))
            self._ways.append(_Way(whole.shorten, _WHOLE_WORK, 1.1, (0.6, 3.0), whole.outlay))

    @property
    def spent(self) -> int:
        return self._searcher.kernels.spent + sum(x.spent for x in self._windows) + self._tidied

    def improve(self, plan: ParallelPlan) -> ParallelPlan:
        """One attempt. The result is no worse than `plan`."""
        wide = _size(plan.steps) > _WIDE * len(plan.steps)
        way = min(self._ways, key=lambda way: way.used or way.outlay(plan) / way.shares[wide])
        before, best = self.spent, plan
        steps = way.attempt(plan, way.budget)
        # Tidying a plan with far more actions takes long, and hardly ever pays.
        few = steps is not None and _size(steps) <= (2.0 if wide else 1.5) * _size(plan.steps)
        if steps is not None and (few or len(steps) < len(plan.steps)):
            self._tidied += _TIDYING * min(_size(steps), 2 * _size(plan.steps))
            best = min(tidy(self._states, steps), plan, key=_cost)
        if len(best.steps) < len(plan.steps):
            way.worth = min(way.worth + 1, _MOST_WORTH)
        else:
            way.worth = max(1.0, way.worth * 0.9)
            way.budget = min(int(way.budget * way.growth), _MOST_WORK)
        way.used += (self.spent - before + _TIDYING) / (way.worth * way.shares[wide])
        return best

    def _shortcut(self, plan: ParallelPlan, budget: int) -> Steps | None:
        """Each order of the plan's actions passes through other states."""
        order = [x for step in plan.steps for x in self._random.sample(step, len(step))]
        steps = [[action] for action in order]
        needs = tail_needs(self._states, steps, self._states.trace(steps))
        self._tidied += 2 * CUTTING * len(order) + _NEEDING * sum(map(len, needs))
        actions = self._searcher.kernels.shortcut(self._states.init, order, needs, budget)
        return None if actions == order else [[action] for action in actions]

    def _restart(self, tactics: Sequence[Tactic], plan: ParallelPlan, budget: int) -> Steps | None:
        """Keep the first few steps, and search anew from there with other random choices."""
        random = self._random
        kept = plan.steps[: random.randrange(len(plan.steps))] if random.random() < 0.7 else []
        tactic, rest = random.choice(tactics), plan.steps[len(kept) :]
        # More actions can take fewer steps only where actions run side by side.
        bound = 2 * _size(rest) - len(rest) if tactic.form.weight else UNBOUNDED
        found = self._searcher.plan(self._states.trace(kept)[-1], tactic, budget, bound)
        return None if found is None else kept + [[action] for action in found]


def _size(steps: Steps) -> int:
    return sum(map(len, steps))


def _cost(plan: ParallelPlan) -> tuple[int, int]:
    """Among plans of one makespan, those with less to do late are closer to losing a step."""
    return len(plan.steps), sum(time * time * len(step) for time, step in enumerate(plan.steps))
