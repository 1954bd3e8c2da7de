"""One solver for one formula: its buffers, and the calls of its kernels."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from portfolio.solvers.cdcl import search, state
from portfolio.solvers.cdcl.state import State
from portfolio.trusted.compiled import Bytes, Floats, Int8s, Int32s, Int64s, compiled, zeros

MOST_EXPORTS = 1 << 16  # numbers
_LEAST_ROOM, _MOST_ROOM = 1 << 24, 1 << 28  # of the arena; untouched room takes no memory


class Style(NamedTuple):
    first: int = state.SAVED  # the value that a decision tries
    decay: int = 950  # thousandths of the activities that a conflict leaves
    restart_unit: int = 50  # conflicts, times Luby's sequence


#: None is better than the first by itself, but a team of them finds a model sooner than its like.
STYLES = (
    Style(),
    Style(state.TRUE),
    Style(state.SAVED, 850, 16),
    Style(state.TRUE, 990, 200),
    Style(state.SAVED, 950, 16),
    Style(state.TRUE, 800),
    Style(state.FALSE),
    Style(state.TRUE, 950, 16),
)


class Cdcl:
    """Add all clauses, then call `solve` until it answers. Literals are DIMACS.

    With `proving`, the caller must take the proof after each call of `solve`.
    """

    def __init__(self, variables: int, literals: int, proving: bool) -> None:
        size, room = variables + 1, min(_MOST_ROOM, _LEAST_ROOM + 8 * literals)
        self._state = s = State(
            n=zeros(Int64s, state.COUNTERS),
            bump=zeros(Floats, 1),
            arena=zeros(Int32s, room),
            pool=zeros(Int32s, state.POOL_FACTOR * room),
            spans=zeros(Int32s, 8 * size),
            limits=zeros(Int32s, 4 * size),
            values=zeros(Int8s, 2 * size),
            levels=zeros(Int32s, size),
            reasons=zeros(Int32s, size),
            places=zeros(Int32s, size),
            phases=zeros(Int8s, size),
            hints=zeros(Int8s, size),
            marks=zeros(Int8s, size),
            activities=zeros(Floats, size),
            heap=zeros(Int32s, size),
            heap_places=zeros(Int32s, size),
            trail=zeros(Int32s, size),
            level_starts=zeros(Int32s, 2 * size),
            level_stamps=zeros(Int64s, 2 * size),
            lemma=zeros(Int32s, size + 1),
            marked=zeros(Int32s, size),
            stack=zeros(Int32s, 2 * size),
            assumptions=zeros(Int32s, size),
            # A code takes up to five bytes, and one upkeep may add and delete all of the arena.
            proof=zeros(Bytes, 17 * room * proving),
            exports=zeros(Int32s, MOST_EXPORTS),
            known=zeros(Int64s, state.KNOWN),
        )
        s.n[state.VARIABLES], s.n[state.CAPACITY], s.n[state.PROVING] = variables, room, proving
        s.n[state.ARENA], s.n[state.POOL], s.bump[0] = 1, 2, 1.0
        self.adopt(Style())

    @property
    def conflicts(self) -> int:
        return self._state.n[state.CONFLICTS]

    @property
    def ticks(self) -> int:
        return self._state.n[state.TICKS]

    def add(self, literals: "array[int] | memoryview", width: int, offset: int = 0) -> None:
        """Clauses of one width, end to end, with `offset` added to each variable."""
        compiled(search.load)(self._state, memoryview(literals), len(literals), width, offset)

    def adopt(self, style: Style) -> None:
        n = self._state.n
        n[state.FIRST], n[state.DECAY], n[state.RESTART_UNIT] = style

    def hint(self, values: bytes | None) -> None:
        """Restart, and decide by these values, a 1 or a 0 for each variable, until told None."""
        s = self._state
        s.n[state.HINTED] = values is not None
        if values is not None:
            s.hints[1:] = memoryview(values)[: s.n[state.VARIABLES]].cast("b")
        self.take_in(b"")

    def steer(self, seed: int, earlier: "Cdcl | None" = None, shift: int = 0) -> None:
        """Order the variables by chance, and by their activity in an earlier solver, there and
        `shift` places lower."""
        old = (earlier or self)._state
        count = old.n[state.VARIABLES] if earlier else 0
        compiled(search.steer)(self._state, seed, old.activities, count, shift, 1 / old.bump[0])

    def assume(self, literals: Sequence[int]) -> None:
        """They hold until the next call. Each names another variable."""
        s = self._state
        highest = max(map(abs, literals), default=0)
        if 0 in literals or max(len(literals), highest) > s.n[state.VARIABLES]:
            raise ValueError("an assumption is no literal of the formula")
        self.take_in(b"")
        codes = array("i", [2 * x if x > 0 else 1 - 2 * x for x in literals])
        s.assumptions[: len(codes)] = memoryview(codes)
        s.n[state.ASSUMED] = len(literals)

    def solve(self, ticks: int) -> bool | None:
        """None after about so many ticks, of which a second has tens of millions."""
        answer = compiled(search.search)(self._state, ticks)
        if self._state.n[state.FULL]:
            raise MemoryError
        return None if answer == search.UNKNOWN else answer == search.SATISFIED

    def model(self) -> list[int]:
        values = self._state.values[2::2].tolist()
        return [variable * value for variable, value in enumerate(values, 1)]

    def truth(self) -> bytes:
        """The model, as `hint` takes it."""
        return self._state.values[2::2].tobytes().replace(b"\xff", b"\0")

    def core(self) -> list[int]:
        """After a refutation, the assumptions that it used. The proof keeps their negation."""
        codes = self._state.lemma[: self._state.n[state.CORE]]
        return [code >> 1 if code & 1 else -(code >> 1) for code in codes]

    def best_split(self) -> int:
        return compiled(search.best_split)(self._state)

    def allow_exports(self, glue: int, numbers: int) -> None:
        """Export lemmas of at most this glue, until they take so many numbers."""
        n = self._state.n
        n[state.EXPORT_GLUE], n[state.EXPORT_ROOM] = glue, min(numbers, MOST_EXPORTS)

    def take_exports(self) -> bytes:
        return self._take(self._state.exports, state.EXPORTED)

    def take_proof(self) -> bytes:
        """Binary DRAT, since the last call."""
        return self._take(self._state.proof, state.PROOF)

    def take_in(self, exports: bytes) -> None:
        """`exports` are from solvers of the same formula, joined in any order. It restarts."""
        numbers = memoryview(bytearray(exports)).cast("i")
        compiled(search.take_in)(self._state, numbers, len(numbers))

    def begin_epoch(self, epoch: int) -> None:
        """What is exported in epoch e may be taken in until epoch e + 2 begins."""
        compiled(search.renew)(self._state, epoch)

    def release(self, exports: bytes) -> None:
        """Delete this solver's own exports from the proof, once their time is over."""
        numbers = memoryview(bytearray(exports)).cast("i")
        compiled(search.release)(self._state, numbers, len(numbers))

    def _take(self, buffer: Int32s, counter: int) -> bytes:
        count, self._state.n[counter] = self._state.n[counter], 0
        return buffer[:count].tobytes()
