"""One solver for one formula: its buffers, and the calls of its kernels."""

from array import array
from collections.abc import Callable, Sequence
from typing import NamedTuple

from portfolio.solvers.cdcl import search, state
from portfolio.solvers.cdcl.buffers import MOST_EXPORTS, PROOF_FACTOR, Store, new_state
from portfolio.trusted.address_space import affordable
from portfolio.trusted.compiled import Int32s, bound

_LEAST_ROOM, _MOST_ROOM = 1 << 24, 1 << 28  # of the arena; untouched room takes no memory
_SOLVERS_AT_ONCE = 4  # that one worker may hold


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


def _room(literals: int, proving: bool, held: int) -> int:
    """The size of the arena, within any limit on address space. `held` is reserved already."""
    each = 4 * (1 + state.POOL_FACTOR) + (PROOF_FACTOR if proving else 0)  # bytes
    for_lemmas = affordable(_SOLVERS_AT_ONCE * _LEAST_ROOM * each) // (_SOLVERS_AT_ONCE * each)
    wanted = min(_MOST_ROOM, for_lemmas + 8 * literals)
    return max(min(wanted, held), affordable(wanted * each) // each)


class Cdcl:
    """Add all clauses, then call `solve` until it answers. Literals are DIMACS.

    With `proving`, the caller must take the proof after each call of `solve`. A `spent` solver
    gives up its memory, and after that serves only to `steer` by.
    """

    def __init__(
        self, variables: int, literals: int, proving: bool, spent: "Cdcl | None" = None
    ) -> None:
        self._store: Store = spent._store if spent else {}
        room = _room(literals, proving, held=len(self._store.get("arena", ())))
        self._state = s = new_state(variables, room, proving, self._store)
        self._kernels: dict[object, Callable[..., int]] = {}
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
        self._run(search.load, memoryview(literals), len(literals), width, offset)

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
        self._run(search.steer, seed, old.activities, count, shift, 1 / old.bump[0])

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
        answer = self._run(search.search, ticks)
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
        return self._run(search.best_split)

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
        self._run(search.take_in, numbers, len(numbers))

    def begin_epoch(self, epoch: int) -> None:
        """What is exported in epoch e may be taken in until epoch e + 2 begins."""
        self._run(search.renew, epoch)

    def release(self, exports: bytes) -> None:
        """Delete this solver's own exports from the proof, once their time is over."""
        numbers = memoryview(bytearray(exports)).cast("i")
        self._run(search.release, numbers, len(numbers))

    def _run(self, kernel: Callable[..., int], *arguments: object) -> int:
        if kernel not in self._kernels:
            self._kernels[kernel] = bound(kernel, self._state)
        return self._kernels[kernel](*arguments)

    def _take(self, buffer: Int32s, counter: int) -> bytes:
        count, self._state.n[counter] = self._state.n[counter], 0
        return buffer[:count].tobytes()
