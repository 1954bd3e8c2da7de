"""Min-max vehicle routing: give each stop to an agent, so that the longest route is shortest."""

from collections.abc import Sequence
from typing import Any, NamedTuple

Matrix = list[list[int]]
Routes = list[list[int]]  # for each agent, its stops in order. Stops count from 1.

#: The entry for what an agent cannot do. The sum of two entries fits in 32 bits with a sign.
FAR = (1 << 30) - 1


class Routing(NamedTuple):
    #: For each kind of agent, the least time from having done one stop to having done another.
    #: Row 0 is from its start, and column 0 has the least time that remains until the plan's end.
    matrices: list[Matrix]
    kinds: list[int]  # of each agent

    @property
    def stops(self) -> int:
        return len(self.matrices[0]) - 1

    def longest(self, routes: Routes) -> int:
        return max(length(self.matrices[kind], route) for kind, route in zip(self.kinds, routes))

    def among(self, stops: Sequence[int]) -> "Routing":
        """The problem with only these stops."""
        nodes = [0, *stops]
        matrices = [[[matrix[i][j] for j in nodes] for i in nodes] for matrix in self.matrices]
        return Routing(matrices, self.kinds)


class Bound(NamedTuple):
    """Some route has at least this length, even if only these stops are visited."""

    length: int
    stops: Sequence[int]
    fields: dict[str, Any]  # of the proof
    data: Sequence[Any] = ()  # arrays, which follow the proof's first line


def length(matrix: Matrix, route: list[int]) -> int:
    """What remains after a stop may outlast the rest of the route."""
    if not route:
        return matrix[0][0]
    time = longest = last = 0
    for stop in route:
        time += matrix[last][stop]
        last = stop
        if time + matrix[stop][0] > longest:
            longest = time + matrix[stop][0]
    return longest
