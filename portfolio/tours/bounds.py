"""Which method bounds a routing problem, and for how long. Budgets count work, never time."""

from collections.abc import Iterator

from portfolio.tours.local_search import LocalSearch
from portfolio.tours.routing import Bound, Routes, Routing
from portfolio.tours.subsets import decide

#: Up to so many stops, the dynamic program is done before a linear program's solver is loaded.
_FEW_STOPS = 15
#: The dynamic program has arrays with an entry for each set of stops.
_MOST_STOPS = 22
#: The numbers of stops with which the dynamic program is tried, where a fleet has more.
_SAMPLES = (14, 18, 20, _MOST_STOPS)
#: The bytes that one row of its tables takes at the peak, and the most rows in any case.
_ROW_BYTES, _MOST_ROWS = 400, 1_000_000
#: Of the arrays by which it covers the stops, which are one for each agent.
_MOST_COVER_ENTRIES = 1 << 24
_MOST_ARCS = 25_000
#: Of branch and cut. A fleet gets less, as its mean length is seldom near its longest.
_MOST_WORK, _MOST_FLEET_WORK = 400_000_000, 5_000_000
_ROUNDS_FOR_A_STOP = 15


def bounds(routing: Routing, search: LocalSearch, memory: int) -> Iterator[Bound | None]:
    """Rising bounds, until one meets the search's best routes or the budgets are spent. The search
    is offered the routes that turn up. None only lets the caller look at those, and at its news."""
    best = 0
    for bound in _attempts(routing, search, min(_MOST_ROWS, memory // _ROW_BYTES)):
        if bound and bound.length > best:
            best = bound.length
            yield bound
        else:
            yield None
        if best >= search.length:
            return


def _attempts(routing: Routing, search: LocalSearch, rows: int) -> Iterator[Bound | None]:
    stops, is_fleet = routing.stops, len(routing.kinds) > 1
    if stops <= _FEW_STOPS:
        yield from _by_subsets(routing, search, rows)
        return
    order = _farthest_first(routing) if is_fleet else []
    if is_fleet:
        yield from _by_sample(routing, order[: _SAMPLES[0]], rows)
        if stops <= _MOST_STOPS:
            yield from _by_subsets(routing, search, rows)
    if len(routing.matrices) * stops**2 <= _MOST_ARCS:
        yield from _by_subtours(routing, search, _MOST_FLEET_WORK if is_fleet else _MOST_WORK)
    if is_fleet:
        for size in _SAMPLES[1:]:
            if size < stops:
                yield from _by_sample(routing, order[:size], rows)
    elif stops <= _MOST_STOPS:  # The linear program knows only what remains after the last stop.
        yield from _by_subsets(routing, search, rows)


def _by_subsets(routing: Routing, search: LocalSearch, rows: int) -> Iterator[Bound | None]:
    """Try to beat the best routes until that is shown to be impossible."""
    if len(routing.kinds) << routing.stops > _MOST_COVER_ENTRIES:
        return
    limit = search.length
    while isinstance(found := decide(routing, limit, rows), list):
        limit = routing.longest(found)
        search.offer(_each_stop_once(found))
        search.anneal(_ROUNDS_FOR_A_STOP * routing.stops)
        limit = min(limit, search.length)
        yield None
    yield found


def _each_stop_once(routes: Routes) -> Routes:
    owners = {stop: agent for agent, route in enumerate(routes) for stop in route}
    return [[x for x in route if owners[x] == agent] for agent, route in enumerate(routes)]


def _by_sample(routing: Routing, stops: list[int], rows: int) -> Iterator[Bound | None]:
    sample = routing.among(stops)
    search = LocalSearch(sample)
    search.anneal(_ROUNDS_FOR_A_STOP * len(stops))
    for bound in _by_subsets(sample, search, rows):
        yield bound and bound._replace(stops=stops)


def _farthest_first(routing: Routing) -> list[int]:
    """Each stop is the farthest from the start and the stops before it."""
    gaps = dict.fromkeys(range(1, routing.stops + 1), float("inf"))
    order = [0]
    while gaps:
        for stop, gap in gaps.items():
            gaps[stop] = min(gap, *(matrix[order[-1]][stop] for matrix in routing.matrices))
        order.append(max(gaps, key=gaps.__getitem__))
        del gaps[order[-1]]
    return order[1:]


def _by_subtours(routing: Routing, search: LocalSearch, work: int) -> Iterator[Bound | None]:
    from portfolio.tours.subtours import BranchAndCut  # HiGHS is slow to load.

    tree = BranchAndCut(routing, search.length)
    yield tree.bound()
    reported = tree.work
    while tree.length < search.length and tree.work < work:
        result = tree.step(search.length)
        if isinstance(result, list):
            search.offer(result)
        if result is not True:
            break
        if tree.work > 2 * reported:  # Seldom, since each report may write the whole tree.
            reported = tree.work
            search.anneal(_ROUNDS_FOR_A_STOP * routing.stops)
            yield tree.bound()
    yield tree.bound()
