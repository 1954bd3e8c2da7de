"""What the coordinator and a job's processes say to each other, and the interface between them.

    coordinator ─ Backend ─ host ─┬─ worker
                                  └─ worker

The host reads and analyses the task, then forks a worker for each `Start`.
"""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from portfolio.trusted.numbers import Number
from portfolio.trusted.read.model import Source

if TYPE_CHECKING:
    from pathlib import Path

    from portfolio.trusted.certificate.manifest import Claim, TimedClaim
    from portfolio.trusted.plans.timed_plan import TimedPlan


class Member(NamedTuple):
    """One entry of a portfolio. docs/internals/portfolios.md describes the fields."""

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


def longest(pieces: Iterable[Piece]) -> tuple[Piece, ...]:
    """One for each file."""
    return tuple({piece.file: piece for piece in sorted(pieces)}.values())


def team_files(horizon: int) -> str:
    """How the names of a team's lemmas start. They outlive their writers, for others' sake."""
    return f"horizon-{horizon}."


class Refutation(NamedTuple):
    formula: Piece  # without the header and the goal
    #: The end of a file's name gives its form: one `.text` or `.binary`, or `.segments` of a team.
    lemmas: tuple[Piece, ...]
    variables: int
    clauses: int
    goal: tuple[int, ...]
    joins: tuple[tuple[int, ...], ...] = ()  # further lemmas, which join refuted cubes

    def resting_on(self, lemmas: Iterable[Piece]) -> "Refutation":
        """The same with more of its team's lemmas."""
        return self._replace(lemmas=longest((*self.lemmas, *lemmas)))


class Proof(NamedTuple):
    """What a certificate is put together from, when its worker may be long gone."""

    tag: str  # in `verify`'s table of proofs
    definitions: Piece
    refutation: Refutation | None = None

    @property
    def pieces(self) -> list[Piece]:
        more = self.refutation
        return [self.definitions, more.formula, *more.lemmas] if more else [self.definitions]


class Cube(NamedTuple):
    formula: int  # a fingerprint: the literals mean nothing in another formula
    literals: tuple[int, ...]


class Query(NamedTuple):
    """Is there a plan of at most `horizon` steps, under these assumptions?"""

    horizon: int
    goals: tuple[int, ...] | None = None  # places in the analysed task's goal; None for all
    cube: Cube | None = None


class Learnt(NamedTuple):
    """Clauses that follow from a horizon's formula. They pass between workers and their hosts,
    and between hosts, but never reach the job.

    In a proof, what a worker derives after taking them in comes after `stamp`.
    """

    worker: int  # who sends them; 0 for a host
    horizon: int
    formula: int
    stamp: int
    clauses: bytes
    lemmas: tuple[Piece, ...]  # on which they rest, if the job wants a proof


# Orders, from the coordinator.


class Load(NamedTuple):
    domain: Source | None
    problem: Source
    semantics: str
    certify: bool
    plan: Source | None = None  # to start from
    memory: int | None = None  # the job's limit, if the user has set one
    epsilon: float = 0.001
    usual: bool = False  # The portfolio is the default, whose encoding the host may build at once.
    seconds: float | None = None  # the job's time limit
    near: Source | None = None  # an earlier plan, to repair


def is_usual(config: object, encoding: str | None, solver: str | None) -> bool:
    """`Load.usual`, from the options of these names."""
    return config == "default" and not (encoding or solver)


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
    team: int = 1  # how many workers share clauses on its horizon
    cores: int = 1  # that it may use, if its kind has threads


class TimedNews(NamedTuple):
    """The same for a timed task."""

    worker: int
    bound: Number  # no plan ends earlier; with a proof, if the job wants one
    plan: "TimedPlan | None"  # the best


class Signal(NamedTuple):
    worker: int
    what: str  # pause, resume or kill


class Check(NamedTuple):
    """Verify the certificate in this folder, in a new worker. Only for a host on this machine."""

    worker: int
    folder: str
    claim: "Claim | TimedClaim"  # what it must show
    cores: int


Order = Load | Start | Attempt | News | TimedNews | Signal | Check | Learnt

# Events, to the coordinator. The host is worker 0.


class Phase(NamedTuple):
    name: str
    timed: bool = False  # The task has been read, and is timed.


class Ready(NamedTuple):
    """The task is analysed, and workers can start."""

    strips: bool
    actions: int
    lower_bound: int
    notes: tuple[str, ...]
    conditional: bool = False  # some effect has a condition
    compiled: bool = True  # the cooperative solver's kernels are at hand
    timed: bool = False
    maximise: bool = False  # the metric
    assumes: tuple[str, ...] = ()  # what the bounds of some kinds of member will take for granted
    rough: bool = False  # The task is so large that the analysis has left out the mutexes.


class Found(NamedTuple):
    """A plan that the validator has accepted."""

    worker: int
    query: Query | None  # the one attempted, whose horizon the plan may beat
    steps: tuple[tuple[str, ...], ...]
    order: tuple[tuple[int, int], ...]
    cost: "Number | None" = None  # the metric's value, or without a metric the number of actions


class Scheduled(NamedTuple):
    """A timed plan that the validator has accepted."""

    worker: int
    plan: "TimedPlan"


class Bounded(NamedTuple):
    """No timed plan ends earlier."""

    worker: int
    bound: Number
    proof: Proof | None = None
    assumes: tuple[str, ...] = ()  # It speaks only of the plans that keep to these.


class Cheapest(NamedTuple):
    """No plan of the optimal makespan has a better cost."""

    worker: int
    cost: Number


class Nearest(NamedTuple):
    """The member has sent the plan with the fewest changes that it can find."""

    worker: int
    doubt: str = ""  # why another best plan may have fewer, if one may


class Refuted(NamedTuple):
    """The query may have fewer assumptions than the one attempted."""

    worker: int
    query: Query
    proof: Proof | None = None
    reason: str = ""  # for the user


class Split(NamedTuple):
    """The worker's cube, which may be empty, is hard, and this variable would split it well."""

    worker: int
    horizon: int
    cube: Cube
    variable: int


class Shared(NamedTuple):
    """A machine, a robot or a resource with a capacity, which the actions of a timed task share."""

    name: str
    capacity: Number
    amounts: dict[str, Number]  # that each ground action holds while it runs, by its name


class Structure(NamedTuple):
    """What a member has found in a timed task. It is for the user, and no answer rests on it."""

    worker: int
    summary: str  # "36 operations, 30 precedences and 6 machines"
    shared: tuple[Shared, ...]


class Unsolvable(NamedTuple):
    worker: int
    proof: Proof | None = None
    reason: str = ""  # for the user
    assumes: tuple[str, ...] = ()  # as in `Bounded`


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


Answer = Found | Refuted | Scheduled | Bounded | Cheapest | Unsolvable
Event = Phase | Ready | Answer | Structure | Split | Nearest | Checked | Retired | Failed | Exited


class Usage(NamedTuple):
    cpu: float  # seconds, of all the job's processes, ended ones too
    memory: int  # bytes now, with shared pages counted once
    disk: int
    workers: dict[int, tuple[float, int]]  # each live process's CPU time and memory


class Backend(Protocol):
    """Runs one job's processes. Only `wake` may be called from another thread."""

    #: All its cores are on one machine, so a worker's threads can use any that is left free.
    pools_cores: bool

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
