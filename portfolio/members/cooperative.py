"""A SAT member whose workers form a *team*: they share clauses, and take cubes of one horizon.

Each horizon gets a new solver with the goal as units, so that all in a team have one formula, and
lemmas carry no goal literals. What carries over is the activity of the variables.
"""

import time
from _blake2 import blake2b  # `hashlib` would load OpenSSL for it
from functools import lru_cache
from typing import TYPE_CHECKING

from portfolio.encodings.tuned.encoding import Tuned
from portfolio.members import plans
from portfolio.members.context import Context
from portfolio.members.guide import Guide
from portfolio.members.loading import SOLVING, empty_solver, fill, layers
from portfolio.members.sat_settings import COOPERATIVE
from portfolio.protocol import Cube, Learnt, Query, Refuted, Retired, Split, team_files
from portfolio.solvers.cdcl.solver import STYLES, Cdcl
from portfolio.trusted.compiled import compiled, is_cached

if TYPE_CHECKING:
    from portfolio.members.team_proof import FormulaFile, Lemmas

SLICE = 150_000  # ticks between two looks at the inbox: about 5 ms
CALM = 16  # conflicts between two imports, each of which costs a restart
#: The numbers that a whole team exports in a slice, over the root of its size, up to `LARGE`.
VOLUME, LARGE = 2500, 64
#: The glue up to which it exports moves by about this much in a slice, to meet that volume.
GLUE_STEP, MOST_GLUE = 0.2, 12.0
SLICES_AT_LARGE = 4  # for each batch, so that a host has a bounded number of messages
#: A cube is offered for splitting once it has taken this part of the horizon's time, so that the
#: number of cubes grows only with the logarithm of that time.
PATIENCE = 1 / 16
#: Every other worker forgets its activities after so many ticks, and this part of those so far. A
#: solver can dwell on a hard part of the formula while an easy one would refute it.
SHUFFLE, SHUFFLE_GROWTH = 2_000_000, 0.15
#: Bytes for a clause: in the solver, and in Python while the encoding builds one step.
SOLVER_BYTES, PYTHON_BYTES = 30, 200


def run(context: Context) -> None:
    start = context.start
    settings = COOPERATIVE | start.member.settings
    built = context.built(settings)
    per_step = built.estimated if built else Tuned.estimate(context.analysis, settings)
    worker = None
    while query := context.inbox.take(wait=True):
        while query:
            need = per_step * (PYTHON_BYTES + SOLVER_BYTES * query.horizon)
            if need > start.memory:
                reason = f"its formula for {query.horizon} steps would take about {need >> 20} MiB"
                context.send(Retired(start.worker, reason, "memory"))
                return
            if worker is None:
                worker = Worker(context, built or Tuned(context.analysis, settings))
            query = context.inbox.take(wait=False) or worker.answer(query)


def warm_up(encoding: Tuned) -> None:
    """In a process that will fork workers."""
    _fingerprint(encoding)  # It packs the blocks.
    for kernel in filter(is_cached, SOLVING):
        compiled(kernel)


class Worker:
    def __init__(self, context: Context, encoding: Tuned) -> None:
        self._context, self._encoding = context, encoding
        self._number = context.start.worker
        self._folder = context.folder if context.start.prove else None
        self._formula = _fingerprint(encoding)
        self._guide = Guide(context, encoding)
        self._formula_file: FormulaFile | None = None
        self._lemmas: Lemmas | None = None
        self._solver: Cdcl | None = None
        self._solvers = 0
        self._horizon = -1
        self._shuffle_at = SHUFFLE
        self._loaded = 0.0  # when, in CPU time
        self._stamp = 0  # of the last round taken in
        self._glue = 7.0  # the highest that is exported
        self._credit = 0.0  # numbers that it may yet export

    def answer(self, query: Query) -> Query | None:
        """Report the answer, or else return the query that was ordered first."""
        context, horizon = self._context, query.horizon
        solver = self._solver if self._solver and horizon == self._horizon else self._load(horizon)
        # The whole horizon's answer does for a cube of another formula too.
        cube = query.cube.literals if query.cube and query.cube.formula == self._formula else ()
        solver.assume(cube)
        now, calm = time.process_time(), 0
        patience = float(self._encoding.settings["split_after"])
        offer = now + max(patience - (now - self._loaded), (now - self._loaded) * PATIENCE)
        while (answer := self._slices(solver)) is None:
            if newer := context.inbox.take(wait=False):
                return newer
            self._guide.steer(solver, horizon)
            self._shuffle_if_due(solver)
            variable = solver.best_split() if time.process_time() >= offer else 0
            if variable and variable not in map(abs, cube):
                offer = float("inf")
                context.send(Split(self._number, horizon, Cube(self._formula, cube), variable))
            if solver.conflicts >= calm:
                calm = solver.conflicts + CALM
                self._take_in(solver)
        if answer:
            steps = self._encoding.decode(solver.model(), horizon)
            context.send(plans.found(context, steps, query))
        else:
            self._refuted(horizon, tuple(solver.core()))
        return None

    def _load(self, horizon: int) -> Cdcl:
        encoding, seed = self._encoding, self._context.start.seed
        blocks = layers(encoding, horizon)
        proving = self._folder is not None
        solver = empty_solver(encoding.variables(horizon), blocks, proving, self._solver)
        solver.adopt(STYLES[seed % len(STYLES)])
        solver.steer(seed, self._solver, (horizon - self._horizon) * encoding.stride)
        if self._lemmas:
            self._lemmas.close()
        self._solver, self._horizon, self._stamp, self._lemmas = solver, horizon, 0, None
        self._solvers, self._shuffle_at = self._solvers + 1, SHUFFLE
        if self._folder:
            from portfolio.members.team_proof import Lemmas

            name = f"{team_files(horizon)}{self._number}.{self._solvers}.segments"
            self._lemmas = Lemmas(self._folder, name, solver)
        fill(solver, encoding.goal(horizon), blocks)
        self._loaded = time.process_time()
        return solver

    def _shuffle_if_due(self, solver: Cdcl) -> None:
        seed, news = self._context.start.seed, self._context.inbox.news()
        alone = not news or news.team == 1
        if solver.ticks >= self._shuffle_at and (seed % 2 or alone):
            self._shuffle_at = solver.ticks + SHUFFLE + int(SHUFFLE_GROWTH * solver.ticks)
            solver.take_in(b"")
            solver.steer(seed + solver.conflicts + 1)

    def _slices(self, solver: Cdcl) -> bool | None:
        """Search for a moment, and send the best lemmas, up to this worker's part of the volume."""
        news = self._context.inbox.news()
        team = news.team if news and self._encoding.settings["sharing"] else 1
        slices = 1 + (min(team, LARGE) - 1) * SLICES_AT_LARGE // LARGE
        quota = slices * VOLUME * min(team, LARGE) ** 0.5 / team if team > 1 else 0
        self._credit = min(self._credit + quota, 8 * quota)
        solver.allow_exports(round(self._glue), int(self._credit))
        answer = solver.solve(slices * SLICE)
        clauses = solver.take_exports()
        self._credit -= len(clauses) / 4
        if quota:
            unused = max(-2.0, 1 - len(clauses) / 4 / quota)
            self._glue = max(2.0, min(MOST_GLUE, self._glue + GLUE_STEP * unused))
        if self._lemmas:
            self._lemmas.exported(clauses)
        pieces = (self._lemmas.piece(),) if self._lemmas else ()
        # Even an empty batch tells the host which team the worker is in.
        batch = Learnt(self._number, self._horizon, self._formula, self._stamp, clauses, pieces)
        self._context.send(batch)
        return answer

    def _take_in(self, solver: Cdcl) -> None:
        for shared in self._context.inbox.learnt():
            if (shared.horizon, shared.formula) == (self._horizon, self._formula):
                self._stamp = max(self._stamp, shared.stamp)
                if self._lemmas:
                    self._lemmas.advance(self._stamp)
                solver.take_in(shared.clauses)

    def _refuted(self, horizon: int, core: tuple[int, ...]) -> None:
        proof = None
        if self._lemmas and self._folder:
            if self._formula_file is None:
                from portfolio.members.team_proof import FormulaFile

                self._formula_file = FormulaFile(self._folder, self._number, self._encoding)
            proof = self._formula_file.proof(horizon, self._lemmas.piece())
        query = Query(horizon, cube=Cube(self._formula, core) if core else None)
        self._context.send(Refuted(self._number, query, proof))


@lru_cache(maxsize=1)
def _fingerprint(encoding: Tuned) -> int:
    """Equal for equal formulas. Another host or release may number variables otherwise."""
    digest = blake2b(repr((encoding.stride, encoding.goal(0))).encode(), digest_size=8)
    for placed in (*encoding.layer(0), *encoding.layer(1)):
        for width, flat in placed.block.arrays:
            digest.update(b"%d %d %d " % (width, len(flat), placed.offset) + flat.tobytes())
    return int.from_bytes(digest.digest())
