"""The solvers inside python-sat, called through its C module.

Its Python classes take several times as long to add a clause, and keep proofs in a temporary file
of their own. pyproject.toml pins the versions whose C module this is written for.
"""

import _thread
import os
import time
from collections import deque
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import TYPE_CHECKING, Any, BinaryIO

import pysolvers

from portfolio.solvers import Traits
from portfolio.solvers.base import Solver, readable

if TYPE_CHECKING:
    from portfolio.solvers.stream import Stream

SLICE = 0.1  # seconds that a solver which cannot be interrupted should run between two looks


class Native(Solver):
    def __init__(self, traits: Traits, options: dict[str, int], seed: int) -> None:
        self._traits = traits
        self._solver = self._function("new")()
        self._proof: Stream | None = None
        if traits.prefix == "cadical300":
            # Variables that it invents would collide with those of later steps.
            options = options | {"factor": 0}
        if traits.configurable:
            for name, value in ({"seed": seed} | options).items():
                self._call("set", name, value)
        elif traits.prefix == "ergo":
            # As MiniSat, it is twice as fast on these formulas as with its own settings.
            self._call("set", "emulate", "m2.2")
            self._call("set", "keep-bin", True)
            if seed:
                self._call("set", "restart-first", 40 + seed * 173 % 500)
        elif seed and traits.prefix == "glucose421":
            self._call("set_rnd_seed", float(seed))
            self._call("set_rnd_init_act", True)

    def _function(self, name: str) -> Any:
        return getattr(pysolvers, f"{self._traits.prefix}_{name}")

    def _call(self, name: str, *arguments: object) -> Any:
        return self._function(name)(self._solver, *arguments)

    def add(self, clauses: Iterable[Sequence[int]]) -> None:
        deque(map(self._function("add_cl"), repeat(self._solver), clauses), maxlen=0)

    def solve(self, assumptions: Sequence[int] = (), stop: int | None = None) -> bool | None:
        self._assumptions = list(assumptions)
        # The 0 in each call says to leave SIGINT alone.
        if not self._traits.incremental:
            self.add((literal,) for literal in assumptions)
            return bool(self._call("solve", 0))
        if stop is None or self._traits.stops == "never":
            return bool(self._call("solve", assumptions, 0))
        if self._traits.stops == "budget":
            return self._in_slices(assumptions, stop)
        return self._interruptibly(assumptions, stop)

    def within(
        self, assumptions: Sequence[int], *, conflicts: int = 0, propagations: int = 0
    ) -> bool | None:
        self._assumptions = list(assumptions)
        if conflicts:
            self._call("cbudget", conflicts)
        if propagations:
            self._call("pbudget", propagations)
        if self._traits.stops == "budget":
            sign = self._call("solve_lim", assumptions, 0)
            return bool(sign > 0) if sign else None
        answer: bool | None = self._call("solve_lim", assumptions, 0, 0)
        self._call("cbudget", -1)  # Both budgets would hold for later calls too.
        return answer

    @property
    def propagations(self) -> int:
        return int(self._call("acc_stats")["propagations"])

    def _in_slices(self, assumptions: Sequence[int], stop: int) -> bool | None:
        conflicts = 1000
        while not readable(stop):
            start = time.process_time()
            if (answer := self.within(assumptions, conflicts=conflicts)) is not None:
                return answer
            if time.process_time() - start < SLICE:
                conflicts *= 2
        return None

    def _interruptibly(self, assumptions: Sequence[int], stop: int) -> bool | None:
        over, say_over = os.pipe()
        watching = _thread.allocate_lock()

        def watch() -> None:
            try:
                if stop in readable(stop, over, wait=True):
                    self._call("interrupt")
            finally:
                watching.release()

        watching.acquire()
        _thread.start_new_thread(watch, ())
        try:
            answer: bool | None = self._call("solve_lim", assumptions, 0, 1)
        finally:
            os.close(say_over)
            watching.acquire()
            os.close(over)
            self._call("clearint")
        return answer

    def model(self) -> Sequence[int]:
        return self._call("model") or ()

    def core(self) -> Sequence[int]:
        given = [self._assumptions] * self._traits.prefix.startswith(("cadical", "lingeling"))
        return self._call("core", *given) or ()

    def trace(self, file: BinaryIO) -> None:
        from portfolio.solvers.stream import Stream

        self._proof = Stream(self._call("tracepr", file))

    def flush(self) -> None:
        if self._proof:
            self._proof.flush()

    def close(self) -> None:
        with_file = self._traits.prefix.startswith(("cadical", "ergo", "lingeling"))
        self._call("del", *[None] * with_file)
        if self._proof:
            self._proof.close()
