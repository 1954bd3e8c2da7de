"""What every encoding provides, and the blocks of clauses that it is made of.

An encoding builds the clauses of one step once. Each further step is the same block, with every
variable moved by an offset.
"""

from abc import ABC, abstractmethod
from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import chain
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple, TypeVar

from portfolio.analysis.analysis import Analysis

Clause = Sequence[int]
Settings = Mapping[str, Any]
T = TypeVar("T")


def moved(literal: int, offset: int) -> int:
    """A DIMACS literal with `offset` added to its variable."""
    return literal + offset if literal > 0 else literal - offset


class Block:
    """Non-empty clauses over DIMACS literals, packed so that moving them costs no Python loop.

    `label` names their class in `analyze`. With `levels`, a clause is left out of the layers
    before its level.
    """

    def __init__(
        self, label: str, clauses: Iterable[Clause], levels: Iterable[int] | None = None
    ) -> None:
        self.label = label
        self._flat: dict[int, list[int]] = defaultdict(list)
        self._levels: dict[int, list[int]] = defaultdict(list)
        flat = self._flat
        if levels is None:
            for clause in clauses:
                flat[len(clause)] += clause
        else:
            for level, clause in sorted(zip(levels, clauses), key=itemgetter(0)):
                flat[len(clause)] += clause
                self._levels[len(clause)].append(level)
        if 0 in flat:
            raise ValueError(f"an empty clause in class {label}")

    @cached_property
    def span(self) -> int:
        """The highest variable."""
        return max((max(max(flat), -min(flat)) for flat in self._flat.values()), default=0)

    def _size(self, width: int, level: int) -> int:
        """How many literals the clauses of this width have at this level."""
        levels = self._levels.get(width)
        return width * bisect_right(levels, level) if levels else len(self._flat[width])

    @cached_property
    def arrays(self) -> list[tuple[int, "array[int]"]]:
        """Each width with its clauses end to end, for kernels. Levels are not heeded."""
        return [(width, array("i", flat)) for width, flat in sorted(self._flat.items())]

    def at(self, offset: int, level: int = 1 << 30) -> "Placed":
        return Placed(self, offset, level)


class Placed(NamedTuple):
    """A block with `offset` added to each variable."""

    block: Block
    offset: int
    level: int

    def size(self) -> tuple[int, int]:
        """The numbers of clauses and of literals."""
        sizes = {width: self.block._size(width, self.level) for width in self.block._flat}
        return sum(size // width for width, size in sizes.items()), sum(sizes.values())

    def clauses(self) -> Iterator[tuple[int, ...]]:
        last = self.offset + self.block.span
        moved = self.through([*range(self.offset, last + 1), *range(-last, -self.offset)])
        return chain.from_iterable(zip(*[iter(flat)] * width) for width, flat in moved)

    def through(self, table: list[T]) -> Iterator[tuple[int, tuple[T, ...]]]:
        """Each width, and its clauses' literals as `table` has them: negative ones from its end."""
        for width, flat in sorted(self.block._flat.items()):
            if self.block._levels:
                flat = flat[: self.block._size(width, self.level)]
            moved = itemgetter(*flat)(table) if len(flat) > 1 else tuple(table[x] for x in flat)
            yield width, moved


class Encoding(ABC):
    """A formula for each horizon: layers 0 to the horizon, and the goal's literals.

    With the goal of horizon `h`, layers 0 to `k` are satisfiable for any `k >= h` just when a
    plan of `h` steps exists, so one solver can add layers and assume the goal.
    """

    def __init__(self, analysis: Analysis, settings: Settings) -> None:
        self.analysis = analysis
        self.settings = settings

    @classmethod
    def estimate(cls, analysis: Analysis, settings: Settings) -> int:
        """Roughly how many clauses a step will have, found without building them."""
        fields = attrgetter("pre"), attrgetter("add"), attrgetter("delete")
        return sum(sum(map(len, map(field, analysis.task.actions))) for field in fields)

    @abstractmethod
    def variables(self, horizon: int) -> int:
        """The highest variable of layers 0 to `horizon`."""

    @abstractmethod
    def layer(self, time: int) -> Iterable[Placed]:
        """Layer 0 is the initial state. Layer `t` adds the `t`-th step."""

    @abstractmethod
    def goal(self, horizon: int) -> list[int]:
        """Literals which say that the goal holds after `horizon` steps."""

    @abstractmethod
    def decode(self, model: Sequence[int], horizon: int) -> list[list[int]]:
        """The actions of each step. `model[v - 1]` is `v` or `-v`, for every variable."""

    @abstractmethod
    def meaning(self, variable: int) -> tuple[str, int, str]:
        """A variable's kind (state, transition, action or auxiliary), its time and its name."""

    def definitions(self) -> list[tuple[Any, ...]]:
        """For a certifiable encoding, the meaning of one time's variables: see `verify`."""
        raise NotImplementedError
