"""Choose patterns by refinement: add a variable on which the abstract plan fails in the task.

The idea is from Rovner, Sievers and Helmert's counterexample-guided pattern selection.
"""

from random import Random

import numpy as np

from portfolio.search.optimal.projection import Projection, TooLarge
from portfolio.search.optimal.variables import ANY, Numbers, Variables

_MOST_VARIABLES = 20


class Patterns:
    def __init__(self, variables: Variables, rng: Random) -> None:
        self._variables, self._rng = variables, rng
        self._known: dict[tuple[int, ...], Projection] = {}
        self.effort = 0

    def refined(self, goal: int, costs: Numbers, room: int, alone: bool) -> Projection | None:
        """The last projection with at most `room` states and edges, starting from a goal variable.

        With `alone`, it takes in no further goal for being unmet.
        """
        best = self._project((goal,), room)
        barred: set[int] = set()
        while best and len(best.pattern) < _MOST_VARIABLES:
            sizes = self._variables.sizes
            barred.update(v for v, size in enumerate(sizes) if size * best.size > room)
            flaws = self._flaws(best, costs, barred, alone)
            if not flaws:
                break
            variable = self._rng.choice(flaws)
            if larger := self._project(tuple(sorted((*best.pattern, variable))), room):
                best = larger
            elif 4 * best.edges > room:
                break
            else:
                barred.add(variable)
                room -= room // 4
        return best

    def forget(self) -> None:
        self._known.clear()

    def _project(self, pattern: tuple[int, ...], room: int) -> Projection | None:
        if pattern in self._known:
            return self._known[pattern]
        try:
            projection = Projection(self._variables, pattern, room)
        except TooLarge:
            self.effort += 60_000 + 10 * room
            return None
        self.effort += 3 * projection.effort
        if projection.edges < 5000:
            self._known[pattern] = projection
        return projection

    def _flaws(self, view: Projection, costs: Numbers, barred: set[int], alone: bool) -> list[int]:
        variables = self._variables
        self.effort += view.effort
        heeded = np.ones((len(variables.all), 1), np.bool_)
        heeded[[*barred, *view.pattern]] = False
        state = variables.init
        for actions in view.plan(costs):
            pre = variables.pre[:, actions[:200]]
            self.effort += 6000 + pre.size
            unmet = (pre != ANY) & (pre != state[:, None]) & heeded
            counts = unmet.sum(axis=0)
            nearest = self._rng.choice(np.flatnonzero(counts == counts.min()).tolist())
            if counts[nearest]:
                return [int(variable) for variable in np.flatnonzero(unmet[:, nearest])]
            post = variables.post[:, actions[nearest]]
            state = np.where(post != ANY, post, state)
        goals = () if alone else variables.goal.items()
        return [v for v, value in goals if state[v] != value and heeded[v, 0]]
