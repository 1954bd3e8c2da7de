"""Check that a proof refutes a formula, on several cores.

Each thread follows the whole proof. The first to reach a piece checks its lemmas, and the others
believe them. Nothing is accepted until all threads have ended, so every piece that any of them has
used has been checked, against earlier lemmas only.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from portfolio.trusted.certificate.files import PROOF, open_file
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.verify.drat.clauses import Clauses
from portfolio.trusted.verify.drat.reading import Formula, read_proof, size_of
from portfolio.trusted.verify.means import Means

BYTES_FOR_A_THREAD = 1 << 17


@contextmanager
def refuting(formula: Formula, folder: str, means: Means) -> Iterator[None]:
    """Checks while the body runs, and raises `Rejected` on leaving it unless the proof holds."""
    if means.checker:
        from portfolio.trusted.verify.drat.outside import check_outside

        yield
        check_outside(formula, folder, means)
        return
    taken: dict[int, tuple[int, int]] = {}  # each piece's hash, and the thread that checks it
    faults: list[BaseException] = []

    def follow() -> None:
        try:
            clauses = Clauses(formula)
            for place, steps in read_proof(file, formula, 0, size):
                if faults or clauses.refuted:
                    return
                mine = hash(steps.tobytes()), threading.get_ident()
                first = taken.setdefault(place, mine)
                require(first[0] == mine[0], f"{PROOF} changed while it was read")
                if first is mine:
                    means.progress("checking the proof", place / size)
                clauses.follow(steps, checking=first is mine)
            require(clauses.refuted, "the proof does not refute the formula: it ends too soon")
        except BaseException as fault:
            faults.append(fault)

    with open_file(folder, PROOF) as file:
        size = size_of(file)
        count = 1 + max(0, min(means.cores - 1, size // BYTES_FOR_A_THREAD))
        threads = [threading.Thread(target=follow) for _ in range(count)]
        try:
            for thread in threads:
                thread.start()
            yield
            for thread in threads:
                thread.join()
        except BaseException as fault:
            faults.insert(0, fault)  # The threads stop at their next piece.
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
    if faults:
        raise faults[0]
