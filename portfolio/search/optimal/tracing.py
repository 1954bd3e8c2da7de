"""The plan that a search has found. States keep only their parents, so steps are found again."""

from collections.abc import Iterator
from itertools import pairwise

from portfolio.kernels.rows import int32s, int64s
from portfolio.search.optimal.expansion import trace
from portfolio.search.optimal.orbits import Swaps, normalise
from portfolio.search.optimal.search import Search
from portfolio.search.optimal.store import depth_of, parent_of
from portfolio.search.optimal.successors import EXTRA
from portfolio.search.optimal.symmetry import Symmetry


def plan_of(search: Search) -> list[list[int]]:
    """After `SOLVED`: the steps, as numbers of the packed task's actions."""
    path = [search.goal]
    while path[-1]:
        path.append(parent_of(search.about(path[-1])))
    tracer = _Tracer(search)
    applied = tracer.symmetries_for(search.packing.pack(search.packing.task.init))
    steps = []
    for parent, child in pairwise(reversed(path)):
        for step, state in tracer.between(parent, child):
            for symmetry in reversed(applied):
                step = [symmetry.actions.get(action, action) for action in step]
            steps.append(sorted(set(step)))
            last = state
        applied += tracer.symmetries_for(last)
    return steps


class _Tracer:
    def __init__(self, search: Search) -> None:
        self._search, self._scratch = search, search.threads[0].scratch
        self._words, self._trace = search.packing.words, search.fitting(trace)
        self._no_swaps = search.packing.swaps(())

    def between(self, parent: int, child: int) -> Iterator[tuple[list[int], list[int]]]:
        """A step and the forced ones after it, each with its state before any symmetry."""
        search = self._search
        # On a shortest path no state has come nearer since it was expanded.
        forced = depth_of(search.about(child)) - depth_of(search.about(parent)) - 1
        state, wanted = search.state(parent).tolist(), [*search.state(child), forced]
        count = self._list(state, search.swaps, search.room, forced)
        number = next(n for n in range(count) if self._listed(n, self._words + 1) == wanted)
        for place in (number, *[0] * forced):
            self._list(state, self._no_swaps, place, 0)  # It runs out of room at just that step.
            state = self._listed(place, self._words)
            yield self._chosen(), state

    def symmetries_for(self, state: list[int]) -> list[Symmetry]:
        """Those that the search applies to it, in order."""
        swaps, spare = self._search.swaps, int64s(state)
        count = normalise(swaps, int64s(state), 0, spare, int32s(()), 0)
        log = int32s([0] * count)
        normalise(swaps, int64s(state), 0, spare, log, count)
        return [self._search.symmetries[number] for number in log[:count]]

    def _list(self, state: list[int], swaps: Swaps, room: int, forced: int) -> int:
        self._scratch.now[: self._words] = int64s(state)
        return self._trace(self._search.packing.space, self._scratch, swaps, room, forced)

    def _listed(self, number: int, words: int) -> list[int]:
        return self._scratch.out[number * (self._words + EXTRA) :][:words].tolist()

    def _chosen(self) -> list[int]:
        scratch, choices = self._scratch, self._scratch.chosen.tolist()
        return [scratch.applicable[scratch.order[x]] for x in choices[: choices.index(-1)]]
