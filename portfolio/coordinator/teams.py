"""Send the workers of a cooperative member to horizons, and to cubes of those."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from portfolio.coordinator.cubes import Cubes, Literals
from portfolio.protocol import Cube, Query, Split

#: Workers for each cube. In a team too small for two cubes, sharing alone does better.
CUBE_TEAM = 2


class Teams:
    def __init__(self, cubes: dict[int, Cubes]) -> None:
        """`cubes` holds the horizons that are split. This adds to it."""
        self._split = cubes
        self._offers: dict[int, dict[Cube, int]] = defaultdict(dict)  # by horizon

    def offered(self, split: Split) -> None:
        self._offers[split.horizon].setdefault(split.cube, split.variable)

    def queries(self, held: Sequence[Query | None], horizons: Sequence[int]) -> list[Query]:
        """A query for each worker, so that the horizons get one worker for each time that they
        are named. As many as can keep the one that they hold."""
        free, teams = Counter(horizons), defaultdict[int, list[int]](list)
        moving = []
        for place, query in enumerate(held):
            if query and free[query.horizon]:
                free[query.horizon] -= 1
                teams[query.horizon].append(place)
            else:
                moving.append(place)
        for place, horizon in zip(moving, free.elements()):
            teams[horizon].append(place)
        for horizon in self._offers.keys() - teams.keys():
            del self._offers[horizon]
        queries = {}
        for horizon, team in teams.items():
            cubes = [(q.cube if (q := held[x]) and q.horizon == horizon else None) for x in team]
            for place, cube in zip(team, self._cubes(horizon, cubes)):
                queries[place] = Query(horizon, cube=cube)
        return [queries[place] for place in range(len(held))]

    def _cubes(self, horizon: int, held: list[Cube | None]) -> Sequence[Cube | None]:
        """Each open cube gets an even part of the team. While there are workers to spare, the
        largest cube that is known to be hard is split."""
        offers, cubes = self._offers[horizon], self._split.get(horizon)
        wanted = len(held) // CUBE_TEAM
        if cubes is None:
            whole = next((cube for cube in offers if not cube.literals), None)
            if whole is None or wanted < 2:
                return [None] * len(held)
            cubes = self._split[horizon] = Cubes(whole.formula)
        for cube in sorted(offers, key=lambda cube: len(cube.literals)):
            if cube.formula != cubes.formula or cube.literals not in cubes.open:
                del offers[cube]
            elif len(cubes.open) < wanted:
                cubes.split(cube.literals, offers.pop(cube))
        least, extra = divmod(len(held), len(cubes.open))
        counts = dict.fromkeys(cubes.open, 0)
        given: dict[int, Literals] = {}
        for place, kept in enumerate(held):
            count = counts.get(kept.literals) if kept else None
            if kept and count is not None and count < least + bool(extra):
                given[place] = kept.literals
                counts[kept.literals] += 1
                extra -= count == least
        for place in range(len(held)):
            if place not in given:
                given[place] = min(counts, key=counts.__getitem__)
                counts[given[place]] += 1
        return [Cube(cubes.formula, given[place]) for place in range(len(held))]
