"""The project's own encoding: states, transitions and actions, with h² mutexes.

Each time has one run of variables: the atoms, gates and sets of atoms of its state, then the
actions of the step that leaves it, their conditional effects, and sets of those.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

from portfolio.analysis.analysis import Analysis
from portfolio.analysis.cliques import bicliques, variable_cliques
from portfolio.encodings.core.base import Block, Clause, Encoding, Placed, Settings, moved
from portfolio.encodings.tuned.action_variables import ActionVariables
from portfolio.encodings.tuned.circuit import Circuit
from portfolio.trusted.literals import (
    FALSE,
    TRUE,
    is_positive,
    literals_of,
    node_of,
    opposite,
)
from portfolio.trusted.task import Action, Effect

Owned = dict[int, dict[int, list[int]]]  # literal or atom -> action's variable -> events


class Tuned(Encoding):
    def __init__(self, analysis: Analysis, settings: Settings) -> None:
        super().__init__(analysis, settings)
        self.task = task = analysis.task
        #: Kept, since a forked worker that went through all actions would copy their pages.
        self.estimated = self.estimate(analysis, settings)
        self.circuit = circuit = Circuit()
        nodes = len(task.atoms) + len(task.gates)
        #: The DIMACS literal of each of the task's literals.
        self.now = [sign * node for node in range(1, nodes + 1) for sign in (1, -1)]
        self.cliques, self.home = variable_cliques(task, analysis.mutexes, crossing=True)
        circuit.definitions += [("atom", name) for name in task.atoms]
        for gate in task.gates:
            circuit.all_of([self.now[literal] for literal in gate])
        self.gates = Block("gates", circuit.take())
        self._mutexes()
        self.mutexes = Block("mutexes", circuit.take())
        self.state_size = len(circuit.definitions)
        self.action_variables = ActionVariables(analysis, circuit, settings["factors"])
        self.actors = self.action_variables.actors

        # For each literal over atoms, the variables that imply it before the step, those that
        # imply it afterwards, and those that explain its becoming true.
        self.before: dict[int, list[int]] = defaultdict(list)
        self.after: dict[int, list[int]] = defaultdict(list)
        self.causes: dict[int, list[int]] = defaultdict(list)
        self._transitions()
        self._beyond_transitions()
        if task.semantics == "sequential":
            circuit.at_most_one(self.action_variables.one_for_each_action())
        self.stride = len(circuit.definitions)
        # In this order, a solver sees that an action cannot run before it meets its other clauses.
        self.step = [
            Block("preconditions", self._implied(self.before, 0)),
            Block("actions", circuit.take()),
            Block("frame", self._frame()),
            Block("effects", self._implied(self.after, self.stride)),
        ]

    def _mutexes(self) -> None:
        mutexes, circuit, now = self.analysis.mutexes, self.circuit, self.now
        circuit.clauses += [(-now[x],) for x, others in enumerate(mutexes) if others >> x & 1]
        for clique in self.cliques:
            circuit.at_most_one([atom + 1 for atom in clique])
        if self.settings["mutexes"]:
            for some, others in bicliques(mutexes, self.cliques):
                circuit.not_both([now[x] for x in some], [now[x] for x in others])

    def _transitions(self) -> None:
        """Gather the actions that do the same to a variable, and keep apart those that clash.

        An action that needs a literal and leaves it alone implies it afterwards, which is all it
        takes to rule out the actions that end it.
        """
        circuit, home = self.circuit, self.home
        keeps: dict[int, list[int]] = defaultdict(list)
        makes: dict[int, list[int]] = defaultdict(list)
        moves: dict[tuple[int, int], list[int]] = defaultdict(list)
        for variable, action in enumerate(self.actors, self.state_size + 1):
            made = _made(action)
            rest = set(made)
            at_risk = action.effects and {opposite(x) for e in action.effects for x in _made(e)}
            for old in action.pre:  # The loop is hot, so its literal arithmetic is inline.
                if (new := old ^ 1) in made:
                    rest.discard(new)
                    if new & 1:
                        for atom in action.add:
                            if home[atom] == home[old >> 1]:
                                new = 2 * atom
                                rest.discard(new)
                                break
                    moves[old, new].append(variable)
                elif old in at_risk:
                    self.before[old].append(variable)
                else:
                    keeps[old].append(variable)
            for literal in rest:
                makes[literal].append(variable)

        many = [actions for actions in keeps.values() if len(actions) > 2]
        sides = self.action_variables.sides
        unions = circuit.nested([*moves.values(), *makes.values(), *many, *sides])
        self.action_variables.join(unions)
        for literal, actions in keeps.items():
            union = [unions[tuple(actions)]] if len(actions) > 2 else actions
            self.before[literal] += union
            self.after[literal] += union
        for literal, actions in makes.items():
            self.causes[literal].append(unions[tuple(actions)])
            self.after[literal].append(self.causes[literal][-1])
        leaving: dict[int, dict[int, int]] = defaultdict(dict)
        for (old, new), actions in moves.items():
            leaving[old][new] = union_of = unions[tuple(actions)]
            self.before[old].append(union_of)
            self.after[new].append(union_of)  # The variable's mutex then ends the old value.
            for literal in {opposite(old), new}:
                self.causes[literal].append(union_of)
        if self.task.semantics == "sequential":
            self._one_of_each(sides)
            return
        for old, ways in leaving.items():
            # Transitions to different values of one variable are kept apart by the next state.
            ended = opposite(old)
            loose = [ways.pop(ended)] if ended in ways else []
            if ended in makes:
                loose.append(unions[tuple(makes[ended])])
            circuit.at_most_one(loose)
            circuit.not_both(loose, list(ways.values()))
        self._one_of_each([*moves.values(), *sides])

    def _one_of_each(self, groups: Iterable[list[int]]) -> None:
        """Allow one action of each group, leaving out what states or larger groups see to."""
        home, actions, first = self.home, self.actors, self.state_size + 1
        values: dict[int, dict[int, int]] = {}
        # Each group, with the number of values in which its actions are known to agree.
        pending = [(group, 0) for group in {tuple(group) for group in groups if len(group) > 1}]
        for variable in set().union(*[group for group, _ in pending]):
            action = actions[variable - first]
            values[variable] = own = {home[x >> 1]: x >> 1 for x in action.pre if not x & 1}
            for atom in action.add:
                own[~home[atom]] = atom
        alike = set()
        while pending:
            group, agreed = pending.pop()
            rows = list(map(values.__getitem__, group))
            shared = set(rows[0]).intersection(*rows)
            if len(shared) == agreed:
                alike.add(group)
                continue
            parts: dict[object, list[int]] = defaultdict(list)
            for variable, key in zip(group, map(itemgetter(*shared), rows)):
                parts[key].append(variable)
            if len(parts) == 1:
                alike.add(group)
            else:
                pending += [(tuple(part), len(shared)) for part in parts.values() if len(part) > 1]
        within: dict[int, set[int]] = defaultdict(set)
        for number, group in enumerate(sorted(alike, key=lambda group: (-len(group), group))):
            if not set.intersection(*[within[variable] for variable in group]):
                self.circuit.at_most_one(group)
                for variable in group:
                    within[variable].add(number)

    def _beyond_transitions(self) -> None:
        """Locks, conditions, conditional effects and guards."""
        task, circuit = self.task, self.circuit
        if task.is_strips and not any(action.lock for action in task.actions):
            return
        tables: list[Owned] = [defaultdict(lambda: defaultdict(list)) for _ in range(6)]
        locks, users, enders, needers, breakers, guards = tables
        locked = {atom for action in task.actions for atom in action.lock}
        locked.update(atom for a in task.actions for effect in a.effects for atom in effect.lock)
        unsure = {opposite(x) for a in task.actions for effect in a.effects for x in _made(effect)}
        for variable, action in enumerate(self.actors, self.state_size + 1):
            if action.condition != TRUE:
                circuit.clauses.append((-variable, self.now[action.condition]))
            for literal in action.guards:
                guards[literal][variable].append(variable)
            events = [(variable, Effect(TRUE, action.add, action.delete, action.lock))]
            for effect in action.effects:
                event = variable
                if effect.when != TRUE:
                    event = circuit.all_of((variable, self.now[effect.when]))
                events.append((event, effect))
                for literal in _made(effect):
                    self.after[literal].append(event)
                    self.causes[literal].append(event)
            for event, effect in events:
                for atom in effect.lock:
                    locks[atom][variable].append(event)
                for atom in locked.intersection(effect.add):
                    users[atom][variable].append(event)
                for literal in effect.breaks:
                    breakers[literal][variable].append(event)
                for literal in _made(effect) if unsure else ():
                    if opposite(literal) in unsure:
                        enders[opposite(literal)][variable].append(event)
            for literal in action.pre:
                if is_positive(literal) and node_of(literal) in locked:
                    users[node_of(literal)][variable].append(variable)
                if literal in unsure and variable in enders[literal]:
                    needers[literal][variable].append(variable)
        if task.semantics != "sequential":
            for threats, victims in zip(tables[::2], tables[1::2]):
                for key in threats:
                    circuit.keep_apart(threats[key], victims[key])

    def _implied(self, by: dict[int, list[int]], offset: int) -> list[Clause]:
        clauses: list[Clause] = []
        for literal, variables in by.items():
            target = moved(self.now[literal], offset)
            clauses += [(-variable, target) for variable in variables]
        return clauses

    def _frame(self) -> list[Clause]:
        """A literal only becomes true for a cause."""
        return [
            (literal, -moved(literal, self.stride), *dict.fromkeys(self.causes[number]))
            for number, literal in enumerate(self.now[: len(self.task.literals)])
        ]

    def variables(self, horizon: int) -> int:
        return max(1, horizon * self.stride + self.state_size)

    def layer(self, time: int) -> Iterable[Placed]:
        if time:
            yield from (block.at((time - 1) * self.stride) for block in self.step)
        else:
            units = [(self.now[literal],) for literal in self.task.initial_literals()]
            yield Block("initial state", units).at(0)
        yield self.gates.at(time * self.stride)
        yield self.mutexes.at(time * self.stride)

    def goal(self, horizon: int) -> list[int]:
        if FALSE in self.task.goal:
            return [1, -1]
        return [moved(self.now[literal], horizon * self.stride) for literal in self.task.goal]

    def decode(self, model: Sequence[int], horizon: int) -> list[list[int]]:
        count = len(self.actors)
        starts = [time * self.stride + self.state_size for time in range(horizon)]
        steps = ([v - start - 1 for v in model[start : start + count] if v > 0] for start in starts)
        return [self.action_variables.actions(step) for step in steps]

    def meaning(self, variable: int) -> tuple[str, int, str]:
        if not self.stride:
            return "auxiliary", 0, "unused"
        time, place = divmod(variable - 1, self.stride)
        kind, content, *_ = self.circuit.definitions[place]
        if kind == "actions":
            return "action", time, f"(or {' '.join(content)})"
        if kind in ("atom", "action"):
            return "state" if kind == "atom" else kind, time, content
        parts = " ".join(str(moved(literal, time * self.stride)) for literal in content)
        of_actions = kind == "or" and place >= self.state_size
        return "transition" if of_actions else "auxiliary", time, f"({kind} {parts})"

    def definitions(self) -> list[tuple[Any, ...]]:
        return self.circuit.definitions


def _made(effect: Action | Effect) -> list[int]:
    return literals_of(effect.add, effect.delete)
