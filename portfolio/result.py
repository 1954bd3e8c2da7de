"""How a job ended, and how it is going."""

from dataclasses import asdict, dataclass, field
from enum import StrEnum
from typing import Any, overload

from portfolio.display import float_down, float_up
from portfolio.trusted.numbers import Number

Steps = tuple[tuple[str, ...], ...]


class Status(StrEnum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    UNSOLVABLE = "unsolvable"
    HORIZON_LIMIT = "horizon_limit"
    OUT_OF_MEMORY = "out_of_memory"
    TIMEOUT = "timeout"
    INPUT_ERROR = "input_error"
    INTERNAL_ERROR = "internal_error"
    UNSUPPORTED = "unsupported"
    CANCELLED = "cancelled"


#: Fast Downward's exit codes. `feasible` is 1 after a lack of memory or disk, and 0 within a gap.
EXIT_CODES = {
    "optimal": 0,
    "feasible": 2,
    "unsolvable": 11,
    "horizon_limit": 12,
    "out_of_memory": 22,
    "timeout": 23,
    "input_error": 31,
    "internal_error": 32,
    "unsupported": 34,
    "usage_error": 36,
    "cancelled": 130,
}


@overload
def plain(number: Number) -> float: ...
@overload
def plain(number: None) -> None: ...
def plain(number: "Number | None") -> float | None:
    """As results give an exact number: an int if it is whole, and else the nearest float."""
    if number is None:
        return None
    has_fraction = number.denominator > 1 and abs(round(number)) < 1 << 53
    return float(number) if has_fraction else round(number)


def duration_fields(duration: "Number | None", bound: "Number | None") -> dict[str, Any]:
    """A plan's duration and a bound on it, which are equal only if the exact numbers are.

    A bound below the duration is rounded down. The duration is the nearest float, as `validate`
    gives it, unless that would hide the gap.
    """
    shown, least = plain(duration), plain(bound) if bound == duration else float_down(bound)
    if bound != duration and shown is not None and least is not None and shown <= least:
        shown = float_up(duration)
    return {"duration": shown, "duration_bound": least}


def brief(number: float) -> str:
    """A time or a cost, for people."""
    return str(number) if isinstance(number, int) else f"{number:.12g}"


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The bounds from `time` on, in seconds since the job started."""

    time: float
    lower_bound: int
    makespan: int | None
    duration: float | None = None
    duration_bound: float | None = None


@dataclass(frozen=True, kw_only=True)
class Work:
    """A stretch that one worker spent on one horizon. Searches have no horizon."""

    worker: int
    member: str
    horizon: int | None
    start: float
    end: float
    outcome: str  # running, plan, refuted, unsolvable, paused, stopped or failed
    #: If the horizon was split into cubes: how many were refuted and how many were left, at `end`.
    cubes_done: int = 0
    cubes_open: int = 0


@dataclass(frozen=True, kw_only=True)
class Action:
    """An action of a plan, taken apart. It is in `steps[step]`."""

    step: int
    name: str
    arguments: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ScheduledAction:
    """An action of a timed plan."""

    start: float
    action: str  # "(bake tin)"
    duration: float | None  # None for an instant action


@dataclass(frozen=True, kw_only=True)
class Resource:
    """A machine or a robot, whose capacity is 1, or any other resource that a timed plan shares."""

    name: str
    capacity: float
    actions: tuple[int, ...]  # that hold it while they run, by their places in `Result.schedule`
    amounts: tuple[float, ...]  # that they hold


def actions_of(steps: Steps | None) -> tuple[Action, ...] | None:
    if steps is None:
        return None
    words = [(time, text[1:-1].split(" ")) for time, step in enumerate(steps) for text in step]
    return tuple(Action(step=time, name=x[0], arguments=tuple(x[1:])) for time, x in words)


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """Why the answer is what it is. Numbers are places in `Result.actions`, or in
    `Result.schedule` for a timed task.
    """

    goals: tuple[str, ...]  # together they need the makespan, or cannot be reached
    minimal: bool  # without any one of them that is no longer so
    text: str
    critical_path: tuple[int, ...] = ()  # a longest chain of actions that must keep their order
    achievers: tuple[int, ...] = ()  # the actions that make `goals` true for good
    resource: str = ""  # what forces the length, if counting shows that
    resource_users: tuple[int, ...] = ()  # the actions that take turns on it


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A running job at one moment."""

    #: queued, reading, grounding, analysing, searching, checking, cheapening, nearing or explaining
    phase: str
    time: float = 0.0
    lower_bound: int = 0
    makespan: int | None = None
    steps: Steps | None = None
    order: tuple[tuple[int, int], ...] = ()  # as in Result
    running: tuple[Work, ...] = ()
    memory: int = 0
    # As in Result:
    cost: float | None = None
    duration: float | None = None
    duration_bound: float | None = None
    schedule: tuple[ScheduledAction, ...] | None = None
    timed_plan: str | None = None
    assumes: tuple[str, ...] = ()

    @property
    def actions(self) -> tuple[Action, ...] | None:
        """As in `Result`."""
        return actions_of(self.steps)


@dataclass(frozen=True, kw_only=True)
class Result:
    """The end of a job. docs/command-line.md describes each field."""

    status: Status
    makespan: int | None = None
    lower_bound: int = 0
    steps: Steps | None = None
    message: str = ""
    semantics: str = "graphplan"
    limit: str | None = None  # what ended the job: time, cpu, memory, disk, horizon or gap
    found_by: str | None = None
    proved_by: str | None = None
    certified: bool = False  # a certificate was written
    verified: bool = False  # and it was checked
    notes: tuple[str, ...] = ()
    #: Pairs (i, j): the plan's i-th action must come before its j-th, counting through the steps.
    order: tuple[tuple[int, int], ...] = ()
    wall_time: float = 0.0
    cpu_time: float = 0.0
    peak_memory: int = 0
    phases: dict[str, float] = field(default_factory=dict)  # seconds in each phase
    history: tuple[Bounds, ...] = ()
    work: tuple[Work, ...] = ()
    explanation: Explanation | None = None
    cost: float | None = None  # the metric's value, or without a metric the number of actions
    cost_optimal: bool = False  # no plan of this length has a better one
    # For a timed task, whose `makespan` and `steps` are None:
    duration: float | None = None  # when the plan's last action ends, with ε taken as 0
    duration_bound: float | None = None  # no plan ends earlier
    schedule: tuple[ScheduledAction, ...] | None = None
    timed_plan: str | None = None  # the schedule as a plan file, whose numbers are exact
    #: What the bound, or `unsolvable`, takes for granted beyond PDDL, such as "no-self-overlap".
    assumes: tuple[str, ...] = ()
    structure: str = ""  # the operations, machines and the like that were found in a timed task
    resources: tuple[Resource, ...] = ()  # those of them that the plan uses
    # With `stay_near` and a plan: the old plan's actions that are gone, and those that are new.
    dropped: int | None = None
    added: int | None = None
    dropped_actions: tuple[str, ...] = ()
    added_actions: tuple[str, ...] = ()

    @property
    def actions(self) -> tuple[Action, ...] | None:
        """The plan's actions, in the order by which `order` and `explanation` count them."""
        return actions_of(self.steps)

    @property
    def exit_code(self) -> int:
        if self.status is Status.FEASIBLE and self.limit in ("memory", "disk"):
            return 1
        if self.status is Status.FEASIBLE and self.limit == "gap":
            return 0
        return EXIT_CODES[self.status]

    def to_json(self, *, brief: bool = False) -> dict[str, Any]:
        """What `--json` prints, ready for `json.dumps`. With `brief`, the traces of the search are
        left out: `phases`, `history` and `work`."""
        actions = None if self.actions is None else [vars(action) for action in self.actions]
        data = {**asdict(self), "actions": actions}
        for name in ("phases", "history", "work") if brief else ():
            del data[name]
        return data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Result":
        """The inverse of `to_json`. Fields that this version does not know are left out."""
        values = {name: data[name] for name in cls.__dataclass_fields__ if name in data}
        steps = data.get("steps")
        values |= {
            "status": Status(data["status"]),
            "steps": None if steps is None else tuple(map(tuple, steps)),
            "notes": tuple(data.get("notes", ())),
            "assumes": tuple(data.get("assumes", ())),
            "dropped_actions": tuple(data.get("dropped_actions", ())),
            "added_actions": tuple(data.get("added_actions", ())),
            "order": tuple(map(tuple, data.get("order", ()))),
            "history": tuple(Bounds(**item) for item in data.get("history", ())),
            "work": tuple(Work(**item) for item in data.get("work", ())),
        }
        if (schedule := data.get("schedule")) is not None:
            values["schedule"] = tuple(ScheduledAction(**item) for item in schedule)
        values["resources"] = tuple(
            Resource(**item | {key: tuple(item[key]) for key in ("actions", "amounts")})
            for item in data.get("resources", ())
        )
        if given := data.get("explanation"):
            known = {k: given[k] for k in Explanation.__dataclass_fields__ if k in given}
            lists: dict[str, Any] = {k: tuple(v) for k, v in known.items() if isinstance(v, list)}
            values["explanation"] = Explanation(**known | lists)
        return cls(**values)


def has_plan(update: Progress | Result) -> bool:
    return update.steps is not None or update.schedule is not None


def standing(update: Bounds | Progress | Result) -> tuple[float, float | None]:
    """The lower bound and the length of the best plan: in time if the task is timed."""
    if update.duration_bound is None:
        return update.lower_bound, update.makespan
    return update.duration_bound, update.duration


def salvaged(last: Progress, status: Status, message: str) -> Result:
    """What is known of a job that has given no result of its own."""
    shared = Result.__dataclass_fields__.keys() & vars(last).keys()
    known = {name: getattr(last, name) for name in shared}
    if not has_plan(last):  # After a restart, a queued job knows only its plan's length.
        known |= {"makespan": None, "duration": None}
    return Result(status=status, message=message, **known)
