"""Sets of actions of which a step holds at most one, found greedily where the counts are high."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from portfolio.analysis.counting.rows import (
    NONE,
    TOLERANCE,
    Numbers,
    Row,
    Values,
    numbers_in,
    set_where,
)
from portfolio.analysis.counting.usage import Usage
from portfolio.trusted.bits import lowest
from portfolio.trusted.literals import literals_of

MOST_USED = 2000  # actions among which cliques are sought
MOST_SEEDS = 40
MOST_ADDED = 8
CACHED_BYTES = 1 << 25


class Cliques:
    def __init__(self, usage: Usage, heads: Numbers, tails: Numbers) -> None:
        self._usage, self._heads, self._tails = usage, heads, tails
        #: For an action, the set of those that never share a step with it.
        self.rivals = lru_cache(CACHED_BYTES // (len(heads) // 7 + 200))(self._find_rivals)

    def violated(self, counts: Values, steps: float, bound: int) -> list[Row]:
        """Cliques that need more than `steps`. The rows hold for horizons from `bound` on."""
        counts = counts[: len(self._heads)]
        used = np.argsort(-counts, kind="stable")[: min(MOST_USED, np.count_nonzero(counts))]
        if not len(used):
            return []
        runs, clash = counts[used], self._clashes(used)
        heads, tails = self._heads[used], self._tails[used]
        found = {}
        covered = np.zeros(len(used), bool)
        # The best seed may be one that must wait long, though it has few rivals.
        promise = clash @ runs + runs + np.minimum(heads + tails, bound)
        for _ in range(MOST_SEEDS):
            seed = int(np.argmax(np.where(covered, -1, promise)))
            if covered[seed]:
                break
            late = (heads >= heads[seed]) & (tails >= tails[seed])
            for allowed in [clash[seed]] + [clash[seed] & late] * (not late[clash[seed]].all()):
                clique = _grow(seed, allowed, clash, runs)
                covered[clique] = True
                need, head, tail = _best_window(runs[clique], heads[clique], tails[clique], bound)
                if need > steps + TOLERANCE:
                    inside = clique[(heads[clique] >= head) & (tails[clique] >= tail)]
                    found[tuple(sorted(used[inside].tolist()))] = need, head, tail
        best = sorted(found, key=found.__getitem__, reverse=True)[:MOST_ADDED]
        return [self._widened(clique, *found[clique][1:], bound) for clique in best]

    def _find_rivals(self, number: int) -> int:
        """Either order of two actions of a step is executable, and both end in the same state."""
        usage = self._usage
        action = usage.task.actions[number]
        if usage.task.semantics == "sequential":
            return usage.actions & ~(1 << number)
        rivals = 0
        for literal in usage.needs[number] + usage.makes[number]:
            before, after = usage.excluded(literal)
            rivals |= before | after
        for literal in (*action.pre, *usage.makes[number]):
            rivals |= usage.lockers[literal]
        for literal in literals_of(action.lock):
            rivals |= usage.users[literal]
        return rivals & usage.actions & ~(1 << number)

    def _clashes(self, used: NDArray[np.intp]) -> NDArray[np.bool_]:
        size, places, shifts = len(self._heads) // 8 + 1, used >> 3, (used & 7).astype(np.uint8)
        sets = (self.rivals(number).to_bytes(size, "little") for number in used.tolist())
        return np.array([np.frombuffer(x, np.uint8)[places] >> shifts & 1 for x in sets], bool)

    def _widened(self, clique: tuple[int, ...], head: int, tail: int, bound: int) -> Row:
        """With all the unused actions that fit, so that the next solution cannot turn to them."""
        fitting = set_where((self._heads >= head) & (self._tails >= tail))
        chosen = 0
        if self._usage.task.semantics == "sequential":
            chosen = fitting
        else:
            for number in clique:
                chosen |= 1 << number
                fitting &= self.rivals(number)
            while fitting:
                number = lowest(fitting)
                chosen |= 1 << number
                fitting &= self.rivals(number)
        actions = numbers_in(chosen)
        return Row("cliques", (), NONE, actions, min(head + tail, bound))


def _grow(
    seed: int, allowed: NDArray[np.bool_], clash: NDArray[np.bool_], runs: Values
) -> NDArray[np.intp]:
    """Take the action that keeps the most runs in play, until none is left."""
    clique, left = [seed], np.flatnonzero(allowed)
    kept = clash[np.ix_(left, left)] @ runs[left] + runs[left]
    while len(left):
        if kept.min() > runs[left].sum() - 1e-9:  # All that are left clash.
            clique += left.tolist()
            break
        best = int(left[np.argmax(kept + 1e-3 * runs[left])])
        clique.append(best)
        stay = clash[best, left]
        gone, left = left[~stay], left[stay]
        kept = kept[stay] - runs[gone] @ clash[gone][:, left]
    return np.array(clique)


def _best_window(
    runs: Values, heads: Numbers, tails: Numbers, bound: int
) -> tuple[float, int, int]:
    """The most steps that the actions with at least some head and tail need, and those two."""
    starts, by_head = np.unique(heads, return_inverse=True)
    ends, by_tail = np.unique(tails, return_inverse=True)
    table = np.zeros((len(starts), len(ends)))
    np.add.at(table, (by_head, by_tail), runs)
    table = table[::-1, ::-1].cumsum(0).cumsum(1)[::-1, ::-1]
    needs = np.where(table > 0, table + np.minimum(starts[:, None] + ends, bound), 0)
    row, column = divmod(int(np.argmax(needs.round(6))), len(ends))
    return float(needs[row, column]), int(starts[row]), int(ends[column])
