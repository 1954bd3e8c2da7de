"""SASE: the paper's encoding by transitions (section 3), with the reductions of section 6."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from portfolio.analysis.analysis import Analysis
from portfolio.encodings.core.base import Block, Clause, Placed, Settings, moved
from portfolio.encodings.paper import disjunctions, reductions
from portfolio.encodings.paper.amo import Clique, Denial, clause_count
from portfolio.encodings.paper.layout import Layout
from portfolio.encodings.paper.sas import ANY, Sas, sas_view
from portfolio.trusted.literals import positive


class Sase(Layout):
    """A variable in each state switches class B on, so that a solver can assume the goal."""

    def __init__(self, analysis: Analysis, settings: Settings) -> None:
        super().__init__(analysis, settings)
        sas = self.sas = sas_view(analysis)
        self.done = self.declare("auxiliary", "the goal holds")
        self.watched = {
            atom: self.declare("state", self.task.atoms[atom])
            for atom in disjunctions.watched_atoms(self.task)
        }
        self.each_state = self.finish_state(self.watched)
        self.transition = [self.declare("transition", sas.name(t)) for t in sas.transitions]
        self.leaving: dict[tuple[int, int], list[int]] = defaultdict(list)
        self.arriving: dict[tuple[int, int], list[int]] = defaultdict(list)
        for t, variable in zip(sas.transitions, self.transition):
            self.leaving[t.variable, t.source].append(variable)
            self.arriving[t.variable, t.target].append(variable)
        #: For each action, the variables that are all true just when it runs.
        self.action = [
            tuple(self.transition[index] for index in stand_ins)
            or (self.declare("action", action.name),)
            for action, stand_ins in zip(self.task.actions, _stand_ins(sas, settings))
        ]
        self.each_step = [
            self.at_most_one("E transition mutex", self.transition_mutex()),
            Block("F composition", self.composition()),
            Block("G action existence", self.action_existence()),
            self.at_most_one("H action mutex", self.action_mutex()),
            self.beyond_strips(),
        ]
        self.each_step += Block("B goal", self.goal_state()), Block("gate", self.gate_inputs())
        self.first_step = Block("A initial state", self.initial_state())
        self.between_steps = [
            Block("C progression", self.progression()),
            Block("D regression", self.regression()),
        ]

    @classmethod
    def estimate(cls, analysis: Analysis, settings: Settings) -> int:
        sas, amo = sas_view(analysis), settings["amo"]
        # A subsumed clique adds no pair of its own.
        cliques = _action_cliques(sas, settings["subsumed"] or amo == "pairwise")
        stand_ins = _stand_ins(sas, settings)
        total = 3 * len(sas.transitions) + disjunctions.size(sas.task)
        total += sum(len(ts) for ts, short in zip(sas.of_action, stand_ins) if len(short) < 2)
        total += sum(clause_count([len(slot) for slot in slots], amo) for slots in sas.slots())
        whole = _whole_sets(sas, stand_ins)
        for transition, actions in cliques:
            members = {_member(stand_ins[a], transition, whole) or a for a in actions}
            total += clause_count([1] * len(members), amo)
        return total

    def initial_state(self) -> Iterator[Clause]:
        """A: each variable leaves its initial value, or is overwritten."""
        for variable, value in enumerate(self.sas.init):
            yield self._following(variable, value)
        # Class E rules out all other first transitions but one: `g→g` beside `*→g`.
        for t, variable in zip(self.sas.transitions, self.transition):
            wrong = t.prevailing and t.source != self.sas.init[t.variable]
            if wrong and self.leaving[t.variable, ANY]:
                yield [-variable]

    def goal_state(self) -> Iterator[Clause]:
        """B: each goal value is arrived at in the last step."""
        done = self.done + self.width
        for pair in self.sas.goal:
            yield [-done, *self.arriving[pair]]
        for gate in self.sas.goal_gates:
            yield [-done, moved(self.disjunctions.holds(gate), self.width)]

    def progression(self) -> Iterator[Clause]:
        """C: a transition is followed by one from its target, or by a mechanical one."""
        width = self.width
        for t, variable in zip(self.sas.transitions, self.transition):
            yield [-variable, *[x + width for x in self._following(t.variable, t.target)]]

    def regression(self) -> Iterator[Clause]:
        """D: a transition that has a source follows one that arrives there."""
        for t, variable in zip(self.sas.transitions, self.transition):
            if t.source != ANY:
                yield [-variable - self.width, *self.arriving[t.variable, t.source]]

    def transition_mutex(self) -> Iterator[Clique]:
        """E: a variable makes one transition, except that `*→g` may run beside `g→g`."""
        for slots in self.sas.slots():
            yield [[(-self.transition[index],) for index in slot] for slot in slots]

    def composition(self) -> Iterable[Clause]:
        """F: an action implies its transitions. For δ ∧ θ, δ alone implies the shared ones."""
        return dict.fromkeys(
            (-variables[0], self.transition[index])
            for variables, indices in zip(self.action, self.sas.of_action)
            for index in indices
            if self.transition[index] not in variables
        )

    def action_existence(self) -> Iterator[Clause]:
        """G: a transition that is not prevailing has an action that makes it."""
        for t, variable, actions in zip(self.sas.transitions, self.transition, self.sas.supporters):
            if not t.prevailing:
                # Of δ ∧ θ, δ needs θ. Any other transition needs δ, which implies some member.
                terms = (self.action[action] for action in actions)
                causes = dict.fromkeys(x[-1] if x[0] == variable else x[0] for x in terms)
                if variable not in causes:
                    yield [-variable, *causes]

    def action_mutex(self) -> Iterator[Clique]:
        """H: one action at most makes an exclusive transition."""
        sas = self.sas
        stand_ins = _stand_ins(sas, self.settings)
        whole = _whole_sets(sas, stand_ins)

        def denial(action: int, transition: int | None) -> Denial:
            member = _member(stand_ins[action], transition, whole)
            return tuple(-self.transition[x] for x in member) or (-self.action[action][0],)

        for transition, actions in _action_cliques(sas, self.settings["subsumed"]):
            yield [[x] for x in dict.fromkeys(denial(action, transition) for action in actions)]

    def gate_inputs(self) -> Iterator[Clause]:
        """An atom in a disjunction holds just when its variable arrives at it."""
        for atom, before in self.watched.items():
            variable, own = self.sas.place[atom]
            after = before + self.width
            for value in range(len(self.sas.variables[variable]) + 1):
                for transition in self.arriving[variable, value]:
                    yield -transition, after if value == own else -after

    def denial(self, action: int) -> Denial:
        return tuple(-variable for variable in self.action[action])

    def _following(self, variable: int, value: int) -> list[int]:
        return self.leaving[variable, value] + self.leaving[variable, ANY]

    def layer(self, time: int) -> Iterable[Placed]:
        if time == 0:
            truth = self.task.truth(self.task.init)
            known = {variable: truth[positive(atom)] for atom, variable in self.watched.items()}
            known[self.done] = all(truth[literal] for literal in self.task.goal)
            units = ([variable if true else -variable] for variable, true in known.items())
            return [Block("A initial state", units).at(0), self.each_state.at(0)]
        offset = (time - 1) * self.width
        placed = [block.at(offset) for block in self.each_step]
        placed.append(self.each_state.at(time * self.width))
        if time == 1:
            return [self.first_step.at(0), *placed]
        return [block.at(offset - self.width) for block in self.between_steps] + placed

    def goal(self, horizon: int) -> list[int]:
        return [self.done + horizon * self.width]

    def decode(self, model: Sequence[int], horizon: int) -> list[list[int]]:
        return [
            [action for action, variables in enumerate(self.action) if true.issuperset(variables)]
            for true in self.steps(model, horizon)
        ]


def _stand_ins(sas: Sas, settings: Settings) -> list[tuple[int, ...]]:
    """For each action, the transitions that replace its variable: none, one, or δ and θ."""
    found: dict[int, tuple[int, ...]] = {}
    if settings["unary_differences"]:
        found.update(reductions.unary_differences(sas))
    if settings["unary_transitions"]:
        found.update((a, (index,)) for a, index in reductions.unary_transitions(sas).items())
    return [found.get(action, ()) for action in range(len(sas.of_action))]


def _whole_sets(sas: Sas, stand_ins: list[tuple[int, ...]]) -> set[int]:
    """The transitions δ whose supporters are all replaced by δ ∧ θ."""
    replaced = Counter(pair[0] for pair in stand_ins if len(pair) == 2)
    return {index for index, count in replaced.items() if count == len(sas.supporters[index])}


def _member(stand_in: tuple[int, ...], clique: int | None, whole: set[int]) -> tuple[int, ...]:
    """Class E keeps the actions of a difference set apart, so δ stands for them all in a clique."""
    if len(stand_in) == 2 and stand_in[0] in whole and stand_in[1] != clique:
        return stand_in[:1]
    return stand_in


def _action_cliques(sas: Sas, drop_subsumed: bool) -> Sequence[tuple[int | None, Sequence[int]]]:
    """Each clique's transition and actions. Sequential plans have one clique, of all actions."""
    if sas.task.semantics == "sequential":
        return [(None, range(len(sas.of_action)))]
    return [(x, sas.supporters[x]) for x in reductions.action_cliques(sas, drop_subsumed)]
