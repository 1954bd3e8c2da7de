"""The neighbourhoods of a solution: some operations are free, and the others keep their modes and
their order. Each kind grows while its searches end early, and shrinks while they do not."""

from itertools import pairwise
from random import Random

from portfolio.scheduling.encoding import Encoding
from portfolio.scheduling.solver import Solution
from portfolio.scheduling.state import at_least, at_most

FIRST_SHARE, STEP = 0.3, 1.1  # of the operations that are free


class Neighbourhoods:
    def __init__(self, encoding: Encoding, random: Random) -> None:
        self._encoding, self._random = encoding, random
        self._kinds = [self._window, self._window, self._resources, self._scattered]
        self._shares = [FIRST_SHARE] * len(self._kinds)
        self._kind = 0
        resources = range(len(encoding.users))
        tabled = (encoding.users[x] for x in resources if encoding.needs_timetable(x))
        self._timetabled = {option.operation for users in tabled for option, _ in users}

    def choose(self, solution: Solution) -> list[int]:
        """The literals to assume."""
        encoding, starts = self._encoding, solution.starts
        self._kind = self._random.randrange(len(self._kinds))
        size = round(self._shares[self._kind] * len(starts))
        free = set(self._kinds[self._kind](solution, size))
        kept = {
            option
            for options, mode in zip(encoding.options, solution.modes)
            for option in options
            if option.mode == mode and option.operation not in free
        }
        literals = [option.presence for option in kept if option.presence]
        for users in encoding.users:
            line = sorted((x for x, _ in users if x in kept), key=lambda x: starts[x.operation])
            literals += filter(None, map(encoding.before.get, pairwise(line)))
        # Capacities leave no order to keep. Around a window those operations keep their times, but
        # for the unit by which the window must shrink. Elsewhere they may start sooner.
        opens = min((starts[operation] for operation in free), default=0)
        for operation in self._timetabled - free:
            view, start = encoding.starts[operation], starts[operation]
            if self._kinds[self._kind] == self._window:
                start = start - 1 if start > opens else start
                literals.append(at_least(view, start))
            literals.append(at_most(view, start))
        return literals

    def resize(self, larger: bool) -> None:
        """Change the size of the kind that was last chosen."""
        share = self._shares[self._kind] * (STEP if larger else 1 / STEP)
        self._shares[self._kind] = min(1.0, max(share, 1 / (1 + len(self._encoding.starts))))

    def _window(self, solution: Solution, size: int) -> list[int]:
        """Operations that start at about the same time."""
        order = sorted(range(len(solution.starts)), key=solution.starts.__getitem__)
        first = self._random.randint(-size // 2, len(order) - size // 2)
        first = max(0, min(first, len(order) - size))
        return order[first : first + size]

    def _resources(self, solution: Solution, size: int) -> list[int]:
        """The operations of some resources."""
        users = self._random.sample(self._encoding.users, len(self._encoding.users))
        used = (
            x.operation for own in users for x, _ in own if solution.modes[x.operation] == x.mode
        )
        return list(dict.fromkeys(used))[:size]

    def _scattered(self, solution: Solution, size: int) -> list[int]:
        return self._random.sample(range(len(solution.starts)), size)
