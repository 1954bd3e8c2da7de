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
    version: int  # of the first format that has it
    bounds: bool = False  # it can show a lower bound
    unsolvable: bool = False  # it can show that no plan exists
    timed: bool = False  # it is for timed tasks, and only for those
    #: It covers only plans in which no action overlaps itself, unless its `overlap` field is 1.
    ignores_overlap: bool = False
    trusts: tuple[str, ...] = ()  # the parts that check it, as scripts/trusted_lines.py names them
    checker: str = ""  # the module, unless it is the one here that is named after the proof


_REFUTATION = ("drat-checker", "machine-code")
PROOFS = {
    "steps": Form(
        version=1,
        bounds=True,
        trusts=("invariants", "steps-checker", *_REFUTATION),
    ),
    "mutexes": Form(version=1, unsolvable=True, trusts=("invariants",)),
    "states": Form(version=1, unsolvable=True, trusts=("invariants", "states-checker")),
    "counts": Form(
        version=2,
        bounds=True,
        unsolvable=True,
        trusts=("invariants", "counts-checker"),
    ),
    "search": Form(
        version=2,
        bounds=True,
        unsolvable=True,
        trusts=("invariants", "replay-task", "search-replay", "machine-code"),
    ),
    "earliest": Form(
        version=3,
        bounds=True,
        unsolvable=True,
        timed=True,
        trusts=("timed-analysis", "earliest-checker"),
    ),
    "ticks": Form(
        version=3,
        bounds=True,
        unsolvable=True,
        timed=True,
        ignores_overlap=True,
        trusts=("timed-analysis", "overlap-analysis", "ticks-checker", *_REFUTATION),
    ),
    "zones": Form(
        version=3,
        bounds=True,
        unsolvable=True,
        timed=True,
        ignores_overlap=True,
        trusts=("timed-analysis", "overlap-analysis", "zones-replay", "machine-code"),
    ),
    "sets": Form(
        version=4,
        bounds=True,
        unsolvable=True,
        trusts=("invariants", "replay-task", "sets-replay"),
    ),
    "tours": Form(
        version=5,
        bounds=True,
        unsolvable=True,
        timed=True,
        trusts=("timed-analysis", "tours-checker"),
    ),
    "schedule": Form(
        version=5,
        bounds=True,
        unsolvable=True,
        timed=True,
        trusts=("timed-analysis", "structure-checker", "schedule-checker", "machine-code"),
    ),
    "levels": Form(version=5, bounds=True, trusts=("invariants", "levels-checker")),
}


class Evidence(NamedTuple):
    bound: Any  # an int of steps, a `Number` of time, or None
    head: dict[str, Any]  # with the checker's `FIELDS`
    data: BinaryIO  # the rest of `definitions`
    folder: str
    means: Means
