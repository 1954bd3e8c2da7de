"""Find the agents of a timed task: sets of atoms, their *places*, along which one token travels.

trusted/verify/tours/agent.py defines moves, locks and visits, and says why they are sound. A
literal is an atom `n`, or `~n` for its negation.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from portfolio.trusted.bits import lowest, mask, members
from portfolio.trusted.timed_task import Activity, Event, TimedTask

#: With fewer places, an agent has no order of visits to choose.
LEAST_PLACES = 3


class Agent(NamedTuple):
    places: int  # a set of atoms
    start: int
    depot: int | None  # where the goal wants it
    moves: dict[int, tuple[int, int]]  # the source and the target, by the activity's number
    vanishes: bool  # No place is true while it moves.
    #: The locks that all its moves hold, if it does not vanish. Otherwise, those that they need.
    move_locks: frozenset[int]


def signed(true: int, false: int) -> list[int]:
    return members(true) + [~atom for atom in members(false)] if false else members(true)


def made_by(event: Event) -> list[int]:
    """The literals that it may turn from false to true."""
    return signed(event.may_add & ~event.condition.true, event.may_delete & ~event.condition.false)


def taken_by(activity: Activity) -> list[int]:
    """The literals that the start of a durative activity needs and falsifies."""
    if not activity.end:
        return []
    start = activity.start
    return signed(
        start.condition.true & start.must_delete, start.condition.false & start.always.add
    )


def find_locks(task: TimedTask) -> frozenset[int]:
    """The literals that only come back when an activity that has taken them ends."""
    locks: set[int] = set()
    spoilt = {literal for _, event in task.fixed for literal in made_by(event)}
    for activity in task.activities:
        spoilt.update(made_by(activity.start))
        if activity.end:
            taken = taken_by(activity)
            locks.update(taken)
            spoilt.update(literal for literal in made_by(activity.end) if literal not in taken)
    return frozenset(locks - spoilt)


def find_agents(task: TimedTask, groups: list[list[int]], locks: frozenset[int]) -> list[Agent]:
    given = 0
    for _, event in task.fixed:
        given |= event.may_add
    made = [_made(activity) for activity in task.activities]
    makers: dict[int, list[int]] = defaultdict(list)
    for number, atoms in enumerate(made):
        for atom in members(atoms):
            makers[atom].append(number)
    agents = []
    for group in groups:
        places = mask(group)
        if (places & task.init).bit_count() == 1 and not places & given:
            targets = {number: made[number] & places for atom in group for number in makers[atom]}
            if agent := _agent(task, places, targets, locks):
                agents.append(agent)
    return agents


def name_of(task: TimedTask, agent: Agent) -> str:
    """The objects that all its places mention, or else their predicate."""
    words = [task.atoms[place][1:-1].split() for place in members(agent.places)]
    common = [word for word in words[0][1:] if all(word in other for other in words)]
    return " ".join(common) or Counter(other[0] for other in words).most_common(1)[0][0]


def _made(activity: Activity) -> int:
    start, end = activity.start, activity.end
    late = end.may_add & ~(end.condition.true | activity.invariant.true) if end else 0
    return start.may_add & ~start.condition.true | late


def guess_groups(task: TimedTask) -> Iterator[list[int]]:
    """Guesses at sets of places: the components of "an activity trades this atom for that one".
    Where it trades several, atoms are paired with those whose names are most like theirs."""
    words = [name[1:-1].split() for name in task.atoms]

    def likeness(one: int, other: int) -> tuple[bool, int]:
        return words[one][0] == words[other][0], sum(map(str.__eq__, words[one], words[other]))

    neighbours: dict[int, set[int]] = defaultdict(set)
    for activity in task.activities:
        atoms = _made(activity)
        needed = activity.start.condition.true | activity.invariant.true
        deleted = activity.start.must_delete | activity.events[-1].must_delete
        sources, targets = members(needed & deleted & ~atoms), members(atoms & ~needed)
        for source in sources if targets else ():
            target = max(targets, key=lambda atom: likeness(source, atom))
            if source == max(sources, key=lambda atom: likeness(atom, target)):
                neighbours[source].add(target)
                neighbours[target].add(source)
    seen: set[int] = set()
    for first in members(task.init):
        if first in neighbours and first not in seen:
            group = [first]
            seen.add(first)
            for atom in group:
                group += neighbours[atom] - seen
                seen |= neighbours[atom]
            if len(group) >= LEAST_PLACES:
                yield group


def _agent(
    task: TimedTask, places: int, targets: dict[int, int], locks: frozenset[int]
) -> Agent | None:
    """`targets` has the places that each activity may make true, if there are any."""
    moves, vanishes = {}, True
    held = needed = locks
    for number, target in sorted(targets.items()):
        activity = task.activities[number]
        start, invariant = activity.start, activity.invariant
        sources = start.condition.true & start.must_delete & places
        if not sources or (activity.end and start.may_add & ~start.condition.true & places):
            vanishes = False
            gone = start.must_delete | activity.events[-1].must_delete | target
            sources = (start.condition.true | invariant.true & ~target) & gone & places
        if not sources or target.bit_count() > 1:
            return None
        moves[number] = lowest(sources), lowest(target)
        if needed:
            held = held.intersection(taken_by(activity))
            needed = needed.intersection(
                signed(
                    start.condition.true | invariant.true, start.condition.false | invariant.false
                )
            )
    if not (vanishes or held) or not any(task.activities[number].shortest for number in moves):
        return None
    depot = lowest(task.goal.true & places) if task.goal.true & places else None
    first = lowest(task.init & places)
    return Agent(places, first, depot, moves, vanishes, needed if vanishes else held)
