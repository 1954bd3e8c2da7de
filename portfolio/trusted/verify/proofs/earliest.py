"""No plan ends before the bound, by the earliest times of atoms and the load on one resource.

`times` says for each atom that it is false before that time, or with null that it never holds.
That is so if each event that may add it needs atoms that come no sooner: the first atom to come too
soon would then have no cause. An invariant counts as such a need, but for atoms that a start may
add: two starts in one happening could be each other's cause.

Each `landmark` is an atom that some action of every plan adds. The plan cannot end before the
first such action can. If there is a `resource`, all those actions take turns on it.

All of this holds whether or not actions overlap themselves.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import inf

from portfolio.trusted.bits import members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import count, fraction, list_of, optional
from portfolio.trusted.timed_task import NEVER, Activity, TimedTask
from portfolio.trusted.verify.deadline import deadline_of
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.ticks.view import users

FIELDS = {
    "times": list_of(optional(fraction)),
    "landmarks": list_of(count),
    "resource": optional(count),
    "load": list_of(count),
}

Time = Fraction | int | float  # The only float is infinity.


def check(task: TimedTask, evidence: Evidence) -> None:
    bound, head, data, *_ = evidence
    require(not data.read(1), "its definitions go on after their first line")
    require(len(head["times"]) == len(task.atoms), "its times do not match the task's atoms")
    atoms = [*head["landmarks"], *head["load"], *filter(None, [head["resource"]])]
    require(all(atom < len(task.atoms) for atom in atoms), "it names an atom that the task lacks")
    if task.goal == NEVER:
        return
    times: list[Time] = [inf if time is None else Fraction(time) for time in head["times"]]
    starts, ends = _check_times(task, times)
    adders = users([x.start.may_add | (x.end.may_add if x.end else 0) for x in task.activities])
    _check_landmarks(task, head["landmarks"], adders)
    shown = max(
        (min((ends[x] for x in adders.get(atom, ())), default=inf) for atom in head["landmarks"]),
        default=0,
    )
    if head["resource"] is not None and head["load"]:
        require(set(head["load"]) <= set(head["landmarks"]), "its load has no landmarks")
        groups = [adders.get(atom, []) for atom in head["load"]]
        shown = max(shown, _load(task, head["resource"], groups, starts))
    if bound is None:
        is_enough = shown == inf or deadline_of(task).is_passed_by(shown)
    else:
        is_enough = shown >= bound
    require(is_enough, f"its proof shows only the bound {shown}")


def _check_times(task: TimedTask, times: list[Time]) -> tuple[list[Time], list[Time]]:
    """Returns the earliest start and end of each activity."""

    def after(atoms: int) -> Time:
        return max((times[atom] for atom in members(atoms)), default=0)

    def allows(atoms: int, time: Time, name: str) -> None:
        require(after(atoms) <= time, f"{name} may add an atom sooner than its times say")

    allows(task.init, 0, "the initial state")
    for time, event in task.fixed:
        allows(event.may_add, time, "a timed literal")
    opened = 0  # An invariant may rest on another start of the same happening.
    for activity in task.activities:
        opened |= activity.start.may_add if activity.end else 0
    starts, ends = [], []
    for activity in task.activities:
        invariant = activity.invariant.true
        end = start = after(activity.start.condition.true | invariant & ~opened)
        allows(activity.start.may_add, start, activity.name)
        if activity.end:
            start = max(start, after(invariant))
            end = max(_sum(start, activity.shortest), after(activity.end.condition.true))
            allows(activity.end.may_add, end, activity.name)
        starts.append(start)
        ends.append(end)
    return starts, ends


def _check_landmarks(task: TimedTask, atoms: list[int], adders: dict[int, list[int]]) -> None:
    """Each is a goal, or all that add an earlier one need it."""
    needed, given = task.goal.true, task.init
    for _, event in task.fixed:
        given |= event.may_add
    for atom in atoms:
        require((needed & ~given) >> atom & 1, f"a plan may have no action for {task.atoms[atom]}")
        common = -1
        for place in adders.get(atom, ()):
            common &= _needs(task.activities[place])
        needed |= common


def _needs(activity: Activity) -> int:
    more = activity.invariant.true | activity.end.condition.true if activity.end else 0
    return activity.start.condition.true | more


def _load(task: TimedTask, atom: int, groups: Sequence[list[int]], starts: list[Time]) -> Time:
    """An action *holds* the atom if its start needs and deletes it. If only the ends of those add
    it, no two of them overlap."""
    shared = f"actions need not take turns on {task.atoms[atom]}"

    def holds(activity: Activity) -> bool:
        return bool((activity.start.condition.true & activity.start.must_delete) >> atom & 1)

    require(not any(event.may_add >> atom & 1 for _, event in task.fixed), shared)
    for activity in task.activities:
        returns = activity.end and activity.end.may_add >> atom & 1
        require(not activity.start.may_add >> atom & 1 and (holds(activity) or not returns), shared)
    places = [place for group in groups for place in group]
    require(all(holds(task.activities[place]) for place in places), shared)
    require(len(set(places)) == len(places), "one action may serve two landmarks of its load")
    if not all(groups):
        return inf
    work = sum(min(task.activities[place].shortest for place in group) for group in groups)
    return _sum(min(starts[place] for place in places), work)


def _sum(time: Time, length: Fraction | int) -> Time:
    return time if time == inf else time + length
