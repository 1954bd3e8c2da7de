"""Work from above: keep most of the best plan's actions, and find the cheapest way to do the rest.

The part that is given up grows while it is searched in vain, and shrinks while it is too hard. Once
it is the whole plan, a search in vain is a proof.
"""

from collections.abc import Callable, Generator
from contextlib import closing
from itertools import islice
from math import ceil
from random import Random

from portfolio.costs.cores import Cores, Incumbent
from portfolio.costs.formula import Formula
from portfolio.trusted.task import Task

_FIRST_SHARE = 0.2
_FIRST_SLICES = 100  # for one neighbourhood
_CLUTTER = 3  # The solver starts anew when it has so many times the variables that it began with.

Timed = tuple[int, int]  # an action and its step


def descend(
    task: Task, build: Callable[[], Formula], best: Incumbent, random: Random
) -> Generator[None, None, None]:
    """It pauses after each slice of work, and ends when no plan is better than the best."""
    shares = dict.fromkeys((_by_time, _by_object), _FIRST_SHARE)
    slices = float(_FIRST_SLICES)
    while True:
        with closing(build()) as formula:
            most = None
            while most is None or formula.variables <= most:
                ranking, before = random.choice([*shares]), best.value
                actions = [(a, time) for time, step in enumerate(best.plan) for a in step]
                random.shuffle(actions)
                actions.sort(key=ranking(task, random.choice(actions), random))
                kept = actions[ceil(shares[ranking] * len(actions)) :]
                with closing(Cores(formula, best, kept)) as cores:
                    most = most or _CLUTTER * formula.variables + 10_000
                    search = cores.search()
                    yield from islice(search, int(slices))
                    finished = next(search, True)
                if finished and not kept:
                    return
                if not finished:
                    shares[ranking] *= 0.85
                    slices *= 1.1
                elif best.value == before:
                    shares[ranking] = min(1.0, shares[ranking] * 1.15)
                yield


def _by_time(task: Task, centre: Timed, random: Random) -> Callable[[Timed], float]:
    """First the actions of the nearest steps."""
    return lambda other: abs(other[1] - centre[1] - 0.25)


def _by_object(task: Task, centre: Timed, random: Random) -> Callable[[Timed], float]:
    """First all the actions that name one object, then those that name another, and so on."""
    ranks: dict[str, float] = {}

    def rank(other: Timed) -> float:
        words = task.actions[other[0]].name[1:-1].split()
        return min(ranks.setdefault(word, random.random()) for word in words[1:] or words)

    return rank
