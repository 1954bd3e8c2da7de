"""Tell whether some of the user's goal conditions can be reached together, within a horizon.

The coordinator starts these workers once the answer is known. `Query.goals` counts the conditions
as `Survey` does. The settings are:

    horizon   the most steps that a plan may have, or None for any number. A timed plan must end
              strictly before it.
    steps     the job's plan, if it has one. For a timed task this is called `plan`.
    survey    whether to send a `Survey` first
    search    a member that answers one query in this worker. Without one, the worker answers many
              by SAT, or for a timed task none.
"""

from contextlib import suppress
from functools import cached_property
from typing import cast

from portfolio import members, solvers
from portfolio.analysis.analysis import analyse
from portfolio.analysis.budget import Budget
from portfolio.encodings import ENCODINGS
from portfolio.encodings.core.base import Encoding
from portfolio.explain.events import Conflict, Finding, GoalSet, Reached
from portfolio.explain.goals import Goals, locate
from portfolio.explain.survey import Replay, survey
from portfolio.members.context import Context, Inbox
from portfolio.members.timed.context import TimedContext
from portfolio.protocol import Event, Found, Member, News, Refuted, Unsolvable
from portfolio.search.leaks import OutOfRange
from portfolio.solvers.base import Solver


def run(context: Context | TimedContext) -> None:
    if isinstance(context, TimedContext):
        from portfolio.members.timed import explain

        explain.run(context)
        return
    worker, settings = context.start.worker, context.start.member.settings
    horizon, steps, search = settings["horizon"], settings["steps"], settings["search"]
    goals = locate(context.analysis)
    if settings["survey"]:
        _send(context, survey(worker, goals, steps, horizon))
    query = context.inbox.take(wait=True)
    replay, formula = Replay(goals, steps), _Formula(context, goals, horizon)
    while query is not None:
        asked = frozenset(query.goals or ())
        if horizon is not None and asked <= (reached := replay.shortcut(asked, horizon)):
            _send(context, Reached(worker, asked, reached))
        elif search:
            _search(context, search, replay, asked, horizon)
            return
        elif answer := formula.decide(asked):
            _send(context, answer)
        query = context.inbox.take(wait=True)


def _send(context: Context, finding: Finding) -> None:
    context.send(cast(Event, finding))  # Hosts pass on whatever has a `worker`.


class _Formula:
    """One formula for all queries, which differ only in their assumptions."""

    def __init__(self, context: Context, goals: Goals, horizon: int) -> None:
        self._context, self._goals, self._horizon = context, goals, horizon

    @cached_property
    def _built(self) -> tuple[Solver, list[list[int]]]:
        """The solver, and the assumptions for each condition."""
        start, analysis = self._context.start, self._goals.analysis
        entry = ENCODINGS[start.member.encoding]
        encoding: Encoding = entry.load()(analysis, entry.defaults)
        solver = solvers.create(start.member.solver, {}, start.seed)
        for time in range(self._horizon + 1):
            for placed in encoding.layer(time):
                solver.add(placed.clauses())
        at_end = dict(zip(analysis.task.goal, encoding.goal(self._horizon), strict=True))
        return solver, [[at_end[x] for x in literals] for literals in self._goals.literals]

    def decide(self, asked: GoalSet) -> Reached | Conflict | None:
        """None if another query is ordered first."""
        worker, (solver, wanted) = self._context.start.worker, self._built
        assumptions = list(dict.fromkeys(x for number in sorted(asked) for x in wanted[number]))
        answer = solver.solve(assumptions, self._context.inbox.fileno())
        if answer:
            true = set(solver.model())
            reached = (number for number, own in enumerate(wanted) if true.issuperset(own))
            return Reached(worker, asked, asked.union(reached))
        if answer is None:
            return None
        used = set(solver.core())
        core = frozenset(number for number in asked if used.intersection(wanted[number]))
        return Conflict(worker, asked, core or asked)


class _FixedNews:
    """For a member that listens: a plan beyond the horizon is of no use."""

    def __init__(self, inbox: Inbox, news: News) -> None:
        self.take, self.fileno = inbox.take, inbox.fileno
        self._news = news

    def news(self) -> News:
        return self._news


def _search(
    context: Context, member: Member, replay: Replay, asked: GoalSet, horizon: int | None
) -> None:
    """Run a member on the task with fewer goals. The coordinator ends it once it has answered."""
    worker = context.start.worker
    analysis = analyse(*replay.goals.only(asked), Budget(memory=context.start.memory))
    if analysis.unsolvable or (horizon is not None and analysis.lower_bound > horizon):
        _send(context, Conflict(worker, asked, asked))
        return

    def hear(event: object) -> None:
        if isinstance(event, Found):
            if horizon is None or len(event.steps) <= horizon:
                _send(context, Reached(worker, asked, replay.after(event.steps, asked)))
        elif isinstance(event, Refuted | Unsolvable):
            bound = event.query.horizon if isinstance(event, Refuted) else None
            if bound is None or (horizon is not None and bound >= horizon):
                _send(context, Conflict(worker, asked, asked, event.reason))

    bound, ceiling = analysis.lower_bound, None if horizon is None else horizon + 1
    inbox = cast(Inbox, _FixedNews(context.inbox, News(worker, bound, bound, ceiling, None)))
    start = context.start._replace(member=member)
    with suppress(OutOfRange):  # The question stays open, and the job keeps its answer.
        members.run(
            context._replace(analysis=analysis, start=start, folder=None, inbox=inbox, send=hear)
        )
