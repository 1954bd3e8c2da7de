"""The question whether a plan ends within so many ticks."""

from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from portfolio.solvers.cdcl.solver import Cdcl
from portfolio.timed.grid.formula import Fact, Grid, Move, clauses_of
from portfolio.timed.grid.layer import ago
from portfolio.timed.grid.lemmas import lemmas
from portfolio.timed.grid.ordering import Happenings, Stuck, Timed, order
from portfolio.trusted.numbers import Number

_SLICE = 1_000_000  # of the solver's ticks

#: A tick's events, the facts before it, and those that matter after it.
_Tick = tuple[list[Move], set[Fact], set[Fact]]


class Attempt:
    """Once `exact` is false, clauses that some plans break have been added, to steer the solver
    away from a model that is no plan. A refutation then proves nothing."""

    def __init__(
        self, grid: Grid, layers: int, seed: int, earlier: "Attempt | None", proof: BinaryIO | None
    ) -> None:
        self.grid, self.layers = grid, layers
        self.exact = True
        self._proof = proof
        layer = grid.layer
        self.variables = len(layer.definitions) * (layers + 1)
        self._solver: Cdcl = Cdcl(self.variables, layer.literals * layers, proof is not None)
        if earlier and earlier.grid is grid:
            shift = max(0, layers - earlier.layers) * len(layer.definitions)
            self._solver.steer(seed, earlier._solver, shift)
        else:
            self._solver.steer(seed)
        self._load(np.array(grid.units(layers), dtype=np.int32), 1)
        self._tidy = [layer.placed(grid.tidy, number) for number in range(1, layers + 1)]
        self._tables = 0
        self._load_new()
        conditions = [grid.task.goal, *(x.invariant for x in grid.task.activities)]
        clauses = [clause for condition in conditions for clause in clauses_of(condition)]
        clauses += [clause for move in grid.moves for clause in move.needs]
        self._mentioned = {fact for clause in clauses for fact in clause}

    def advance(self, accept: Callable[[Happenings], None]) -> bool | None:
        """Work for a moment. True once `accept` has taken a plan, which it refuses by `Stuck`."""
        answer = self._solver.solve(_SLICE)
        if self._proof:
            data = self._solver.take_proof()
            self._proof.write(data if self.exact else b"")
        if answer is False and self._solver.core():
            self._tidy = []
            self._solver.assume(())
            return None
        if not answer:
            return answer
        ticks = list(self._ticks())
        self._solver.take_in(b"")  # to leave the model
        found = {lemma for tick in ticks for lemma in lemmas(self.grid, *tick)}
        for lemma in sorted(found):
            self.grid.learn(*lemma)
        if found:
            self._load_new()
            self._solver.assume(self._tidy)
            return None
        try:
            accept(order(self.grid.task, list(self._events(ticks))))
        except Stuck as stuck:
            self._avoid(stuck.events or [x for tick in self._events(ticks) for x in tick[0]])
            return None
        return True

    def _load(self, literals: NDArray[np.int32], width: int) -> None:
        self._solver.add(literals.data, width)

    def _load_new(self) -> None:
        layer = self.grid.layer
        for table in layer.tables()[self._tables :]:
            for literals in layer.spread(table, self.layers):
                self._load(literals, table.shape[1])
        self._tables = len(layer.tables())

    def _ticks(self) -> Iterator[_Tick]:
        grid = self.grid
        model = np.array(self._solver.model()) > 0

        def values(literals: list[int], first: int) -> NDArray[np.bool_]:
            table = np.array([ago(x, first) for x in literals], dtype=np.int64).reshape(-1, 1)
            placed = [*grid.layer.spread(table, self.layers + first)] if literals else []
            found = model[np.concatenate(placed) - 1] if placed else np.zeros(0, bool)
            return found.reshape(self.layers + first, len(literals))

        happen = values([move.literal for move in grid.moves], 0)
        items = [x for x in grid.items if x < len(grid.task.atoms) or (x, True) in grid.makers]
        states = values([grid.items[item] for item in items], 1)
        for tick in range(self.layers):
            moves = [grid.moves[number] for number in np.flatnonzero(happen[tick])]
            before, after = (
                set(zip(items, states[layer].tolist())) if moves else set()
                for layer in (tick, tick + 1)
            )
            yield moves, before, after & self._mentioned

    def _events(self, ticks: Sequence[_Tick]) -> Iterator[tuple[list[Timed], int, int]]:
        atoms = len(self.grid.task.atoms)
        for tick, (moves, _, after) in enumerate(ticks):
            events = [
                Timed(tick, move.place, move.ends, self._duration(move, ticks, tick))
                for move in moves
            ]
            true, false = (
                sum(1 << item for item, value in after if value == sign and item < atoms)
                for sign in (True, False)
            )
            yield events, true, false

    def _duration(self, move: Move, ticks: Sequence[_Tick], tick: int) -> "Number | None":
        """What the model makes it, for the start of an action that reads its duration."""
        if move.ends or move.place < 0 or not self.grid.task.activities[move.place].reads_duration:
            return None
        for number, (moves, _, _) in enumerate(ticks[tick + 1 :], 1):
            if any(other.ends and other.place == move.place for other in moves):
                return number * self.grid.tick
        return None

    def _avoid(self, events: Sequence[Timed]) -> None:
        """These events, at these distances, wherever they lie."""
        self.exact = False
        literals = {(move.place, move.ends): move.literal for move in self.grid.moves}
        last = max((timed.tick for timed in events), default=0)
        clause = [ago(-literals[x.place, x.ends], last - x.tick) for x in events]
        if not clause:
            self._load(np.array([1, -1], dtype=np.int32), 1)
            return
        for placed in self.grid.layer.spread(np.array([clause], dtype=np.int64), self.layers):
            self._load(placed, len(clause))
