"""How the paper's encodings number their variables.

    state 0 | step 1 | state 1 | step 2 | state 2 ...

Blocks are written for the first step: variable `v` of the state before it is `v + width` in the
state after it. So `width` may be used only once all variables are declared.
"""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import chain

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.core.base import Block, Encoding, Settings
from portfolio.encodings.paper.amo import Clique, Denial, at_most_one
from portfolio.encodings.paper.disjunctions import Disjunctions


class Layout(Encoding):
    def __init__(self, analysis: Analysis, settings: Settings) -> None:
        super().__init__(analysis, settings)
        self.task = analysis.task
        self._meanings: list[tuple[str, str]] = []
        self._state_width = 0

    @property
    def width(self) -> int:
        return len(self._meanings)

    def declare(self, kind: str, name: str) -> int:
        self._meanings.append((kind, name))
        return len(self._meanings)

    def finish_state(self, atoms: dict[int, int]) -> Block:
        """Add the gates over these variables of atoms. Later variables belong to a step."""
        self.disjunctions = Disjunctions(self.task, atoms, self.declare)
        self._state_width = self.width
        return Block("gate", self.disjunctions.gates())

    @abstractmethod
    def denial(self, action: int) -> Denial:
        """The clause which says that an action does not run."""

    def beyond_strips(self) -> Block:
        """Empty for a STRIPS task."""
        cliques = self.disjunctions.guards(self.denial)
        guards = at_most_one(cliques, "linear", lambda: self.declare("auxiliary", "guard"))
        return Block("disjunction", chain(self.disjunctions.conditions(self.denial), guards))

    def at_most_one(self, label: str, cliques: Iterable[Clique]) -> Block:
        """The cliques in the form that the setting `amo` asks for."""
        clauses = at_most_one(
            cliques, self.settings["amo"], lambda: self.declare("auxiliary", label)
        )
        return Block(label, clauses)

    def steps(self, model: Sequence[int], horizon: int) -> Iterable[set[int]]:
        """The true variables of each step, numbered as in the first."""
        for offset in range(0, horizon * self.width, self.width):
            yield {x - offset for x in model[offset : offset + self.width] if x > 0}

    def variables(self, horizon: int) -> int:
        return horizon * self.width + self._state_width

    def meaning(self, variable: int) -> tuple[str, int, str]:
        time, index = divmod(variable - 1, self.width)
        kind, name = self._meanings[index]
        return kind, time + (index >= self._state_width), name
