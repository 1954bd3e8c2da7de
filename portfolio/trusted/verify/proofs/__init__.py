"""The table of proofs. A new form of proof is one file and one line here.

A checker is a module with `FIELDS`, the shape of the first line of `definitions`, and
`check(task, evidence)`, which returns only if the task has no plan of fewer than `evidence.bound`
steps, or none at all if that is None. A timed form gets a `TimedTask`, and shows that no plan ends
before the bound. A checker shares no code with the member that wrote the proof.
"""

from typing import Any, BinaryIO, NamedTuple

from portfolio.trusted.verify.means import Means


class Form(NamedTuple):
    checker: str  # the module
    version: int  # of the first format that has it
    bounds: bool = False  # it can show a lower bound
    unsolvable: bool = False  # it can show that no plan exists
    timed: bool = False  # it is for timed tasks, and only for those


PROOFS = {
    "steps": Form(f"{__name__}.steps", version=1, bounds=True),
    "mutexes": Form(f"{__name__}.mutexes", version=1, unsolvable=True),
    "states": Form(f"{__name__}.states", version=1, unsolvable=True),
    "counts": Form(f"{__name__}.counts", version=2, bounds=True, unsolvable=True),
    "search": Form(f"{__name__}.search", version=2, bounds=True, unsolvable=True),
    "earliest": Form(f"{__name__}.earliest", version=3, bounds=True, unsolvable=True, timed=True),
    "ticks": Form(f"{__name__}.ticks", version=3, bounds=True, timed=True),
    "zones": Form(f"{__name__}.zones", version=3, bounds=True, unsolvable=True, timed=True),
    "sets": Form(f"{__name__}.sets", version=4, bounds=True, unsolvable=True),
}


class Evidence(NamedTuple):
    bound: Any  # an int of steps, a `Number` of time, or None
    head: dict[str, Any]  # with the checker's `FIELDS`
    data: BinaryIO  # the rest of `definitions`
    folder: str
    means: Means
