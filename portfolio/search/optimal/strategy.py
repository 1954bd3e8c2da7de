"""When to spend on what: the search starts blind, and gets better means as it grows.

Efforts count inner iterations, so a run does not depend on the machine.
"""

from random import Random
from typing import TYPE_CHECKING

from portfolio.analysis.analysis import Analysis
from portfolio.search.optimal import expansion
from portfolio.search.optimal.dead_ends import find_traps
from portfolio.search.optimal.lmcut import Relaxed
from portfolio.search.optimal.packing import Packing
from portfolio.search.optimal.search import Search
from portfolio.search.optimal.symmetry import find_symmetries
from portfolio.search.optimal.tracing import plan_of

if TYPE_CHECKING:
    from portfolio.search.optimal.estimates import Estimates

#: The effort of search after which symmetries are sought, and estimates begun, for each action.
#: Each takes about as long.
SYMMETRY_EFFORT, ESTIMATE_EFFORT = 12_000, 20_000
#: The effort of search before each round of estimates, that of the round, and its largest pattern.
ROUNDS = (
    (50_000_000, 40_000_000, 30_000),
    (250_000_000, 200_000_000, 600_000),
    (3_000_000_000, 1_000_000_000, 5_000_000),
)
SLICE = 10_000_000  # between looks at the news
#: LM-cut gets a search of its own if it beats the tables by this many steps on average.
LEAST_LEAD = 0.1
_LEADER_SHARE = 5  # times the effort of a search whose bound is lower
_SAMPLES = 300
#: It gives up when states have more steps than this on average, and that adds up to real work.
_MOST_BRANCHING, _FREE_STEPS = 2000, 1_000_000
_MOST_CELLS = 30_000_000  # of atoms by actions, for pattern databases


class Strategy:
    def __init__(self, analysis: Analysis, memory: int, seed: int, informed: bool) -> None:
        self.analysis, task = analysis, analysis.task
        self.traps = find_traps(task, analysis.mutexes)
        #: The analysed task's number of each action that is searched with.
        self._numbers = [
            n for n, a in enumerate(task.actions) if self.traps.keys().isdisjoint(a.add)
        ]
        task = task._replace(actions=tuple(task.actions[number] for number in self._numbers))
        self.packing = Packing(task, analysis.mutexes)
        self.estimates: Estimates | None = None
        self._rng, self._seed = Random(seed), seed
        self._spare = memory // 4 if informed else 0  # for estimates, and the search with LM-cut
        self._memory = memory - self._spare
        #: The search that has ended, or else the one with the highest bound.
        self.search = self._plain = Search(self.packing, (), self._memory)
        self.effort = 0
        #: The searches that can go on, and their efforts, weighted by their shares.
        self._running = {self._plain: 0}
        self._symmetric = self._raced = False
        self._rounds = list(ROUNDS) if informed else []

    def run(self, ceiling: int, cores: int = 1) -> int:
        """Go on for a short while. Returns how that has ended."""
        due = SYMMETRY_EFFORT * len(self._numbers)
        if not self._symmetric and self.effort >= due:
            self._seek_symmetries()
        ready = self._plain.states > 1 and self.effort >= ESTIMATE_EFFORT * len(self._numbers)
        if ready and self._rounds and self.effort >= self._rounds[0][0]:
            self._estimate(*self._rounds.pop(0)[1:])
        search = min(self._running, key=self._running.__getitem__)
        before = search.effort
        effort = SLICE * cores if self._symmetric else min(SLICE, due - self.effort)
        reason = search.run(effort, ceiling, cores)
        spent = search.effort - before
        self.effort += spent
        self._running[search] += spent * (_LEADER_SHARE if search.bound < self.search.bound else 1)
        if search.bound > self.search.bound or reason in (expansion.SOLVED, expansion.EXHAUSTED):
            self.search = search
        wide = search.listed > _FREE_STEPS + _MOST_BRANCHING * search.expanded
        if wide and reason == expansion.PAUSED and self.packing.space.parallel:
            return expansion.TOO_WIDE
        if reason == expansion.FULL and len(self._running) > 1:
            del self._running[search]
            return expansion.PAUSED
        return reason

    def plan(self) -> list[list[int]]:
        return [[self._numbers[action] for action in step] for step in plan_of(self.search)]

    def _seek_symmetries(self) -> None:
        self._symmetric = True
        if found := find_symmetries(self.analysis.model, self.packing.task, self.analysis.mutexes):
            earlier = self._plain
            raced = next((search for search in self._running if search is not earlier), None)
            self.search = self._plain = earlier.anew(found, self._memory)
            self._plain.improve(earlier.bases, earlier.relaxed)
            self._running = {self._plain: 0}
            if raced:
                self._race(raced.relaxed, 0)

    def _estimate(self, effort: int, room: int) -> None:
        from portfolio.search.optimal.estimates import Estimates
        from portfolio.search.optimal.relaxed import mean_lead, relax

        plain, task, mutexes = self._plain, self.packing.task, self.analysis.mutexes
        samples = [plain.state(self._rng.randrange(plain.states)) for _ in range(_SAMPLES)]
        cells = len(task.actions) * max(len(task.atoms), len(task.actions) // 32)
        if 0 < cells < min(_MOST_CELLS, self._spare // 16):
            self.estimates = self.estimates or Estimates(self.packing, mutexes, self._seed)
            self.estimates.extend(samples, effort, min(room, self._spare // 100))
            bases = self.estimates.databases()
            for search in {plain, *self._running}:
                search.improve(bases, search.relaxed)
        if task.semantics == "sequential" and not self._raced:
            self._raced, relaxed = True, relax(self.packing)
            if mean_lead(relaxed, plain.bases, samples, effort // 10) >= LEAST_LEAD:
                self._race(relaxed, 2 * effort)

    def _race(self, relaxed: Relaxed, head_start: int) -> None:
        """Start a second search, with LM-cut."""
        rival = self._plain.anew(self._plain.symmetries, self._spare // 2)
        rival.improve(self._plain.bases, relaxed)
        self._running[rival] = self._running[self._plain] - head_start
