"""The fields of the proof, and the model that they make up. All times in them are whole units."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import (
    count,
    either,
    flag,
    fraction,
    integer,
    list_of,
    one_of,
    optional,
    row,
    text,
)
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.schedule_model import (
    Mode,
    Operation,
    Precedence,
    Resource,
    ScheduleModel,
    Use,
)
from portfolio.trusted.stages import stages_of, with_stage_atoms
from portfolio.trusted.tallies import tallies_of, with_implied_literals
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.structure.levels import check_level
from portfolio.trusted.verify.structure.order import Order
from portfolio.trusted.verify.structure.tokens import Tokens, User
from portfolio.trusted.verify.structure.travel import Places
from portfolio.trusted.verify.structure.windows import Timetable


def _time(value: Any) -> bool:
    """Sums of many such times still fit in 64 bits."""
    return type(value) is int and 0 <= value < 1 << 44


_LITERALS = list_of(integer)  # an atom `n`, or `~n` for its negation
_USE = row(count, count, count, count)
#: Its activities, and then the fields of `Mode`.
_MODE = row(list_of(count), _time, list_of(_USE), list_of(row(_time, optional(_time))), _time)
_DELAYS = list_of(row(count, _time))
FIELDS = {
    "unit": fraction,
    "times": list_of(optional(_time)),  # for each atom
    "landmarks": list_of(row(optional(count), list_of(count))),  # its parent, and its atoms
    "operations": list_of(row(count, list_of(_MODE))),  # its landmark, and its modes
    # An operation, whether times count from its end, the delays of atoms, and those of operations.
    "chains": list_of(row(count, flag, _DELAYS, _DELAYS)),
    "resources": list_of(
        either(
            row(one_of("tokens", "guard"), count, _LITERALS),  # the capacity, and the group
            row(one_of("level"), count, list_of(row(text, integer, integer))),  # and the weights
            # The places, the travel times, the locks, and whether all movers hold the first lock.
            row(one_of("places"), _LITERALS, list_of(list_of(_time)), list_of(_LITERALS), flag),
        )
    ),
}
OPTIONAL_FIELDS = {
    "stages": list_of(text),  # fluents whose values become atoms, after those of the task
    "tallies": list_of(text),  # fluents whose tests imply literals
}


def checked_model(task: TimedTask, head: dict[str, Any]) -> ScheduleModel:
    """The model, in which nothing has a name. Raises `Rejected` unless every row is justified."""
    unit = ratio(Fraction(head["unit"]), 1)
    require(unit > 0, "its unit of time is 0")
    task = _with_numbers_as_literals(
        task, set(head.get("stages", ())), set(head.get("tallies", ()))
    )
    order = Order(task, unit, head["times"])
    landmarks = order.landmarks(head["landmarks"])
    groups: list[set[int]] = []  # the activities of each operation
    operations = []
    listed: list[tuple[int, int, Mode]] = []  # an operation, an activity, and its mode
    for number, (landmark, rows) in enumerate(head["operations"]):
        modes = [_mode(*fields) for _, *fields in rows]
        own = [(number, place, mode) for (places, *_), mode in zip(rows, modes) for place in places]
        groups.append({place for _, place, _ in own})
        require(bool(own), "an operation has no activity")
        require(groups[-1] <= order.activities.keys(), "it lists an activity that cannot occur")
        require(landmark < len(landmarks), "an operation has no landmark")
        require(landmarks[landmark] <= groups[-1], "an operation lacks an activity of its landmark")
        operations.append(Operation("", tuple(modes)))
        listed += own
    require(len({x for _, x, _ in listed}) == len(listed), "it lists an activity twice")

    precedences = []
    tails: dict[int, float] = dict.fromkeys(order.activities, 0)  # by activity
    for before, from_end, delays, lags in head["chains"]:
        require(before < len(groups), "a chain starts at no operation")
        after_it = order.chain(groups[before], bool(from_end), dict(delays))
        for after, lag in lags:
            require(before != after < len(groups), "a chain ends at no other operation")
            least = min(after_it.start(order.activities[x]) for x in groups[after])
            require(lag <= least, "an operation may start sooner than a precedence says")
            precedences.append(Precedence(before, after, lag, bool(from_end)))
        tail = after_it.met(task.goal) if from_end else 0
        for place in groups[before]:
            tails[place] = max(tails[place], tail)

    users: list[list[User]] = [[] for _ in head["resources"]]
    for number, place, mode in listed:
        for use in mode.uses:
            require(use.resource < len(users), "a mode uses a resource that it lacks")
            users[use.resource].append(User(number, place, use))
    tokens = Tokens(task, order.activities)
    releases = {
        place: max(0, order.earliest.start(task.activities[place])) for _, place, _ in listed
    }
    resources = [
        _resource(tokens, unit, fields, its_users, releases, tails)
        for fields, its_users in zip(head["resources"], users)
    ]

    timetable = Timetable(tokens, unit)
    for _, place, mode in listed:
        activity = task.activities[place]
        require(mode.duration * unit <= activity.shortest, f"{activity.name} may take less time")
        require(mode.tail <= tails[place], f"a plan may end sooner after {activity.name}")
        timetable.check(activity, releases[place], mode.windows)
    return ScheduleModel(unit, tuple(operations), tuple(precedences), tuple(resources))


def _with_numbers_as_literals(task: TimedTask, staged: set[str], counted: set[str]) -> TimedTask:
    names = task.fluents
    if staged:
        stages = {x: its for x, its in stages_of(task).items() if names[x] in staged}
        require(len(stages) == len(staged), "a fluent does not go through known stages")
        task = with_stage_atoms(task, stages)
    if counted:
        tallies = {key: its for key, its in tallies_of(task).items() if names[key[0]] in counted}
        require({names[x] for x, _ in tallies} == counted, "a counter may move without limit")
        task = with_implied_literals(task, tallies)
    return task


def _mode(duration: int, uses: list[list[int]], windows: list[list[Any]], tail: int) -> Mode:
    require(len({use[0] for use in uses}) == len(uses), "a mode uses a resource twice")
    require(all(use[1] > 0 for use in uses), "a mode uses nothing of a resource")
    previous: int | None = -1
    for first, last in windows:
        is_next = previous is not None and previous < first and (last is None or first <= last)
        require(is_next, "its windows are not apart and in order")
        previous = last
    return Mode(duration, tuple(Use(*x) for x in uses), tuple((x, y) for x, y in windows), tail)


def _resource(
    tokens: Tokens,
    unit: Number,
    fields: Sequence[Any],
    users: list[User],
    releases: dict[int, float],
    tails: dict[int, float],
) -> Resource:
    """Travel times also raise the releases and the tails of activities."""
    kind, *rest = fields
    if kind == "places":
        literals, times, locks, is_locked = rest
        places = Places(tokens, literals, locks, bool(is_locked))
        places.check_times(times, unit)
        places.check_users(users, len(times))
        origins, homes = places.at_first(len(times)), places.in_goal()
        for _, place, use in users:
            releases[place] = max([releases[place], *(times[x][use.enters] for x in origins)])
            tails[place] = max([tails[place], *(times[use.leaves][x] for x in homes)])
        return Resource("", 1, tuple(tuple(x[: len(times)]) for x in times))
    capacity, hint = rest
    require(not any(x.use.enters or x.use.leaves for x in users), "a resource has no places")
    if kind == "tokens":
        tokens.check_users(tokens.group(hint, capacity), users)
    elif kind == "guard":
        tokens.check_guards(hint, capacity, users)
    else:
        check_level(tokens.task, tokens.activities, hint, capacity, users)
    return Resource("", capacity)
