"""What the coordinator and a job's processes say to each other, and the interface between them.

    coordinator ─ Backend ─ host ─┬─ worker
                                  └─ worker

The host reads and analyses the task, then forks a worker for each `Start`.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from portfolio.trusted.read.model import Source

if TYPE_CHECKING:
    from pathlib import Path

    from portfolio.trusted.certificate.manifest import Claim


class Member(NamedTuple):
    """One entry of a portfolio. docs/portfolios.md describes the fields."""

    name: str
    kind: str = "sat"
    encoding: str = "tuned"
    solver: str = "glucose42"
    strategy: str = "upward"
    incremental: bool = True
    after: float = 0.0
    share: float = 0.1
    settings: dict[str, Any] = {}  # of the encoding
    options: dict[str, int] = {}  # of the solver


class Piece(NamedTuple):
    """The first `size` bytes of a file in a job's folder. Workers only ever append."""

    file: str
    size: int


class Refutation(NamedTuple):
    formula: Piece  # without the header and the goal
    lemmas: Piece
    variables: int
    clauses: int
    goal: tuple[int, ...]


class Proof(NamedTuple):
    """What a certificate is put together from, when its worker may be long gone."""

    tag: str  # in `verify`'s table of proofs
    definitions: Piece
    refutation: Refutation | None = None

    @property
    def pieces(self) -> list[Piece]:
        return [self.definitions, *(self.refutation or ())[:2]]


class Query(NamedTuple):
    """Is there a plan of at most `horizon` steps, under these assumptions?"""

    horizon: int
    goals: tuple[int, ...] | None = None  # places in the analysed task's goal; None for all


# Orders, from the coordinator.


class Load(NamedTuple):
    domain: Source | None
    problem: Source
    semantics: str
    certify: bool
    plan: Source | None = None  # to start from


class Start(NamedTuple):
    worker: int
    member: Member
    prove: bool
    memory: int  # what the worker's formula may take
    seed: int  # 0 for the first copy of a member


class Attempt(NamedTuple):
    """Leave what you are doing, and answer this query."""

    worker: int
    query: Query


class News(NamedTuple):
    """What the job knows, for a member that listens."""

    worker: int
    floor: int  # no plan is shorter, by someone's word
    lower_bound: int  # the same with a proof, if the job wants one
    ceiling: int | None  # a plan of this many steps is of no use
    steps: tuple[tuple[str, ...], ...] | None  # the best plan


class Signal(NamedTuple):
    worker: int
    what: str  # pause, resume or kill


class Check(NamedTuple):
    """Verify the certificate in this folder, in a new worker. Only for a host on this machine."""

    worker: int
    folder: str
    claim: "Claim"  # what it must show
    cores: int


Order = Load | Start | Attempt | News | Signal | Check

# Events, to the coordinator. The host is worker 0.


class Phase(NamedTuple):
    name: str


class Ready(NamedTuple):
    """The task is analysed, and workers can start."""

    strips: bool
    actions: int
    lower_bound: int
    notes: tuple[str, ...]
    conditional: bool = False  # some effect has a condition


class Found(NamedTuple):
    """A plan that the validator has accepted."""

    worker: int
    query: Query | None  # the one attempted, whose horizon the plan may beat
    steps: tuple[tuple[str, ...], ...]
    order: tuple[tuple[int, int], ...]


class Refuted(NamedTuple):
    worker: int
    query: Query
    proof: Proof | None = None
    reason: str = ""  # for the user


class Unsolvable(NamedTuple):
    worker: int
    proof: Proof | None = None
    reason: str = ""  # for the user


class Checked(NamedTuple):
    worker: int


class Retired(NamedTuple):
    """The member has nothing more to give on this task."""

    worker: int
    reason: str = ""  # for the user; empty if it simply finished
    limit: str | None = None  # memory or disk, if that was the cause


class Failed(NamedTuple):
    """A fault that ends the job."""

    worker: int
    status: str  # of an error, or disk
    message: str


class Exited(NamedTuple):
    """A process ended without being told to, or its node was lost. For worker 0: all did."""

    worker: int
    reason: str
    lost: bool = False  # It went with its node, so its member is not to blame.


Event = Phase | Ready | Found | Refuted | Unsolvable | Checked | Retired | Failed | Exited


class Usage(NamedTuple):
    cpu: float  # seconds, of all the job's processes, ended ones too
    memory: int  # bytes now, with shared pages counted once
    disk: int
    workers: dict[int, tuple[float, int]]  # each live process's CPU time and memory


class Backend(Protocol):
    """Runs one job's processes. Only `wake` may be called from another thread."""

    def open(self, folder: "Path | str | None") -> None:
        """Start a host, after `close` too. Proofs go to `folder`, if the job wants any."""

    def capacity(self) -> tuple[int, int]:
        """The cores and the bytes of memory that a job has unless it asks for fewer."""

    def send(self, order: Order) -> None:
        """Never waits for the order to be carried out. A killed worker sends no `Exited`."""

    def receive(self, timeout: float) -> Sequence[Event]:
        """The events so far, waiting for the first at most `timeout` seconds, or until `wake`."""

    def wake(self) -> None: ...

    def usage(self) -> Usage: ...

    def discard(self, files: Sequence[str]) -> None:
        """Delete files that workers reported in a `Proof`, or `worker-N.*` of a killed worker.

        Each name may be a glob pattern. Every piece of a reported proof is in `folder` by the
        time `receive` returns the event.
        """

    def close(self) -> None:
        """End every process, and wait until they are gone."""
