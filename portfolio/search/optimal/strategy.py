"""When to spend on what: the search starts blind, and gets better means as it grows.

Efforts count inner iterations, so a run does not depend on the machine.
"""

import os
from math import log
from random import Random
from typing import TYPE_CHECKING

from portfolio.analysis.analysis import Analysis
from portfolio.search.optimal import kernel
from portfolio.search.optimal.dead_ends import find_traps
from portfolio.search.optimal.packing import Packing
from portfolio.search.optimal.search import Search
from portfolio.search.optimal.symmetry import find_symmetries
from portfolio.trusted.compiled import Int64s

if TYPE_CHECKING:
    from portfolio.search.optimal.estimates import Estimates

#: The effort of search after which symmetries are sought, for each action.
SYMMETRY_EFFORT = 3000
#: The effort of search before each round of estimates, that of the round, and its largest pattern.
ROUNDS = (
    (60_000_000, 50_000_000, 30_000),
    (250_000_000, 300_000_000, 1_000_000),
    (2_000_000_000, 1_500_000_000, 6_000_000),
)
SLICE = 10_000_000  # between looks at the news
#: LM-cut must lead the databases by this many steps more than the logarithm of its slowdown.
LEAST_LEAD = 0.0
_SAMPLES = 300
#: It gives up when states have more steps than this on average, and that adds up to real work.
_MOST_BRANCHING, _FREE_STEPS = 4000, 3_000_000
_MOST_CELLS = 30_000_000  # of atoms by actions, for pattern databases


class Strategy:
    def __init__(self, analysis: Analysis, memory: int, seed: int, informed: bool) -> None:
        self.analysis, task = analysis, analysis.task
        self.traps = find_traps(task, analysis.mutexes)
        #: The analysed task's number of each action that is searched with.
        self.numbers = [
            n for n, a in enumerate(task.actions) if self.traps.keys().isdisjoint(a.add)
        ]
        task = task._replace(actions=tuple(task.actions[number] for number in self.numbers))
        self.packing = Packing(task, analysis.mutexes)
        self.estimates: Estimates | None = None
        self._rng, self._seed = Random(seed), seed
        self._spare = memory // 4 if informed else 0  # for estimates
        self._memory = memory - self._spare
        self.search = Search(self.packing, (), self._memory)
        self._earlier = 0  # the effort of searches that were given up
        self._symmetric = False
        self._rounds = list(ROUNDS) if informed else []

    @property
    def effort(self) -> int:
        return self._earlier + self.search.effort

    def run(self, ceiling: int) -> int:
        """Go on for a short while. Returns one of the kernel's reasons."""
        due = SYMMETRY_EFFORT * len(self.numbers)
        if not self._symmetric and self.effort >= due:
            self._seek_symmetries()
        if self._rounds and self.effort >= self._rounds[0][0] and self.search.states > 1:
            self._estimate(*self._rounds.pop(0)[1:])
        effort = SLICE if self._symmetric else min(SLICE, due - self.effort)
        reason = self.search.run(max(effort, 1), ceiling)
        registers = self.search.registers
        if registers[kernel.LISTED] > _FREE_STEPS + _MOST_BRANCHING * registers[kernel.EXPANDED]:
            return kernel.TOO_WIDE if reason == kernel.PAUSED else reason
        return reason

    def plan(self) -> list[list[int]]:
        return [[self.numbers[action] for action in step] for step in self.search.plan()]

    def _seek_symmetries(self) -> None:
        self._symmetric = True
        if found := find_symmetries(self.analysis.model, self.packing.task, self.analysis.mutexes):
            self._restart(Search(self.packing, found, self._memory))

    def _restart(self, search: Search) -> None:
        search.follow(self.search)
        self._earlier, self.search = self.effort, search

    def _samples(self) -> list[Int64s]:
        search = self.search
        return [search.state(self._rng.randrange(search.states)) for _ in range(_SAMPLES)]

    def _estimate(self, effort: int, room: int) -> None:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # or NumPy starts a thread for each core
        from portfolio.search.optimal.estimates import Estimates
        from portfolio.search.optimal.relaxed import relax, trial

        samples, task = self._samples(), self.packing.task
        cells = len(task.actions) * max(len(task.atoms), len(task.actions) // 32)
        if 0 < cells < min(_MOST_CELLS, self._spare // 8):
            self.estimates = self.estimates or Estimates(
                self.packing, self.analysis.mutexes, self._seed
            )
            self.estimates.extend(samples, effort, min(room, self._spare // 80))
            self.search.improve(self.estimates.databases())
        if task.semantics == "sequential" and not self.search.relaxed.facts:
            relaxed = relax(self.packing)
            lead, cost = trial(relaxed, self.search.bases, samples, effort // 10)
            slowdown = 1 + cost * max(1, self.search.states) / (self.search.effort + 1)
            if lead > LEAST_LEAD + log(slowdown):
                self._restart(Search(self.packing, self.search.symmetries, self._memory))
                self.search.improve(None, relaxed)
