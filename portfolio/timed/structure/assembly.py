"""Put the model together from its parts, and leave out those that add nothing."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

from portfolio.timed.earliest import earliest
from portfolio.timed.structure.chains import Chain, find_chains
from portfolio.timed.structure.found import Structure
from portfolio.timed.structure.holdings import Candidate
from portfolio.timed.structure.landmarks import Landmark, disjoint, find_landmarks
from portfolio.timed.structure.levels import levels
from portfolio.timed.structure.pools import pooled
from portfolio.timed.structure.steps import Literals, Steps
from portfolio.timed.structure.sweep import Swept, sweep
from portfolio.timed.structure.tokens import find_groups, guarded_machines, machines
from portfolio.timed.structure.travel import Router, Traveller, travellers, visits
from portfolio.timed.structure.windows import Timetable
from portfolio.trusted.bits import mask
from portfolio.trusted.numbers import Number
from portfolio.trusted.schedule_model import (
    Mode,
    Operation,
    Precedence,
    Resource,
    ScheduleModel,
    Use,
)
from portfolio.trusted.timed_task import NEVER, TimedTask
from portfolio.trusted.verify.structure import checked_model

#: The search takes about a second for every 10,000 activities, however little it finds.
_FEW_ACTIVITIES, _MOST_ACTIVITIES = 3_000, 40_000
#: With more activities than this for each that serves the goal, operations are too small a part
#: of the task. Robots on a large floor are like that.
_MOST_FOR_EACH_GOAL_ACTIVITY = 100


def find_structure(task: TimedTask) -> Structure | None:
    """None if the model would say no more than the bound of `earliest`."""
    if task.goal == NEVER or not _is_worth_a_search(task):
        return None
    steps = Steps(task)
    given = [(time // steps.unit, x) for time, half in steps.fixed for x in half.makes]
    swept = sweep(steps.all, steps.new, given, 0)
    steps.keep(swept.starts)
    landmarks = find_landmarks(steps)
    if not landmarks or not all(landmark.places for landmark in landmarks):
        return None
    chosen = disjoint(landmarks)
    groups = find_groups(steps, _owners(landmarks, chosen))
    locks = machines(steps, groups)
    moving = list(travellers(steps, groups, locks))
    moving = [x for x in moving if not any(x.places < other.places for other in moving)]
    candidates = list(locks.values())
    for find in guarded_machines, levels:
        candidates += find(steps, _owners(landmarks, chosen))
    chosen = _without_moves(steps, landmarks, chosen, moving, locks, candidates)
    owners = _owners(landmarks, chosen)
    router = Router(steps)
    routes = list(_routes(steps, router, moving, locks, owners))
    operations = [landmarks[number].places for number in chosen]
    chains = find_chains(steps, operations, swept)
    tails = {chain.operation: chain.tail for chain in chains if chain.from_end}
    timetable = Timetable(steps)
    modes = {}
    for place, owner in owners.items():
        step, tail = steps.all[place], max(tails.get(owner, 0), router.tails[place])
        windows = timetable.windows(step, max(swept.starts[place], router.releases[place]))
        modes[place] = Mode(step.duration, (), windows, tail)
    candidates = _binding(routes + candidates, owners, _earlier(chains))
    candidates = pooled(candidates, {place: (owners[place], modes[place]) for place in owners})
    if not (
        candidates or _shows_more(task, steps.unit, [[modes[x] for x in its] for its in operations])
    ):
        return None
    for number, candidate in enumerate(candidates):
        for place, holding in candidate.holders.items():
            modes[place] = modes[place]._replace(uses=(*modes[place].uses, Use(number, *holding)))
    structure = _structure(steps, swept, landmarks, chosen, modes, chains, candidates)
    # A wrong row would be a wrong "optimal", so it is checked even if nobody wants a certificate.
    checked_model(task, structure.head)
    return structure


def _is_worth_a_search(task: TimedTask) -> bool:
    size = len(task.activities)
    if not _FEW_ACTIVITIES < size <= _MOST_ACTIVITIES:
        return size <= _FEW_ACTIVITIES
    (true, false), fluents = task.goal.mentioned(), set(task.goal.fluents())
    serving = sum(
        any(event.may_add & true or event.may_delete & false for event in activity.events)
        or bool(fluents and fluents.intersection(x.fluent for x in activity.changes))
        for activity in task.activities
    )
    return size <= serving * _MOST_FOR_EACH_GOAL_ACTIVITY


def _owners(landmarks: Sequence[Landmark], chosen: Sequence[int]) -> dict[int, int]:
    """The operation of each step that has one."""
    return {place: n for n, number in enumerate(chosen) for place in landmarks[number].places}


def _without_moves(
    steps: Steps,
    landmarks: Sequence[Landmark],
    chosen: list[int],
    moving: Sequence[Traveller],
    locks: Mapping[Literals, Candidate],
    candidates: Sequence[Candidate],
) -> list[int]:
    """A landmark that only brings a machine to where others work is covered by the travel times."""
    holdings: dict[int, list[Candidate]] = defaultdict(list)
    for candidate in candidates:
        for place in candidate.holders:
            holdings[place].append(candidate)
    owners = _owners(landmarks, chosen)
    covered: set[int] = set()
    for traveller in moving:
        own = [locks.get(traveller.places), locks.get(traveller.lock or frozenset())]
        moves = {
            place
            for place in traveller.movers & owners.keys()
            if steps.all[place].makes & landmarks[chosen[owners[place]]].literals
            <= traveller.places
            and all(any(x is other for other in own) for x in holdings[place])
        }
        if moves:
            others = {place: owner for place, owner in owners.items() if place not in moves}
            visited, _ = visits(steps, traveller, locks, others)
            if len({others[place] for place in visited}) > 1:
                reached = {enters for enters, _ in visited.values()} | steps.goal.literals
                covered.update(x for x in moves if steps.all[x].makes & traveller.places <= reached)
    return [
        number for number in chosen if not covered.issuperset(landmarks[number].places)
    ] or chosen


def _routes(
    steps: Steps,
    router: Router,
    moving: Sequence[Traveller],
    locks: Mapping[Literals, Candidate],
    owners: Mapping[int, int],
) -> Iterator[Candidate]:
    for traveller in moving:
        visited, needed = visits(steps, traveller, locks, owners)
        is_shared = len({owners[place] for place in visited}) > 1
        # If operations make all the moves, their precedences and machines cover the times.
        is_covered = traveller.movers <= visited.keys() and _is_acyclic(traveller)
        if is_shared and not is_covered and (route := router.candidate(traveller, visited, needed)):
            yield route


def _shows_more(task: TimedTask, unit: Number, operations: Sequence[Sequence[Mode]]) -> bool:
    """Whether the operations, without any resource, give more than the first bound does."""
    if any([last for _, last in x.windows] != [None] for modes in operations for x in modes):
        return True
    ends = (min(x.windows[0][0] + x.duration + x.tail for x in modes) for modes in operations)
    first = earliest(task).bound
    return first is not None and max(ends) * unit > first


def _is_acyclic(traveller: Traveller) -> bool:
    try:
        TopologicalSorter(traveller.arcs).prepare()
    except CycleError:
        return False
    return True


def _earlier(chains: Sequence[Chain]) -> dict[int, int]:
    """For each operation, the set of those that end before it starts."""
    direct: dict[int, list[int]] = defaultdict(list)
    for chain in chains:
        for after in chain.lags if chain.from_end else ():
            direct[after].append(chain.operation)
    earlier: dict[int, int] = defaultdict(int)
    with suppress(CycleError):  # Then there is no plan, as the solver will find.
        for operation in TopologicalSorter(direct).static_order():
            for before in direct.get(operation, ()):
                earlier[operation] |= earlier[before] | 1 << before
    return earlier


def _binding(
    candidates: Sequence[Candidate], owners: Mapping[int, int], earlier: Mapping[int, int]
) -> list[Candidate]:
    """Those that can keep an operation waiting, with only the holders that are operations."""
    kept: list[Candidate] = []
    for candidate in candidates:
        holders = {place: x for place, x in candidate.holders.items() if place in owners}
        demands: dict[int, int] = defaultdict(int)
        for place, holding in holders.items():
            demands[owners[place]] = max(demands[owners[place]], holding.amount)
        if not candidate.travel:
            users = mask(demands)
            ordered = sum((earlier[x] & users).bit_count() for x in demands)
            if 2 * ordered == len(demands) * (len(demands) - 1):
                continue
            if sum(demands.values()) <= candidate.capacity:
                continue
            if any(x.capacity == 1 and holders.keys() <= x.holders.keys() for x in kept):
                continue
        kept.append(candidate._replace(holders=holders))
    return kept


def _structure(
    steps: Steps,
    swept: Swept,
    landmarks: Sequence[Landmark],
    chosen: Sequence[int],
    modes: Mapping[int, Mode],
    chains: Sequence[Chain],
    candidates: Sequence[Candidate],
) -> Structure:
    """Steps that look alike in the model become one mode."""
    alternatives: list[dict[Mode, list[int]]] = []
    for number in chosen:
        alternatives.append({})
        for place in landmarks[number].places:
            alternatives[-1].setdefault(modes[place], []).append(place)
    names = [steps.all[landmarks[number].places[0]].activity.name for number in chosen]
    precedences = [
        Precedence(chain.operation, after, lag, chain.from_end)
        for chain in chains
        for after, lag in chain.lags.items()
    ]
    model = ScheduleModel(
        steps.unit,
        tuple(Operation(name, tuple(found)) for name, found in zip(names, alternatives)),
        tuple(precedences),
        tuple(Resource(x.name, x.capacity, x.travel) for x in candidates),
    )
    times = {_atom(literal): time for literal, time in swept.times.items()}
    head: dict[str, Any] = {
        "unit": str(steps.unit),
        "stages": [steps.task.fluents[fluent] for fluent in steps.stages],
        "tallies": sorted({steps.task.fluents[fluent] for fluent, _ in steps.tallies}),
        "times": [times.get(atom) for atom in range(len(steps.task.atoms))],
        "landmarks": [(x.parent, sorted(map(_atom, x.literals))) for x in landmarks],
        "operations": [
            (number, [(places, *mode) for mode, places in found.items()])
            for number, found in zip(chosen, alternatives)
        ],
        "chains": [
            (
                chain.operation,
                int(chain.from_end),
                [(_atom(literal), delay) for literal, delay in chain.delays.items()],
                list(chain.lags.items()),
            )
            for chain in chains
        ],
        "resources": [candidate.hint for candidate in candidates],
    }
    places = [list(found.values()) for found in alternatives]
    return Structure(steps, model, json.loads(json.dumps(head)), places, candidates)


def _atom(literal: int) -> int:
    return max(literal, ~literal)
