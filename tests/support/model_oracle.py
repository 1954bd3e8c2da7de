"""A brute force for tiny scheduling problems that tries every order, so times may be large."""

from itertools import permutations, product

from tests.support.schedule_oracle import is_solution


def _overloaded(model, chosen, starts, time):
    """Whether a resource is over its capacity then. `starts` may lack some operations."""
    loads = [0] * len(model.resources)
    for number, start in starts.items():
        for use in chosen[number].uses:
            if start <= time < start + chosen[number].duration:
                loads[use.resource] += use.amount
    return any(load > resource.capacity for load, resource in zip(loads, model.resources))


def _ready(model, chosen, starts, one, other):
    """When each machine with travel times can be at `other`, if that comes after `one`."""
    return [
        starts[one] + chosen[one].duration + travel[first.leaves][second.enters]
        for first, second in product(chosen[one].uses, chosen[other].uses)
        if first.resource == second.resource and (travel := model.resources[first.resource].travel)
    ]


def _released(precedence, chosen, starts):
    before, _, lag, from_end = precedence
    return starts[before] + lag + (chosen[before].duration if from_end else 0)


def _in_window(mode, start):
    return any(first <= start and (last is None or start <= last) for first, last in mode.windows)


def makespan(model, starts, modes):
    """None unless it is a solution."""
    chosen = [operation.modes[mode] for operation, mode in zip(model.operations, modes)]
    ends = [start + mode.duration + mode.tail for start, mode in zip(starts, chosen)]
    return max(ends, default=0) if is_solution(model, starts, modes) else None


def _earliest(model, chosen, order):
    """Each operation starts as early as it can, but not before the one before it."""
    starts, time = {}, 0
    for number in order:
        mode = chosen[number]
        waits = [x for x in model.precedences if x.after == number and x.before in starts]
        times = [time, *(_released(x, chosen, starts) for x in waits)]
        times += [x for one in starts for x in _ready(model, chosen, starts, one, number)]
        later = [first for first, _ in mode.windows]
        later += [start + chosen[one].duration for one, start in starts.items()]
        for time in sorted({max(*times, x) for x in later}):
            if _in_window(mode, time) and not _overloaded(
                model, chosen, starts | {number: time}, time
            ):
                starts[number] = time
                break
        else:
            return None
    return [starts[number] for number in range(len(chosen))]


def best_solution(model):
    """The least makespan with its starts and modes, or None."""
    found = []
    for modes in product(*(range(len(operation.modes)) for operation in model.operations)):
        chosen = [operation.modes[mode] for operation, mode in zip(model.operations, modes)]
        for order in permutations(range(len(chosen))):
            starts = _earliest(model, chosen, order)
            if starts is not None and (length := makespan(model, starts, modes)) is not None:
                found.append((length, starts, modes))
    return min(found, default=None)
