"""Have a team's solver follow the job's best plan now and then, if that is a little too long."""

from random import Random
from typing import TYPE_CHECKING

from portfolio.encodings.tuned.encoding import Tuned
from portfolio.members.context import Context
from portfolio.search.states import States
from portfolio.solvers.cdcl.solver import Cdcl

if TYPE_CHECKING:
    from portfolio.members.hints import Hints

NEAR = 3  # steps above the horizon
WAIT, TURN = 400_000, 500_000  # ticks before the first hint, and with each
#: Each turn without a hint is this much longer than the last, as hints mostly help soon or never.
SLACKENING, LONGEST_REST = 1.15, 6


class Guide:
    def __init__(self, context: Context, encoding: Tuned) -> None:
        self._context, self._encoding = context, encoding
        self._hints: Hints | None = None
        self._names: object = None
        self._trace: list[int] = []
        self._horizon = self._due = -1
        self._rest, self._hinted = 0.0, False

    def steer(self, solver: Cdcl, horizon: int) -> None:
        """Call it between slices of the search."""
        news = self._context.inbox.news()
        if horizon != self._horizon:
            self._horizon, self._due, self._rest, self._hinted = horizon, WAIT, 0.3, False
        if solver.ticks < self._due or not news or not news.steps:
            return
        if self._hinted:
            solver.hint(None)
            self._rest = min(self._rest * SLACKENING, LONGEST_REST)
            self._due, self._hinted = solver.ticks + int(TURN * self._rest), False
        elif horizon < len(news.steps) <= horizon + NEAR:
            solver.hint(self._values(news.steps, horizon))
            self._due, self._hinted = solver.ticks + TURN, True

    def _values(self, names: tuple[tuple[str, ...], ...], horizon: int) -> bytes | None:
        from portfolio.members.hints import Hints
        from portfolio.search.named_plans import numbered

        if names != self._names:
            states = States(self._encoding.task)
            steps = numbered(self._context.analysis.model, states, names)
            self._names, self._trace = names, states.trace(steps) if steps else []
        self._hints = self._hints or Hints(self._encoding, Random(self._context.start.seed))
        return self._hints.values(self._trace, horizon) if self._trace else None
