"""Small random scheduling problems with every feature of the model, and their optima by trying all
starts and modes."""

from itertools import combinations
from random import Random

from portfolio.trusted.schedule_model import (
    Mode,
    Operation,
    Precedence,
    Resource,
    ScheduleModel,
    Use,
)


def is_solution(model, starts, modes):
    """The lists may cover only the first operations."""
    chosen = [operation.modes[mode] for operation, mode in zip(model.operations, modes)]
    ends = [start + mode.duration for start, mode in zip(starts, chosen)]
    for start, mode in zip(starts, chosen):
        if not any(a <= start and (b is None or start <= b) for a, b in mode.windows):
            return False
    for before, after, lag, from_end in model.precedences:
        is_placed = max(before, after) < len(starts)
        if is_placed and starts[after] < (ends if from_end else starts)[before] + lag:
            return False
    for place, (_, capacity, travel) in enumerate(model.resources):
        uses = [
            (x, use) for x, mode in enumerate(chosen) for use in mode.uses if use.resource == place
        ]
        for time in starts:
            if sum(use.amount for x, use in uses if starts[x] <= time < ends[x]) > capacity:
                return False
        for (x, one), (y, two) in combinations(uses if travel else (), 2):
            is_first = starts[y] >= ends[x] + travel[one.leaves][two.enters]
            if not is_first and starts[x] < ends[y] + travel[two.leaves][one.enters]:
                return False
    return True


def optimum(model, latest=45):
    """The least makespan of the solutions that end by `latest`, or None."""
    best = latest + 1

    def extend(starts, modes, makespan):
        nonlocal best
        if len(starts) == len(model.operations):
            best = makespan
            return
        for place, mode in enumerate(model.operations[len(starts)].modes):
            for start in range(latest + 1):
                end = max(makespan, start + mode.duration + mode.tail)
                if end >= best:
                    break
                if is_solution(model, [*starts, start], [*modes, place]):
                    extend([*starts, start], [*modes, place], end)

    for best in range(1, latest + 2):  # Rising limits keep the search small.
        limit = best
        extend([], [], 0)
        if best < limit:
            return best
    return None


def random_model(seed, operations=4, longest=3, oddities=0.2):
    """`oddities` is the chance of each window, lag, tail and so on."""
    random = Random(seed)

    def sometimes(highest):
        return random.randint(1, highest) if random.random() < oddities else 0

    def resource(name):
        if random.random() < 0.3:
            travel = tuple(tuple(random.randint(0, longest) for _ in "abc") for _ in "abc")
            return Resource(name, 1, travel)
        return Resource(name, random.choice([1, 1, 2, 3, 5]))

    def use(place):
        capacity = resources[place].capacity
        amount = random.randint(1, capacity) + (random.random() < oddities / 10)
        return Use(place, amount, random.randrange(3), random.randrange(3))

    def windows():
        if not sometimes(1):
            return ((0, None),)
        times = sorted(random.sample(range(operations * longest), 4))
        both = (times[0], times[1]), (times[2], random.choice([None, times[3]]))
        return both[: random.choice([0, 1, 1, 2, 2, 2, 2, 2])]

    def mode():
        used = random.sample(range(len(resources)), random.randint(1, min(2, len(resources))))
        duration = 0 if random.random() < oddities / 2 else random.randint(1, longest)
        return Mode(duration, tuple(map(use, used)), windows(), sometimes(longest))

    def precedence():
        pair = sorted(random.sample(range(operations), 2), reverse=random.random() < oddities / 2)
        return Precedence(*pair, sometimes(longest), not sometimes(1))

    resources = tuple(resource(f"r{x}") for x in range(random.randint(1, 3)))
    modes = [tuple(mode() for _ in range(random.choice([1, 1, 2, 3]))) for _ in range(operations)]
    return ScheduleModel(
        1,
        tuple(Operation(f"o{place}", own) for place, own in enumerate(modes)),
        tuple(precedence() for _ in range(random.randrange(operations))),
        resources,
    )


def job_shop(seed, jobs, machines, longest=20):
    random = Random(seed)
    routes = [x for _ in range(jobs) for x in random.sample(range(machines), machines)]
    modes = [Mode(random.randint(1, longest), (Use(machine),)) for machine in routes]
    return ScheduleModel(
        1,
        tuple(Operation(f"o{place}", (mode,)) for place, mode in enumerate(modes)),
        tuple(Precedence(x - 1, x) for x in range(len(modes)) if x % machines),
        tuple(Resource(f"m{x}") for x in range(machines)),
    )
