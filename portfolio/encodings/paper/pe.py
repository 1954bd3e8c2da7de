"""PE: SatPlan06's encoding of the planning graph (the paper's section 2.2).

Actions with competing needs get no clause: classes IV and VI give that by unit propagation.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import tee

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.core.base import Block, Clause, Placed, Settings, moved
from portfolio.encodings.paper import disjunctions
from portfolio.encodings.paper.amo import Denial, clause_count, clique_of
from portfolio.encodings.paper.graph import Facts, Graph
from portfolio.encodings.paper.layout import Layout
from portfolio.trusted.bits import members
from portfolio.trusted.literals import is_negative, negative, node_of

Levelled = Iterator[tuple[int, Clause]]  # each clause, after the first time at which it matters
SAMPLE = 400  # actions whose mutexes are counted for an estimate


def levelled(label: str, pairs: Levelled) -> Block:
    clauses, levels = tee(pairs)
    return Block(label, (clause for _, clause in clauses), (level for level, _ in levels))


class Pe(Layout):
    def __init__(self, analysis: Analysis, settings: Settings) -> None:
        super().__init__(analysis, settings)
        facts = self.facts = Facts(self.task)
        self.graph = Graph(facts, analysis)
        atoms = self.task.atoms
        names = [
            f"(not {atoms[node_of(x)]})" if is_negative(x) else atoms[node_of(x)]
            for x in facts.literals
        ]
        self.fact = [self.declare("state", name) for name in names]
        self.each_state = [*self.fact_mutex(), Block("gate", self.gate_inputs())]
        self.each_state.append(self.finish_state({x: self.fact[x] for x in facts.watched}))
        self.operator = [self.declare("action", action.name) for action in self.task.actions]
        self.operator += [self.declare("action", f"keep {name}") for name in names]
        self.each_step = [*self.action_mutex(), self.beyond_strips()]
        if self.task.semantics == "sequential":
            clique = clique_of(self.operator[: facts.actions])
            self.each_step.append(self.at_most_one("V action mutex", [clique]))
        self.each_step += [
            levelled("III add effect", self.add_effect()),
            levelled("IV precondition", self.precondition()),
        ]

    @classmethod
    def estimate(cls, analysis: Analysis, settings: Settings) -> int:
        facts = Facts(analysis.task)
        total = len(facts.literals) + sum(len(operator.pre) for operator in facts.operators)
        total += sum(mutexes.bit_count() for mutexes in analysis.mutexes) // 2
        total += disjunctions.size(analysis.task)
        if analysis.task.semantics == "sequential":
            total += clause_count([1] * facts.actions, settings["amo"])
        return total + cls._estimate_action_mutex(facts, analysis, settings)

    @classmethod
    def _estimate_action_mutex(cls, facts: Facts, analysis: Analysis, settings: Settings) -> int:
        with_dummies = sum(map(len, facts.deleters))
        if analysis.task.semantics == "sequential" or not facts.actions:
            return with_dummies
        sample = range(0, facts.actions, facts.actions // SAMPLE + 1)
        found = sum(len(facts.interfering(action)) for action in sample)
        return (found * facts.actions // len(sample) + with_dummies) // 2

    def initial_state(self) -> Iterator[Clause]:
        """I: the initial facts hold."""
        return ([self.fact[fact]] for fact in self.facts.init)

    def goal(self, horizon: int) -> list[int]:
        """II: the goal's facts hold."""
        number, holds = self.facts.number, self.disjunctions.holds
        goal = [self.fact[number[x]] if x in number else holds(x) for x in self.task.goal]
        return [moved(literal, horizon * self.width) for literal in goal]

    def add_effect(self) -> Levelled:
        """III: a fact has an operator that adds it."""
        for variable, level, adders in zip(self.fact, self.graph.fact_level, self.facts.adders):
            yield level, [-variable - self.width, *[self.operator[x] for x in adders]]

    def precondition(self) -> Levelled:
        """IV: an operator implies its preconditions."""
        for index, operator in enumerate(self.facts.operators):
            for fact in operator.pre:
                yield self.graph.operator_level[index], (-self.operator[index], self.fact[fact])

    def action_mutex(self) -> list[Block]:
        """V: operators that interfere exclude each other."""
        return [levelled("V action mutex", self._interference())]

    def _interference(self) -> Levelled:
        facts, level = self.facts, self.graph.operator_level
        denied = [-variable for variable in self.operator]
        for action in range(facts.actions):
            if self.task.semantics == "sequential":  # one clique has all pairs of actions
                others = [facts.actions + fact for fact in facts.operators[action].delete]
            else:
                others = sorted(x for x in facts.interfering(action) if x > action)
            for other in others:
                yield max(level[action], level[other]), (denied[action], denied[other])

    def fact_mutex(self) -> list[Block]:
        """VI: facts that are mutex at every level exclude each other."""
        return [levelled("VI fact mutex", self._pairs(self.graph.lasting))]

    def passing_fact_mutex(self, time: int) -> Iterator[Clause]:
        """VI: so do those that are mutex at this level."""
        return (clause for _, clause in self._pairs(self.graph.passing_at(time)))

    def gate_inputs(self) -> Iterator[Clause]:
        """A fact may be false though its atom holds, but not if a disjunction reads it."""
        for atom in self.facts.watched:
            yield self.fact[atom], self.fact[self.facts.number[negative(atom)]]

    def denial(self, action: int) -> Denial:
        return (-self.operator[action],)

    def _pairs(self, mutexes: list[int]) -> Levelled:
        level = self.graph.fact_level
        for fact, others in enumerate(mutexes):
            for other in members(others & (1 << fact) - 1):
                yield max(level[fact], level[other]), (-self.fact[other], -self.fact[fact])

    def _absent(self, variables: list[int], levels: list[int], time: int) -> Block:
        """Every layer has all the variables. Those not yet in the graph are false."""
        return Block("not in the graph", ([-x] for x, at in zip(variables, levels) if at > time))

    def layer(self, time: int) -> Iterable[Placed]:
        graph, offset = self.graph, time * self.width
        yield self._absent(self.fact, graph.fact_level, time).at(offset)
        if time == 0:
            yield Block("I initial state", self.initial_state()).at(0)
        else:
            yield self._absent(self.operator, graph.operator_level, time).at(offset - self.width)
            yield from (block.at(offset - self.width, time) for block in self.each_step)
        yield from (block.at(offset, time) for block in self.each_state)
        yield Block("VI fact mutex", self.passing_fact_mutex(time)).at(offset)

    def decode(self, model: Sequence[int], horizon: int) -> list[list[int]]:
        actions = self.operator[: self.facts.actions]
        return [
            [action for action, variable in enumerate(actions) if variable in true]
            for true in self.steps(model, horizon)
        ]
