"""Find some plan soon, then shorten the best that the job knows. It proves nothing."""

from contextlib import closing
from math import inf
from random import Random

from portfolio.members.context import Context
from portfolio.members.formula import Formula
from portfolio.members.plans import announce, tidy
from portfolio.members.probes import Probes
from portfolio.members.shortening import Shortener
from portfolio.protocol import Retired
from portfolio.search.greedy.tactics import CAREFUL, Searcher
from portfolio.search.leaks import OutOfRange
from portfolio.search.named_plans import numbered
from portfolio.search.parallelise import ParallelPlan
from portfolio.search.states import States

_FIRST_BUDGET = 100  # of work, for each literal of an operator
_RAMBLING = 5  # times the floor, above which a new plan is likelier to pay than mending this one
_CARE, _MOST_CARE = 8, 80_000_000  # the work for that: times the first plan's budget, and at most
#: It retires after so many attempts without a shorter plan, or so much work, but not before it has
#: worked as long in vain as it took to get that far.
_PATIENCE, _PATIENT_WORK = 1000, 3_000_000_000


class _Best:
    """The shortest plan that the member has found or heard of."""

    def __init__(self, context: Context, states: States) -> None:
        self._context, self._states = context, states
        self._known = inf  # the fewest steps that the coordinator has seen
        self.floor = context.analysis.lower_bound
        self.plan: ParallelPlan | None = None

    @property
    def is_optimal(self) -> bool:
        return self._known <= self.floor

    def listen(self) -> None:
        news = self._context.inbox.news()
        if news is None:
            return
        self.floor = max(self.floor, news.floor)
        if news.steps is not None and len(news.steps) < self._known:
            self._known = len(news.steps)
            model = self._context.analysis.model
            if (steps := numbered(model, self._states, news.steps)) is not None:
                self.take(tidy(self._states, steps))

    def take(self, plan: ParallelPlan) -> None:
        if len(plan.steps) < self._known:
            try:
                event = announce(self._context, plan, None)
            except OutOfRange:
                return
            self._known = len(plan.steps)
            self._context.send(event)
        self.plan = plan


def run(context: Context) -> None:
    worker = context.start.worker
    random = Random(context.start.seed)
    try:
        searcher = Searcher(context.analysis, context.start.memory, random)
        best = _Best(context, searcher.states)
        formula = Formula(context.analysis, context.encoding)
        budget = _find(best, searcher, Probes(formula, searcher.kernels, random))
        _replace(best, searcher, min(_CARE * budget, _MOST_CARE))
        _shorten(best, Shortener(formula, searcher, budget, random))
    except MemoryError:
        context.send(Retired(worker, "greedy search does not fit in memory", "memory"))
    else:
        context.send(Retired(worker))


def _find(best: _Best, searcher: Searcher, probes: Probes) -> int:
    """Search until there is a plan, or none can be. Returns the last budget."""
    budget = _FIRST_BUDGET * (searcher.kernels.size + 100)
    best.listen()
    with closing(searcher.attempts(budget)) as attempts:
        while best.plan is None and (attempt := next(attempts, None)):
            actions, budget = attempt
            if actions is not None:
                best.take(tidy(searcher.states, [[action] for action in actions]))
            elif (steps := probes.find(best.floor)) is not None:
                best.take(tidy(searcher.states, steps))
            best.listen()
    return budget


def _replace(best: _Best, searcher: Searcher, budget: int) -> None:
    for tactic in CAREFUL:
        if best.plan is None or len(best.plan.steps) <= _RAMBLING * best.floor:
            return
        if (actions := searcher.plan(searcher.states.init, tactic, budget)) is not None:
            plan = tidy(searcher.states, [[action] for action in actions])
            if len(plan.steps) < len(best.plan.steps):
                best.take(plan)
        best.listen()


def _shorten(best: _Best, shortener: Shortener) -> None:
    idle, gained_at = 0, shortener.spent
    while best.plan and not best.is_optimal:
        if idle >= _PATIENCE or shortener.spent - gained_at > max(_PATIENT_WORK, gained_at):
            return
        steps = len(best.plan.steps)
        best.take(shortener.improve(best.plan))
        best.listen()
        idle += 1
        if len(best.plan.steps) < steps:
            idle, gained_at = 0, shortener.spent
