"""The table of proofs. A new form of proof is one file and one entry here.

A checker is a module with `FIELDS`, the shape of the first line of `definitions`, and
`check(task, evidence)`, which returns only if the task has no plan of fewer than `evidence.bound`
steps, or none at all if that is None. A timed form gets a `TimedTask`, and shows that no plan ends
before the bound. A checker shares no code with the member that wrote the proof. Fields that a
proof may leave out are in `OPTIONAL_FIELDS`.

Most checkers follow the proof's hints. Those of `search`, `sets` and `zones` are *replays*: they
search again, in part by the prover's algorithm, so one error of reasoning could pass both.
"""

from typing import Any, BinaryIO, NamedTuple

from portfolio.trusted.verify.means import Means


class Form(NamedTuple):
    checker: str  # the module
    version: int  # of the first format that has it
    bounds: bool = False  # it can show a lower bound
    unsolvable: bool = False  # it can show that no plan exists
    timed: bool = False  # it is for timed tasks, and only for those
    #: It covers only plans in which no action overlaps itself, unless its `overlap` field is 1.
    ignores_overlap: bool = False
    trusts: tuple[str, ...] = ()  # the parts that check it, as scripts/trusted_lines.py names them


_REFUTATION = ("drat-checker", "machine-code")
PROOFS = {
    "steps": Form(
        f"{__name__}.steps",
        version=1,
        bounds=True,
        trusts=("invariants", "steps-checker", *_REFUTATION),
    ),
    "mutexes": Form(f"{__name__}.mutexes", version=1, unsolvable=True, trusts=("invariants",)),
    "states": Form(
        f"{__name__}.states", version=1, unsolvable=True, trusts=("invariants", "states-checker")
    ),
    "counts": Form(
        f"{__name__}.counts",
        version=2,
        bounds=True,
        unsolvable=True,
        trusts=("invariants", "counts-checker"),
    ),
    "search": Form(
        f"{__name__}.search",
        version=2,
        bounds=True,
        unsolvable=True,
        trusts=("invariants", "replay-task", "search-replay", "machine-code"),
    ),
    "earliest": Form(
        f"{__name__}.earliest",
        version=3,
        bounds=True,
        unsolvable=True,
        timed=True,
        trusts=("timed-analysis", "earliest-checker"),
    ),
    "ticks": Form(
        f"{__name__}.ticks",
        version=3,
        bounds=True,
        unsolvable=True,
        timed=True,
        ignores_overlap=True,
        trusts=("timed-analysis", "overlap-analysis", "ticks-checker", *_REFUTATION),
    ),
    "zones": Form(
        f"{__name__}.zones",
        version=3,
        bounds=True,
        unsolvable=True,
        timed=True,
        ignores_overlap=True,
        trusts=("timed-analysis", "overlap-analysis", "zones-replay", "machine-code"),
    ),
    "sets": Form(
        f"{__name__}.sets",
        version=4,
        bounds=True,
        unsolvable=True,
        trusts=("invariants", "replay-task", "sets-replay"),
    ),
    "tours": Form(
        f"{__name__}.tours",
        version=5,
        bounds=True,
        unsolvable=True,
        timed=True,
        trusts=("timed-analysis", "tours-checker"),
    ),
    "schedule": Form(
        f"{__name__}.schedule",
        version=5,
        bounds=True,
        unsolvable=True,
        timed=True,
        trusts=("timed-analysis", "structure-checker", "schedule-checker", "machine-code"),
    ),
    "levels": Form(
        f"{__name__}.levels", version=5, bounds=True, trusts=("invariants", "levels-checker")
    ),
}


class Evidence(NamedTuple):
    bound: Any  # an int of steps, a `Number` of time, or None
    head: dict[str, Any]  # with the checker's `FIELDS`
    data: BinaryIO  # the rest of `definitions`
    folder: str
    means: Means
