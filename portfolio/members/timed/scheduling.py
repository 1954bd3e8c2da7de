"""What the two members that solve a task's scheduling problem have in common."""

from collections.abc import Callable
from math import inf
from time import process_time
from typing import TYPE_CHECKING

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.plans import scheduled
from portfolio.protocol import Retired, Scheduled
from portfolio.timed.structure import Structure, find_structure
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.validator import InvalidPlan

if TYPE_CHECKING:
    from portfolio.scheduling.optimiser import Optimiser
    from portfolio.scheduling.solver import Solution

#: To make a plan of a solution takes longer than to find a better solution. So the first waits for
#: so many seconds of search, and each later one for so many times as long as the last has taken.
FIRST_WAIT, WAIT_FACTOR = 0.03, 4
#: It gives up after so many solutions in a row that are no plans, or so many seconds on them.
MOST_FAILURES, MOST_WASTE = 5, 0.5


def run_on_structure(
    context: TimedContext, work: Callable[[TimedContext, Structure], None]
) -> None:
    """Do the work if the task has a structure, and retire."""
    worker = context.start.worker
    farewell = Retired(worker)
    if structure := find_structure(context.setting.task):
        from portfolio.scheduling.encoding import TooLarge

        try:
            work(context, structure)
        except TooLarge as error:
            farewell = Retired(worker, f"the scheduling problem is left unsolved, as {error}")
        except MemoryError:
            farewell = Retired(worker, "the scheduling problem does not fit in memory", "memory")
    context.send(farewell)


class PlanExchange:
    """Turns the job's plans into solutions for an optimiser, and its solutions into plans."""

    def __init__(self, context: TimedContext, structure: Structure, optimiser: "Optimiser") -> None:
        self._context, self._structure, self._optimiser = context, structure, optimiser
        self._bound: Number = 0
        #: The durations of the last plan that it has heard of, and of the shortest that it knows.
        self._heard: Number | float = inf
        self._shortest: Number | float = inf
        self._offered: Solution | None = None
        self._next_offer = process_time() + FIRST_WAIT
        self._failures: list[float] = []  # the seconds of each since the last plan

    @property
    def is_hopeless(self) -> bool:
        """Whether the model seems to leave out too much for its solutions to be plans."""
        return len(self._failures) >= MOST_FAILURES or sum(self._failures) >= MOST_WASTE

    @property
    def is_finished(self) -> bool:
        """Whether no further solution or bound can be of use to the job."""
        best, unit = self._optimiser.best, self._structure.model.unit
        return self._optimiser.is_closed or bool(best and best.makespan * unit <= self._bound)

    def exchange(self) -> None:
        self._listen()
        if self.is_finished or (process_time() >= self._next_offer and not self.is_hopeless):
            self._offer()

    def _listen(self) -> None:
        from portfolio.scheduling.solver import solution

        if not (news := self._context.inbox.timed_news()):
            return
        self._bound, model = news.bound, self._structure.model
        if news.plan and news.plan.duration < self._heard:
            self._heard = news.plan.duration
            self._shortest = min(self._shortest, self._heard)
            self._optimiser.hear(solution(model, *self._structure.solution_of(news.plan)))

    def _offer(self) -> None:
        best, began = self._optimiser.best, process_time()
        if best is None or best is self._offered:
            return
        self._offered = best
        if best.makespan * self._structure.model.unit >= self._shortest:
            return
        event = self._plan_of(best)
        spent = process_time() - began
        self._next_offer = process_time() + WAIT_FACTOR * spent
        self._failures = [] if event else [*self._failures, spent]
        if event and event.plan.duration < self._shortest:
            self._shortest = event.plan.duration
            self._context.send(event)

    def _plan_of(self, solution: "Solution") -> Scheduled | None:
        happenings = self._structure.happenings(solution.starts, solution.modes)
        try:
            return None if happenings is None else scheduled(self._context, happenings)
        except InvalidPlan:  # The model leaves out some of the task.
            return None
