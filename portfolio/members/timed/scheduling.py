"""What the two members that solve a task's scheduling problem have in common."""

from collections.abc import Callable
from contextlib import suppress
from time import process_time
from typing import TYPE_CHECKING

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.plans import scheduled
from portfolio.protocol import Retired
from portfolio.timed.structure import Structure, find_structure
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.timed_plan import TimedPlan
from portfolio.trusted.plans.validator import InvalidPlan

if TYPE_CHECKING:
    from portfolio.scheduling.optimiser import Optimiser
    from portfolio.scheduling.solver import Solution

#: To make a plan of a solution takes longer than to find a better solution. So the first waits for
#: so many seconds of search, and each later one for so many times as long as the last has taken.
FIRST_WAIT, WAIT_FACTOR = 0.03, 4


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
        self._heard: TimedPlan | None = None
        self._offered: Solution | None = None
        self._shortest: Number | None = None
        self._next_offer = process_time() + FIRST_WAIT
        #: How many solutions in a row have been no plans.
        self.failures = 0

    def exchange(self) -> None:
        self._listen()
        if self._optimiser.is_closed or process_time() >= self._next_offer:
            self._offer()

    def _listen(self) -> None:
        from portfolio.scheduling.solver import solution

        news = self._context.inbox.timed_news()
        if news and news.plan and news.plan is not self._heard:
            self._heard = news.plan
            self._is_shortest(news.plan)
            heard = solution(self._structure.model, *self._structure.solution_of(news.plan))
            self._optimiser.hear(heard)
            if (
                self._optimiser.best is heard
                and heard.makespan * self._structure.model.unit >= news.plan.duration
            ):
                self._offered = heard

    def _offer(self) -> None:
        best, began = self._optimiser.best, process_time()
        if best is None or best is self._offered:
            return
        self._offered = best
        self.failures += 1
        happenings = self._structure.happenings(best.starts, best.modes)
        if happenings is not None:
            with suppress(InvalidPlan):  # The model leaves out some of the task.
                event = scheduled(self._context, happenings)
                self.failures = 0
                if self._is_shortest(event.plan):
                    self._context.send(event)
        self._next_offer = process_time() + WAIT_FACTOR * (process_time() - began)

    def _is_shortest(self, plan: TimedPlan) -> bool:
        if self._shortest is not None and plan.duration >= self._shortest:
            return False
        self._shortest = plan.duration
        return True
