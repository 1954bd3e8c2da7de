"""Prioritised planning, for a task whose goals belong to separate agents.

It aims at the job's bound first, raises the horizon until it has a plan, and then shortens that.
If one agent's errands take longer than the job's bound, it tries to prove so by their waypoints.
"""

from contextlib import suppress
from itertools import islice
from random import Random

from portfolio.analysis.waypoints import bound_by_waypoints, with_variables
from portfolio.members import plans
from portfolio.members.context import Context
from portfolio.protocol import Proof, Query, Refuted
from portfolio.search.agents.graph import Graph, TooLarge, graphs
from portfolio.search.agents.routing import Router
from portfolio.search.agents.split import Split, splits
from portfolio.trusted.literals import positive

_MOST_SPLITS = 3
#: Each costs a pass through the whole task.
_MOST_WAYPOINTS = 4
#: The orders that it tries in a turn at one horizon, for each agent. Then it shuffles them.
_ORDERS = 2
#: Without a plan, it raises the horizon by 1, 2, 4 and so on, this many times.
_RAISES = 8
#: It retires after so many turns without a shorter plan, or so many expansions.
_PATIENCE, _PATIENT_WORK = 40, 300_000


def run(context: Context) -> None:
    task, levels = context.analysis.task, context.analysis.levels
    with suppress(TooLarge):  # A coarser split would have still larger graphs.
        for split in islice(splits(task, levels), _MOST_SPLITS):
            if found := graphs(task, levels, split, context.start.memory):
                _bound(context, split, max(found, key=lambda graph: graph.distances[0]))
                router = Router(task, split.shared, found, Random(context.start.seed))
                _Search(context, router, _ORDERS * len(found)).run()
                return


def _bound(context: Context, split: Split, slowest: Graph) -> None:
    """The candidates come from the actions on its path that are no mere moves among the others."""
    analysis, start = context.analysis, context.start
    task, news = analysis.task, context.inbox.news()
    known = max(analysis.lower_bound, news.lower_bound if news else 0)
    if slowest.distances[0] <= known:
        return
    errands = [
        max(action.add, key=lambda atom: analysis.levels[positive(atom)])
        for action in map(task.actions.__getitem__, slowest.shortest_path()[:-1])
        if action.add and split.shared.isdisjoint(action.add + action.delete)
    ]
    mutexes = analysis.mutexes
    if errands and analysis.rough:
        own = [task.actions[number] for leaving in slowest.edges for number, _ in leaving]
        changed = {atom for action in own for atom in action.add + action.delete}
        mutexes = with_variables(task, mutexes, changed)
    bound, waypoints = bound_by_waypoints(task, mutexes, errands[:_MOST_WAYPOINTS])
    if bound <= known:
        return
    proof = None
    if start.prove and context.folder:
        from portfolio.certificate_text import format_sets
        from portfolio.members.proofs import write_definitions

        names = [task.atoms[atom] for atom in waypoints]
        fields = {"waypoints": names, "atoms": task.atoms, "mutexes": format_sets(mutexes)}
        proof = Proof("levels", write_definitions(context.folder, start.worker, "levels", fields))
    context.send(Refuted(start.worker, Query(bound - 1), proof))


class _Search:
    def __init__(self, context: Context, router: Router, orders: int) -> None:
        self._context, self._router, self._orders = context, router, orders
        self._floor = max(router.least_horizon, context.analysis.lower_bound)
        self._ceiling: int | None = None  # A plan of so many steps is of no use.
        #: Its steps are then spread out, so the job's bounds say nothing of its horizons.
        self._sequential = context.analysis.task.semantics == "sequential"

    def run(self) -> None:
        self._listen()
        horizons = [self._floor + (1 << power) - 1 for power in range(_RAISES + 1)]
        if any(map(self._turn, horizons)) and self._sequential:
            return
        idle, gained_at = 0, self._router.spent
        while self._ceiling is not None and self._floor < self._ceiling:
            if idle >= _PATIENCE or self._router.spent > gained_at + _PATIENT_WORK:
                return
            idle += 1
            if self._turn(self._ceiling - 1):
                idle, gained_at = 0, self._router.spent

    def _turn(self, horizon: int) -> bool:
        """Whether it has found a plan within the horizon."""
        for _ in range(self._orders):
            self._listen()
            if horizon < self._floor or (self._ceiling is not None and horizon >= self._ceiling):
                return False
            if (steps := self._router.attempt(horizon)) is not None:
                if self._sequential:
                    steps = [[number] for step in steps for number in step]
                event = plans.found(self._context, steps, None, trimmed=not self._sequential)
                self._context.send(event)
                self._ceiling = len(event.steps)
                return True
        self._router.shuffle()
        return False

    def _listen(self) -> None:
        news = self._context.inbox.news()
        if news and not self._sequential:
            self._floor = max(self._floor, news.floor)
            if news.ceiling is not None and (self._ceiling is None or news.ceiling < self._ceiling):
                self._ceiling = news.ceiling
