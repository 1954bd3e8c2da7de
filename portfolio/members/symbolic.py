"""Search from both ends over sets of states. docs/internals/symbolic.md describes it.

It suits tasks with few variables, however many states and however wide the steps.
"""

from oxidd.util import DDMemoryError

from portfolio.certificate_text import format_sets
from portfolio.members.context import Context
from portfolio.members.plans import found
from portfolio.members.proofs import write_definitions
from portfolio.protocol import Event, Proof, Query, Refuted, Retired, Unsolvable
from portfolio.search.symbolic.search import Search
from portfolio.search.symbolic.space import TooLarge

TAG = "sets"


def run(context: Context) -> None:
    analysis, start = context.analysis, context.start
    try:
        last = _search(context, Search(analysis.task, analysis.mutexes, start.memory))
    except TooLarge:
        last = Retired(start.worker)
    except DDMemoryError:
        last = Retired(start.worker, "the sets of states do not fit in memory", "memory")
    context.send(last)


def _search(context: Context, search: Search) -> Event:
    worker = context.start.worker
    while not search.advance():
        if search.exhausted:
            return Unsolvable(worker, _proof(context, search))
        news = context.inbox.news()
        useful = not news or search.horizon >= news.lower_bound
        proof = _proof(context, search) if useful else None
        context.send(Refuted(worker, Query(search.horizon), proof))
        if news and news.ceiling is not None and search.horizon + 1 >= news.ceiling:
            return Retired(worker)
    steps = search.plan()
    return Retired(worker) if steps is None else found(context, steps, None)


def _proof(context: Context, search: Search) -> Proof | None:
    if not context.start.prove or context.folder is None:
        return None
    fields = {
        "atoms": context.analysis.task.atoms,
        "mutexes": format_sets(context.analysis.mutexes),
        "variables": [(each.atoms, int(each.full)) for each in search.space.variables],
        "backward": len(search.backward.layers) - 1,
    }
    worker, edition = context.start.worker, search.horizon
    return Proof(TAG, write_definitions(context.folder, worker, TAG, fields, (), edition))
