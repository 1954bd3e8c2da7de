"""The clauses that are live at one point of a proof, in memory that follows their number."""

from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.compiled import Int8s, Int32s, Int64s, zeros
from portfolio.trusted.verify.drat import propagation
from portfolio.trusted.verify.drat.propagation import COUNTERS, LIVE, REFUTED, TRAIL, USED, Store
from portfolio.trusted.verify.drat.reading import Formula

SPARE = 1 << 20  # numbers of room for lemmas, at the least


class Clauses:
    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._follow = formula.fast(propagation.follow)
        self._begin(formula.clauses, 0)

    @property
    def refuted(self) -> bool:
        return bool(self._store.counters[REFUTED])

    def follow(self, steps: Int32s, checking: bool) -> None:
        """Raises `Rejected` for a lemma that does not follow. Unchecked ones are believed."""
        counters = self._store.counters
        if counters[USED] + _room(steps) > self._capacity and not self.refuted:
            live = zeros(Int32s, counters[LIVE] + 2 * counters[TRAIL])
            count = self._formula.fast(propagation.survivors)(self._store, live)
            del self._store
            self._begin(live[:count], _room(steps))
        if failed := self._follow(self._store, steps, len(steps), checking):
            lemma = steps[failed - 1 :][:13].tolist()
            words = [*lemma[: lemma.index(0)]] if 0 in lemma else [*lemma[:12], "..."]
            shown = f"lemma ({' '.join(map(str, words))})" if words else "empty clause"
            raise Rejected(f"the proof does not refute the formula: its {shown} does not follow")

    def _begin(self, clauses: Int32s, extra: int) -> None:
        self._capacity = capacity = _room(clauses) + extra + SPARE
        if capacity >= 1 << 31:
            raise MemoryError
        codes = 2 * self._formula.variables + 2
        buckets = 1 << (capacity // 32).bit_length()
        self._store = Store(
            counters=zeros(Int64s, COUNTERS),
            clauses=zeros(Int32s, capacity + 1),
            buckets=zeros(Int32s, buckets),
            bucket_mask=buckets - 1,
            pool=zeros(Int32s, 8 * capacity),
            lists=zeros(Int64s, 3 * codes),
            values=zeros(Int8s, codes),
            marks=zeros(Int8s, codes),
            current=zeros(Int32s, codes),
            trail=zeros(Int32s, codes),
        )
        self._follow(self._store, clauses, len(clauses), False)


def _room(steps: Int32s) -> int:
    """The most that these take in a store: a binary clause grows from three numbers to five."""
    return 2 * len(steps)
