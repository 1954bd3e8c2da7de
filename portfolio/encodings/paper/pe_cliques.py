"""SP06C: PE with its mutexes written as cliques, which come from the state variables."""

from collections import defaultdict
from collections.abc import Iterator

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.core.base import Block, Clause, Settings
from portfolio.encodings.paper.amo import clause_count, clique_of
from portfolio.encodings.paper.graph import Facts
from portfolio.encodings.paper.pe import Pe, levelled
from portfolio.encodings.paper.sas import Sas, sas_view
from portfolio.trusted.bits import mask


class PeCliques(Pe):
    @classmethod
    def estimate(cls, analysis: Analysis, settings: Settings) -> int:
        total = super().estimate(analysis, settings)
        for atoms in sas_view(analysis).variables:
            sizes = [1] * len(atoms)
            total += clause_count(sizes, settings["amo"]) - clause_count(sizes, "pairwise")
        return total

    @classmethod
    def _estimate_action_mutex(cls, facts: Facts, analysis: Analysis, settings: Settings) -> int:
        cliques = _operator_cliques(sas_view(analysis), facts)
        return sum(clause_count([len(x) for x in slots], settings["amo"]) for slots in cliques)

    def action_mutex(self) -> list[Block]:
        """V: a clique for each variable, of the operators that use it."""
        sas = sas_view(self.analysis)
        cliques = (
            [[(-self.operator[index],) for index in slot] for slot in slots]
            for slots in _operator_cliques(sas, self.facts)
        )
        label = "V action mutex"
        return [self.at_most_one(label, cliques), Block(label, self._uncovered(sas))]

    def _uncovered(self, sas: Sas) -> Iterator[Clause]:
        """The dummy of "not p" is in no clique if p is one of many values."""
        for fact, literal in enumerate(self.facts.literals):
            if not sas.is_value(literal):
                for action in self.facts.deleters[fact]:
                    yield -self.operator[action], -self.operator[self.facts.actions + fact]

    def fact_mutex(self) -> list[Block]:
        """VI: a clique for each variable, and pairs for the mutexes between variables."""
        variables = sas_view(self.analysis).variables
        between = list(self.graph.lasting)
        for atoms in variables:
            inside = mask(atoms)
            for atom in atoms:
                between[atom] &= ~inside
        cliques = (clique_of(self.fact[atom] for atom in atoms) for atoms in variables)
        label = "VI fact mutex"
        return [self.at_most_one(label, cliques), levelled(label, self._pairs(between))]


def _operator_cliques(sas: Sas, facts: Facts) -> list[list[list[int]]]:
    """Operators that leave a variable at one value share a slot, unless they are exclusive."""
    cliques: list[list[list[int]]] = [[] for _ in sas.variables]
    sharing: dict[tuple[int, int], list[int]] = defaultdict(list)
    for transition, actions in zip(sas.transitions, sas.supporters):
        if transition.exclusive:
            cliques[transition.variable] += ([action] for action in actions)
        elif actions:
            sharing[transition.variable, transition.target] += actions
    for fact, literal in enumerate(facts.literals):
        if sas.is_value(literal):
            sharing[sas.value(literal)].append(facts.actions + fact)
    for (variable, _), operators in sharing.items():
        cliques[variable].append(operators)
    return cliques
