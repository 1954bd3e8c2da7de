"""What to search for next: a first solution, a higher lower bound, or a shorter solution."""

from collections.abc import Iterator
from itertools import count
from math import inf
from random import Random
from typing import BinaryIO

from portfolio.scheduling.encoding import Encoding, is_usable
from portfolio.scheduling.justification import Annealer, is_plain_project, justified
from portfolio.scheduling.neighbourhoods import Neighbourhoods
from portfolio.scheduling.search import EXHAUSTED, REFUTED, SOLVED, UNFINISHED
from portfolio.scheduling.solver import Solution, Solver
from portfolio.scheduling.state import MAKESPAN, at_most
from portfolio.trusted.schedule_model import Mode, ScheduleModel

#: The conflicts of one search, of one in a neighbourhood, of a first probe, and of the first round.
RESTART, NEIGHBOURHOOD, FIRST_PROBE, FIRST_ROUND = 200, 40, 10, 1000
GROWTH = 1.5  # of each round over the last
BISECTIONS, PROBE_SHARE = 8, 0.1  # A round has so many probes, each with that part of its length.
GREEDY_EVERY = 4  # searches, until there is a solution
#: From this size on, the serial scheme gives the first solution, as the solver would be slow.
MANY_OPERATIONS = 400
#: A turn of annealing has at most so many steps, and so much work. The work of a step is the square
#: of the number of operations.
ANNEALING_STEPS, ANNEALING_WORK = 100, 50_000_000


class Optimiser:
    """`prove` and `improve` yield after each short search, for a caller to report and listen."""

    def __init__(self, model: ScheduleModel, seed: int = 0, proof: BinaryIO | None = None) -> None:
        self._model, self._random, encoding = model, Random(seed), Encoding(model)
        self._solver = Solver(encoding, seed, proof)
        self._neighbourhoods = Neighbourhoods(encoding, self._random)
        self._has_capacities = any(map(encoding.needs_timetable, range(len(model.resources))))
        self._is_large = len(model.operations) >= MANY_OPERATIONS
        self._anneals = (self._has_capacities or self._is_large) and is_plain_project(model)
        self._annealer: Annealer | None = None
        self.best: Solution | None = None
        #: No solution is shorter.
        self.lower_bound = 0
        #: The best solution is optimal, or else there is none at all.
        self.is_closed = False

    @property
    def conflicts(self) -> int:
        return self._solver.conflicts

    def hear(self, solution: Solution) -> None:
        """Take a solution that was found elsewhere, if it is shorter."""
        if not self.is_closed and (not self.best or solution.makespan < self.best.makespan):
            self._solver.follow(solution)
            self._adopt(solution)

    def prove(self) -> Iterator[None]:
        """Rounds of growing length. Most of each is a complete search for a shorter solution."""
        return self._until_closed(self._rounds())

    def improve(self) -> Iterator[None]:
        """Large-neighbourhood search, which on a project takes turns with simulated annealing."""
        return self._until_closed(self._improvements())

    def _until_closed(self, searches: Iterator[None]) -> Iterator[None]:
        for _ in searches:
            yield
            if self.is_closed:
                return

    def _adopt(self, solution: Solution) -> None:
        self.best = solution
        self._solver.limit(solution.makespan - 1)

    def _search(self, conflicts: int, assumptions: list[int], greedy: bool = False) -> int:
        outcome = self._solver.search(conflicts, assumptions, greedy)
        if outcome == SOLVED:
            self._adopt(self._solver.found())
        if outcome != REFUTED:
            self.lower_bound = self._solver.lower_bound
        else:
            self.is_closed = True
            self.lower_bound = self.best.makespan if self.best else self.lower_bound
        return outcome

    def _anneal(self) -> None:
        """It goes on for a project. For a large shop it stops after a turn that gains nothing."""
        if not self._anneals or not self.best or self.is_closed:
            return
        if not self._annealer or self._annealer.modes != self.best.modes:
            self._annealer = Annealer(self._model, self.best, self._random)
        elif self.best.makespan < self._annealer.best.makespan:
            self._annealer.adopt(self.best)
        for _ in range(min(ANNEALING_STEPS, 1 + ANNEALING_WORK // len(self.best.starts) ** 2)):
            self._annealer.step()
        self._anneals = self._has_capacities or self._annealer.best.makespan < self.best.makespan
        self.hear(self._annealer.best)

    def _first_solution(self) -> Iterator[None]:
        model = self._model
        if not self.best:
            guide = Solution(0, [0] * len(model.operations), _balanced_modes(model))
            self._solver.follow(guide)
            if self._anneals and self._is_large:
                self.hear(justified(model, guide.modes))
                yield
        for turn in count():
            if self.best:
                return
            self._search(RESTART, [], greedy=turn % GREEDY_EVERY == 0)
            yield

    def _rounds(self) -> Iterator[None]:
        yield from self._first_solution()
        yield from self._raise_bound(FIRST_PROBE)
        self._anneal()
        length = float(FIRST_ROUND)
        while True:
            stop = self.conflicts + length
            while self.conflicts < stop:
                self._search(RESTART, [])
                yield
            yield from self._raise_bound(int(PROBE_SHARE * length))
            length *= GROWTH

    def _raise_bound(self, conflicts: int) -> Iterator[None]:
        """Bisect for the greatest makespan that so many conflicts refute."""
        assert self.best
        ceiling = self.best.makespan
        for _ in range(BISECTIONS):
            ceiling = min(ceiling, self.best.makespan)
            if self.lower_bound >= ceiling:
                return
            target, outcome = (self.lower_bound + ceiling - 1) // 2, UNFINISHED
            stop = self.conflicts + conflicts
            while outcome == UNFINISHED and self.conflicts < stop:
                outcome = self._search(min(RESTART, conflicts), [at_most(MAKESPAN, target)])
                yield
            if outcome == UNFINISHED:
                ceiling = target

    def _improvements(self) -> Iterator[None]:
        yield from self._first_solution()
        while True:
            assert self.best
            outcome = self._search(NEIGHBOURHOOD, self._neighbourhoods.choose(self.best))
            if outcome != SOLVED:
                self._neighbourhoods.resize(larger=outcome == EXHAUSTED)
            self._anneal()
            yield


def _balanced_modes(model: ScheduleModel) -> list[int]:
    """For each operation, the mode whose resources have had the least work, with its own added.
    Those with the fewest modes choose first."""
    loads, chosen = [0.0] * len(model.resources), [0] * len(model.operations)

    def added(mode: Mode) -> dict[int, float]:
        shares = {
            x.resource: x.amount / max(1, model.resources[x.resource].capacity) for x in mode.uses
        }
        return {x: loads[x] + share * mode.duration for x, share in shares.items()}

    def cost(mode: Mode) -> float:
        if not is_usable(model, mode):
            return inf
        return mode.duration + max(added(mode).values(), default=0)

    for place, (_, modes) in sorted(enumerate(model.operations), key=lambda x: len(x[1].modes)):
        if modes:
            chosen[place] = modes.index(min(modes, key=cost))
            for resource, load in added(modes[chosen[place]]).items():
                loads[resource] = load
    return chosen
