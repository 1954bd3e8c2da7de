"""Once the makespan is proved, find its cheapest plan. See docs/internals/costs.md."""

from collections.abc import Callable, Generator
from contextlib import closing
from functools import partial
from random import Random
from time import process_time
from typing import Protocol, TypeVar

from portfolio.costs.charges import find_tariff
from portfolio.costs.cores import Cores, Incumbent
from portfolio.costs.formula import SETTINGS, Formula
from portfolio.costs.neighbourhoods import descend
from portfolio.costs.tariff import Plan, Tariff
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.members.context import Context
from portfolio.members.plans import announce, as_written, badness
from portfolio.members.sat import PYTHON_BYTES, SOLVER_BYTES
from portfolio.protocol import Cheapest, Retired, Start
from portfolio.search.leaks import leak, leak_flags
from portfolio.search.named_plans import numbered
from portfolio.search.parallelise import ParallelPlan, parallelise
from portfolio.search.trim import trim
from portfolio.solvers.base import readable
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.plan_file import Steps
from portfolio.trusted.plans.validator import validate

T = TypeVar("T", bound=Tariff)

_HEAD_START = 0.3  # seconds, in which cores settle most small tasks by themselves
_FROM_ABOVE = 0.25  # the first copy's part of its time for that


class _Best:
    """The plan of the least value, and the best cost that the member has found or heard of."""

    def __init__(self, context: Context, tariff: Tariff, steps: Steps) -> None:
        self._context, self._tariff = context._replace(analysis=tariff.analysis), tariff
        self._model = tariff.analysis.model
        self._heard = steps
        self.cost = validate(self._model, steps, tariff.analysis.task.semantics)
        self.plan = self._numbered(steps)
        self.value = tariff.value(self.plan)
        self.offer(self.plan)

    def listen(self) -> None:
        news = self._context.inbox.news()
        if news and news.steps and news.steps != self._heard:
            self._heard = news.steps
            self._note(validate(self._model, news.steps, self._tariff.analysis.task.semantics))
            self.offer(self._numbered(news.steps))

    def offer(self, plan: Plan) -> None:
        """Trimming a plan, or starting its actions earlier, may make it dearer."""
        tariff = self._tariff
        forms = trim(tariff.states, plan), plan
        sound = [form for form in forms if not leak(tariff.analysis.task, form)]
        if not sound:
            return
        plan = min(sound, key=tariff.value)
        value = tariff.value(plan)
        if value <= self.value:
            self.plan, self.value = plan, value
        elif not tariff.flaw:
            return
        if tariff.flaw or value < badness(self._model, self.cost):
            plan = tariff.arranged(plan)
            layouts = parallelise(tariff.states, plan), ParallelPlan(plan, as_written(plan))
            events = [announce(self._context, layout, None) for layout in layouts]
            event = min(events, key=lambda event: badness(self._model, event.cost))
            if self._note(event.cost):
                self._context.send(event)

    def verdict(self) -> Cheapest | Retired:
        """For when no plan has less value."""
        worker = self._context.start.worker
        if self._tariff.flaw or self.cost is None:
            return Retired(worker, self._tariff.flaw)
        if badness(self._model, self.cost) != self.value:
            return Retired(worker, "the cost depends on the order of the actions within a step")
        return Cheapest(worker, self.cost)

    def _note(self, cost: "Number | None") -> bool:
        """Whether it is the best so far."""
        better = badness(self._model, cost) < badness(self._model, self.cost)
        if better:
            self.cost = cost
        return better

    def _numbered(self, steps: Steps) -> Plan:
        plan = numbered(self._model, self._tariff.states, steps)
        if plan is None:
            raise ValueError("the best plan is valid, but the analysed task rejects it")
        return plan


class _Listener(Incumbent, Protocol):
    def listen(self) -> None:
        """Take in the plans that other workers have found."""


def run(context: Context) -> None:
    steps = first_news(context)
    tariff = find_tariff(context.analysis, len(steps))
    best, retired = _Best(context, tariff, steps), None
    if steps and (leak_flags(tariff.analysis.task) or any(tariff.charges)):
        retired = minimise(context.start, tariff, best, len(steps), Formula)
    context.send(retired or best.verdict())


def first_news(context: Context) -> Steps:
    """Wait to be told the best plan."""
    while (news := context.inbox.news()) is None or news.steps is None:
        readable(context.inbox.fileno(), wait=True)
    return news.steps


def minimise(
    start: Start,
    tariff: T,
    best: _Listener,
    makespan: int,
    form: Callable[[T, Tuned, int], Formula],
) -> Retired | None:
    """Offer ever better plans to `best`. Returns None once no plan has less value."""
    clauses = Tuned.estimate(tariff.analysis, SETTINGS)
    # Counters and learnt clauses take as much again as the formula.
    per_solver = 2 * clauses * SOLVER_BYTES * makespan
    need = clauses * PYTHON_BYTES + per_solver
    if need > start.memory:
        reason = f"its formula for {makespan} steps would take about {need >> 20} MiB"
        return Retired(start.worker, reason, "memory")
    encoding = Tuned(tariff.analysis, SETTINGS)
    build = partial(form, tariff, encoding, makespan)
    _search(tariff, build, best, start.seed, both=need + per_solver <= start.memory)
    if leak_flags(tariff.analysis.task) and not tariff.flaw:
        with closing(Formula(tariff, encoding, makespan, leaking=True)) as formula:
            if formula.solver.solve():
                reason = "a plan of as many steps may take a fluent beyond its encoded range"
                return Retired(start.worker, reason)
    return None


def _search(
    tariff: Tariff, build: Callable[[], Formula], best: _Listener, seed: int, both: bool
) -> None:
    """Until no plan has less value. With `both`, there is room for two solvers."""

    def ascend() -> Generator[None, None, None]:
        with closing(build()) as formula:
            yield from Cores(formula, best).search()

    above = descend(tariff.analysis.task, build, best, Random(seed))
    if seed % 2:
        shares = {above: 1.0}
    else:
        shares = {ascend(): 1 - _FROM_ABOVE} | ({above: _FROM_ABOVE} if both else {})
    used = dict.fromkeys(shares, 0.0) | ({above: _HEAD_START} if above in shares else {})
    while True:
        search, began = min(used, key=used.__getitem__), process_time()
        if next(search, True):
            break
        used[search] += (process_time() - began) / shares[search]
        best.listen()
    for search in shares:
        search.close()
