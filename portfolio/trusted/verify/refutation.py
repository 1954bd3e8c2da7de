"""Check a DRAT proof: with cdclkit's native checker, or with an outside one."""

import numpy as np

from portfolio.errors import UsageError
from portfolio.trusted.verify.formula import Numbers, numbers
from portfolio.trusted.verify.rejection import Rejected, require

DELETE = 1 << 40  # stands for the "d" of a text proof, and is beyond any variable


def check_proof(variables: int, formula: Numbers, proof: bytes) -> None:
    from cdclkit_native import check_proof as native_check

    values = _binary(proof) if b"\0" in proof[-1:] or b"\0" in proof[:4096] else _text(proof)
    deleting = values == DELETE
    starts = np.flatnonzero(np.concatenate(([0], values))[:-1] == 0)
    require(deleting.sum() == deleting[starts].sum(), "proof.drat is damaged")
    values = values[~deleting]
    most = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    require(most <= variables + len(values), "proof.drat names variables that do not exist")
    steps = list(zip(deleting[starts].tolist(), _clauses(values)))
    used = max(most, int(np.abs(formula).max(initial=0)))
    clauses = _clauses(formula)
    accepted, reason, *_, reached_empty = native_check(used, clauses, steps)
    if not accepted:
        # Solvers delete the reasons of literals that they keep, and drat-trim lets them.
        accepted, reason, *_, reached_empty = native_check(used, clauses, steps, True, False)
    require(accepted and reached_empty, f"the proof does not refute the formula: {reason}")


def check_outside(checker: str, formula: str, proof: str) -> None:
    """`checker` is called as drat-trim is, and must print `s VERIFIED`."""
    import subprocess

    try:
        run = subprocess.run(
            [checker, formula, proof], capture_output=True, stdin=subprocess.DEVNULL
        )
    except OSError as error:
        raise UsageError(f"cannot run the checker {checker}: {error.strerror}") from None
    if b"s VERIFIED" not in run.stdout.splitlines():
        raise Rejected(f"the proof does not refute the formula, says {checker}")


def _text(proof: bytes) -> Numbers:
    return numbers(proof.replace(b"d", b" %d " % DELETE), "proof.drat")


def _binary(proof: bytes) -> Numbers:
    """Each clause is `a` or `d`, literals in groups of seven bits, and a zero."""
    require(proof.endswith(b"\0"), "proof.drat ends in the middle of a clause")
    data = np.frombuffer(proof, dtype=np.uint8)
    ends = np.flatnonzero(data < 128)
    lengths = np.diff(ends, prepend=-1)
    require(lengths.max() <= 5, "proof.drat is damaged")
    coded = data[ends].astype(np.int64)
    for back in range(1, int(lengths.max())):
        longer = lengths > back
        coded[longer] = coded[longer] << 7 | data[ends[longer] - back] & 127
    first = np.concatenate(([0], coded))[:-1] == 0
    require(np.isin(coded[first], list(b"ad")).all() and 1 not in coded, "proof.drat is damaged")
    values = np.where(first, DELETE, np.where(coded & 1, -(coded >> 1), coded >> 1))
    kept: Numbers = values[~(first & (coded == ord("a")))]
    return kept


def _clauses(values: Numbers) -> list[list[int]]:
    """The checker numbers the literal `v` as `2 * (v - 1)`, and `-v` as one more."""
    ends = np.flatnonzero(values == 0).tolist()
    flat = (2 * np.abs(values) - 2 + (values < 0)).tolist()
    return [flat[start + 1 : end] for start, end in zip([-1, *ends], ends)]
