"""A* over whole steps, for tasks with few steps in each state. See docs/internals/search.md.

Where steps are nearly sequential, horizons are long and SAT solvers refute them slowly, while
listing the states is cheap. Elsewhere this member soon sees that it has no chance, and retires.
"""

from portfolio.members.context import Context
from portfolio.members.plans import found
from portfolio.members.proofs import write_definitions
from portfolio.protocol import Event, Proof, Query, Refuted, Retired, Unsolvable
from portfolio.search.optimal import expansion
from portfolio.search.optimal.expansion import DEEPEST
from portfolio.search.optimal.proof import describe
from portfolio.search.optimal.strategy import Strategy
from portfolio.search.optimal.width import is_hopeless

_BYTES_FOR_A_PART = 1500  # of an action or an effect, while the tables are made
_EFFORT_FOR_A_BYTE = 30  # of search, before a proof that does not close the job is written


def run(context: Context, informed: bool = True) -> None:
    """Without `informed`, it uses no estimates."""
    task, start = context.analysis.task, context.start
    tables = _BYTES_FOR_A_PART * sum(1 + len(action.effects) for action in task.actions)
    if is_hopeless(task):
        context.send(Retired(start.worker))
    elif tables >= start.memory:
        context.send(_out_of_memory(context))
    else:
        strategy = Strategy(context.analysis, start.memory - tables, start.seed, informed)
        context.send(_search(context, strategy))


def _search(context: Context, strategy: Strategy) -> Event:
    worker, bounds = context.start.worker, _Bounds(context, strategy)
    ceiling = None
    while True:
        news = context.inbox.news()
        if news and news.ceiling is not None:
            ceiling = news.ceiling
        cores = news.cores if news else 1
        limit = DEEPEST if ceiling is None else min(ceiling, DEEPEST)
        # States beyond the deepest bound are kept, or running out of states would mean nothing.
        reason = strategy.run(2 * DEEPEST + 2 if ceiling is None else ceiling, cores)
        bound = strategy.search.bound
        if reason == expansion.SOLVED:
            plan = found(context, strategy.plan(), None)
            bounds.report(bound, last=True)
            return plan
        if reason == expansion.EXHAUSTED and ceiling is None:
            return Unsolvable(worker, bounds.proof())
        if reason == expansion.EXHAUSTED and ceiling is not None:
            bound = ceiling
        last = bound >= limit or reason in (expansion.FULL, expansion.TOO_WIDE)
        bounds.report(bound if ceiling is None else min(bound, ceiling), last)
        if last:
            return _out_of_memory(context) if reason == expansion.FULL else Retired(worker)


def _out_of_memory(context: Context) -> Retired:
    return Retired(context.start.worker, "the states to search do not fit in memory", "memory")


class _Bounds:
    """Tells the job of each rise, with a proof when one is of use and cheap."""

    def __init__(self, context: Context, strategy: Strategy) -> None:
        self._context, self._strategy = context, strategy
        self._told = self._proved = self._files = 0
        self._due = 20_000_000  # the effort at which the next proof is cheap

    def report(self, bound: int, last: bool) -> None:
        context, proof = self._context, None
        news = context.inbox.news()
        useful = bound > max(self._proved, news.lower_bound if news else 0)
        if useful and (last or (bound > self._told and self._strategy.effort >= self._due)):
            proof, self._proved = self.proof(), bound
        if bound > self._told or proof:
            self._told = max(self._told, bound)
            context.send(Refuted(context.start.worker, Query(bound - 1), proof))

    def proof(self) -> Proof | None:
        folder, start = self._context.folder, self._context.start
        if not start.prove or folder is None:
            return None
        self._files += 1
        fields, data = describe(self._strategy)
        piece = write_definitions(folder, start.worker, "search", fields, data, self._files)
        self._due = self._strategy.effort + _EFFORT_FOR_A_BYTE * piece.size
        return Proof("search", piece)
