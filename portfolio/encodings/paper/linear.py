"""nplan's ∀-step encoding, of linear size (Rintanen, Heljanko and Niemelä, 2006).

It has a variable for each atom and action, explanatory frame axioms, two-literal invariants, and
chains of auxiliary variables in place of pairwise mutexes.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.core.base import Block, Clause, Placed, Settings, moved
from portfolio.encodings.paper import disjunctions
from portfolio.encodings.paper.amo import Denial, clause_count, clique_of
from portfolio.encodings.paper.layout import Layout
from portfolio.trusted.bits import members
from portfolio.trusted.literals import literals_of, opposite, positive
from portfolio.trusted.task import Action

NEEDS, MAKES, LOCKS = range(3)
Condition = tuple[int, int]  # one of those roles, and a literal
Use = tuple[int, int]  # the variable of an owner, and a variable that is true if it has a condition


def conditions(action: Action) -> list[Condition]:
    found = [(NEEDS, literal) for literal in action.pre]
    found += [(MAKES, literal) for literal in literals_of(action.add, action.delete)]
    return found + [(LOCKS, positive(atom)) for atom in action.lock]


class Linear(Layout):
    """An *owner* runs one action a step at most. Here each action is its own; `split` has fewer."""

    def __init__(self, analysis: Analysis, settings: Settings) -> None:
        super().__init__(analysis, settings)
        #: The DIMACS literal of each literal of the task.
        self.holds: list[int] = []
        for name in self.task.atoms:
            variable = self.declare("state", name)
            self.holds += variable, -variable
        gates = self.finish_state(dict(enumerate(self.holds[::2])))
        self.each_state = [gates, Block("invariant", self.invariant())]
        self.owners: list[int] = []
        self.uses: dict[Condition, list[Use]] = defaultdict(list)
        self.each_step = [*self.declare_actions(), self.beyond_strips()]
        if self.task.semantics == "sequential":
            self.each_step.append(self.at_most_one("interference", [clique_of(self.owners)]))
        else:
            self.each_step.append(Block("interference", self.interference()))
        self.each_step += [
            Block("precondition", self.precondition()),
            Block("effect", self.effect()),
            Block("frame", self.frame()),
        ]

    def declare_actions(self) -> list[Block]:
        """Fill `owners` and `uses`, and give any clauses that tie their variables together."""
        for action in self.task.actions:
            variable = self.declare("action", action.name)
            self.owners.append(variable)
            for condition in conditions(action):
                self.uses[condition].append((variable, variable))
        return []

    def denial(self, action: int) -> Denial:
        return (-self.owners[action],)

    @classmethod
    def estimate(cls, analysis: Analysis, settings: Settings) -> int:
        actions = analysis.task.actions
        uses = sum(len(a.pre) + len(a.add) + len(a.delete) + len(a.lock) for a in actions)
        return cls._estimate(analysis, settings, len(actions), uses)

    @staticmethod
    def _estimate(analysis: Analysis, settings: Settings, owners: int, uses: int) -> int:
        total = len(analysis.task.literals) + uses + disjunctions.size(analysis.task)
        if settings["mutexes"]:
            total += sum(mutexes.bit_count() for mutexes in analysis.mutexes) // 2
        if analysis.task.semantics == "sequential":
            return total + clause_count([1] * owners, settings["amo"])
        return total + 2 * uses

    def invariant(self) -> Iterator[Clause]:
        """Two literals that no reachable state has together."""
        table = self.analysis.mutexes if self.settings["mutexes"] else []
        for literal, mutexes in enumerate(table):
            for other in members(mutexes & (1 << literal) - 1):
                if other != opposite(literal):
                    yield -self.holds[other], -self.holds[literal]

    def precondition(self) -> Iterator[Clause]:
        for literal, before in enumerate(self.holds):
            for _, variable in self.uses[NEEDS, literal]:
                yield -variable, before

    def effect(self) -> Iterator[Clause]:
        """This also keeps an action that adds an atom apart from one that deletes it."""
        for literal, before in enumerate(self.holds):
            after = moved(before, self.width)
            for _, variable in self.uses[MAKES, literal]:
                yield -variable, after

    def frame(self) -> Iterator[Clause]:
        """A literal that becomes true has an action that makes it so."""
        for literal, before in enumerate(self.holds):
            makers = [variable for _, variable in self.uses[MAKES, literal]]
            yield [before, -moved(before, self.width), *makers]

    def interference(self) -> Iterator[Clause]:
        """No action ends or locks a literal that another needs, or locks one that another adds."""
        uses = self.uses
        for literal in range(len(self.holds)):
            locking = uses[LOCKS, literal]
            ending, needing = uses[MAKES, opposite(literal)] + locking, uses[NEEDS, literal]
            if locking:
                needing = needing + uses[MAKES, literal]
            if ending and needing:
                by_owner: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
                for side, group in enumerate((ending, needing)):
                    for owner, variable in group:
                        by_owner[owner][side].append(variable)
                line = [by_owner[owner] for owner in sorted(by_owner)]
                yield from self._chain(line)
                # Owners that all end and need it alike are kept apart by one direction.
                if any(enders != needers for enders, needers in line):
                    yield from self._chain(line[::-1])

    def _chain(self, line: list[tuple[list[int], list[int]]]) -> Iterator[Clause]:
        """Each owner's enders exclude the needers of all later owners."""
        earlier: list[int] = []  # one of these is true if an earlier ender is
        for enders, needers in line:
            if needers and len(earlier) > 1:
                link = self.declare("auxiliary", "interference")
                yield from ((-variable, link) for variable in earlier)
                earlier = [link]
            yield from ((-other, -variable) for variable in needers for other in earlier)
            earlier += enders

    def layer(self, time: int) -> Iterable[Placed]:
        if time == 0:
            units = ([self.holds[literal]] for literal in self.task.initial_literals())
            yield Block("initial state", units).at(0)
        else:
            yield from (block.at((time - 1) * self.width) for block in self.each_step)
        yield from (block.at(time * self.width) for block in self.each_state)

    def goal(self, horizon: int) -> list[int]:
        return [moved(self.disjunctions.holds(x), horizon * self.width) for x in self.task.goal]

    def decode(self, model: Sequence[int], horizon: int) -> list[list[int]]:
        return [
            [action for action, variable in enumerate(self.owners) if variable in true]
            for true in self.steps(model, horizon)
        ]
