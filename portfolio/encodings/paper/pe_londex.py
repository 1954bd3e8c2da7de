"""SP06L: PE with long-distance mutexes between facts (Chen, Huang, Xing and Zhang, 2009).

A variable makes one transition a step. So if its domain transition graph has no path from f to g
shorter than r, then g cannot hold fewer than r steps after f.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.core.base import Placed, Settings
from portfolio.encodings.paper.pe import Levelled, Pe, levelled
from portfolio.encodings.paper.sas import ANY, Sas, sas_view


class PeLondex(Pe):
    def __init__(self, analysis: Analysis, settings: Settings) -> None:
        super().__init__(analysis, settings)
        far = list(distant_atoms(sas_view(analysis)))
        self.reach = max((distance - 1 for _, _, distance in far), default=0)
        self.long_distance = levelled("londex", self.londex(far))

    @classmethod
    def estimate(cls, analysis: Analysis, settings: Settings) -> int:
        gaps = sum(distance - 1 for _, _, distance in distant_atoms(sas_view(analysis)))
        return super().estimate(analysis, settings) + gaps

    def londex(self, far: list[tuple[int, int, int]]) -> Levelled:
        """For a block whose last state, `reach` steps after its first, is the layer's."""
        level, width = self.graph.fact_level, self.width
        for source, target, distance in far:
            now = -self.fact[target] - self.reach * width
            for gap in range(1, distance):
                then = -self.fact[source] - (self.reach - gap) * width
                yield max(level[source] + gap, level[target]), (then, now)

    def layer(self, time: int) -> Iterable[Placed]:
        yield from super().layer(time)
        # A clause's level is at least its gap, so none reaches back beyond the initial state.
        yield self.long_distance.at((time - self.reach) * self.width, time)


def distant_atoms(sas: Sas) -> Iterator[tuple[int, int, int]]:
    """Two atoms of one variable, and the distance from the first to the second, if above one.

    Where there is no path, the distance is given as the variable's number of atoms.
    That keeps the size of a layer independent of the horizon.
    """
    edges: dict[tuple[int, int], set[int]] = defaultdict(set)
    for t in sas.transitions:
        edges[t.variable, t.source].add(t.target)
    for variable, atoms in enumerate(sas.variables):
        for source, atom in enumerate(atoms):
            distances = {source: 0}
            frontier = (edges[variable, source] | edges[variable, ANY]) - {source}
            distance = 1
            while frontier:
                distances.update(dict.fromkeys(frontier, distance))
                if len(distances) - (len(atoms) in distances) == len(atoms):
                    break  # only "none of them" can be left
                after = {value for x in frontier for value in edges[variable, x]}
                frontier = after - distances.keys()
                distance += 1
            for target, other in enumerate(atoms):
                if distances.get(target, len(atoms)) > 1:
                    yield atom, other, distances.get(target, len(atoms))
