"""The step rule of docs/semantics.md by brute force. Slow, plain, and for small tasks only.

A ground formula is True, False, ("literal", atom, positive), ("and", parts) or ("or", parts).
Nothing here is shared with the grounder or the validator.
"""

from itertools import product
from typing import NamedTuple

from portfolio.trusted.read.model import Junction, Literal


class Action(NamedTuple):
    name: str
    precondition: object
    effects: tuple  # of (condition, atom, is_add)
    needs: frozenset  # of (atom, positive)
    guards: frozenset


def makespan(model, semantics):
    """The fewest steps that reach the goal, or None."""
    plan = Oracle(model, semantics).plan()
    return None if plan is None else len(plan)


def join(kind, parts):
    neutral = kind == "and"
    if any(part is (not neutral) for part in parts):
        return not neutral
    flat = []
    for part in parts:
        if part is not neutral:
            flat += part[1] if part[0] == kind else [part]
    return neutral if not flat else flat[0] if len(flat) == 1 else (kind, tuple(flat))


def leaves(formula):
    if isinstance(formula, bool):
        return set()
    if formula[0] == "literal":
        return {formula[1:]}
    return set().union(*map(leaves, formula[1]))


def holds(formula, true):
    if isinstance(formula, bool):
        return formula
    if formula[0] == "literal":
        return (formula[1] in true) == formula[2]
    return (all if formula[0] == "and" else any)(holds(part, true) for part in formula[1])


def substitute(literal, binding):
    return literal.predicate, tuple(binding.get(term, term) for term in literal.terms)


class Oracle:
    def __init__(self, model, semantics):
        self.model = model
        self.semantics = semantics
        self.derived = {rule.predicate for rule in model.rules}
        self.changing = {e.literal.predicate for schema in model.schemas for e in schema.effects}
        bodies = {}
        for rule in model.rules:
            for binding in self.bindings(rule.parameters, {}):
                atom = rule.predicate, tuple(binding[p.name] for p in rule.parameters)
                bodies.setdefault(atom, []).append(self.ground(rule.body, binding))
        self.bodies = {atom: join("or", parts) for atom, parts in bodies.items()}
        self.layers = self.stratify()
        self.goal = self.ground(model.goal, {})
        actions = [
            self.action(s, b) for s in model.schemas for b in self.bindings(s.parameters, {})
        ]
        self.actions = [action for action in actions if action.precondition is not False]

    def bindings(self, parameters, outer):
        for values in product(*(self.model.types[p.type] for p in parameters)):
            yield outer | {p.name: value for p, value in zip(parameters, values)}

    def ground(self, formula, binding):
        if isinstance(formula, Literal):
            atom = substitute(formula, binding)
            if atom[0] == "=":
                return (atom[1][0] == atom[1][1]) == formula.positive
            if atom[0] not in self.changing | self.derived:
                return (atom in self.model.init) == formula.positive
            return "literal", atom, formula.positive
        if isinstance(formula, Junction):
            parts = [self.ground(part, binding) for part in formula.parts]
            return join("and" if formula.conjunctive else "or", parts)
        parts = [self.ground(formula.body, b) for b in self.bindings(formula.parameters, binding)]
        return join("and" if formula.universal else "or", parts)

    def stratify(self):
        level = dict.fromkeys(self.bodies, 0)
        while True:
            raised = {
                atom: max([0, *(level[x] + (not sign) for x, sign in leaves(body) if x in level)])
                for atom, body in self.bodies.items()
            }
            if raised == level:
                return [[a for a in level if level[a] == n] for n in sorted(set(level.values()))]
            level = raised

    def action(self, schema, binding):
        precondition = self.ground(schema.precondition, binding)
        effects = tuple(
            (self.ground(e.condition, b), substitute(e.literal, b), e.literal.positive)
            for e in schema.effects
            for b in self.bindings(e.parameters, binding)
        )
        parts = [] if isinstance(precondition, bool) else [precondition]
        if parts and precondition[0] == "and":
            parts = precondition[1]
        needs = {part[1:] for part in parts if part[0] == "literal"}
        guards = {leaf for part in parts if part[0] == "or" for leaf in leaves(part)}
        watched = {atom for condition, _, _ in effects for atom, _ in leaves(condition)}
        watched |= {atom for atom, _ in leaves(precondition) if atom[0] in self.derived}
        while more := {x for a in watched for x, _ in leaves(self.bodies.get(a, False))} - watched:
            watched |= more
        guards |= {(atom, sign) for atom in watched for sign in (True, False)}
        name = " ".join([schema.name, *(binding[p.name] for p in schema.parameters)])
        return Action(f"({name})", precondition, effects, self.basic(needs), self.basic(guards))

    def basic(self, literals):
        return frozenset(literal for literal in literals if literal[0][0] not in self.derived)

    def extend(self, state):
        """The state with its derived atoms."""
        true = set(state)
        for layer in self.layers:
            while new := {a for a in layer if a not in true and holds(self.bodies[a], true)}:
                true |= new
        return true

    def applicable(self, state):
        """Each applicable action, with its adds and its deletes."""
        true = self.extend(state)
        for action in self.actions:
            if holds(action.precondition, true):
                fired = [(atom, add) for when, atom, add in action.effects if holds(when, true)]
                adds = frozenset(atom for atom, add in fired if add)
                deletes = frozenset(atom for atom, add in fired if not add)
                yield action, adds, deletes - adds if self.semantics == "forall" else deletes

    def interferes(self, first, second, state):
        (_, adds, deletes), (other, other_adds, _) = first, second
        after = (state - deletes) | adds
        return (
            any((atom, True) in other.needs or atom in other_adds for atom in deletes)
            or any((atom, False) in other.needs for atom in adds)
            or any((x in state) == sign and (x in after) != sign for x, sign in other.guards)
        )

    def steps(self, state):
        """Every step, the empty one too: its actions' names, and the state after it."""
        moves = list(self.applicable(state))
        fits = [
            {
                j
                for j, b in enumerate(moves)
                if j > i
                and self.semantics != "sequential"
                and not self.interferes(a, b, state)
                and not self.interferes(b, a, state)
            }
            for i, a in enumerate(moves)
        ]
        todo = [((), frozenset(), frozenset(), set(range(len(moves))))]
        while todo:
            names, adds, deletes, free = todo.pop()
            yield names, (state - deletes) | adds
            for i in sorted(free):
                action, more_adds, more_deletes = moves[i]
                todo.append(
                    (
                        (*names, action.name),
                        adds | more_adds,
                        deletes | more_deletes,
                        free & fits[i],
                    )
                )

    def is_goal(self, state):
        return holds(self.goal, self.extend(state))

    def plan(self):
        """A plan with the fewest steps, by breadth-first search, or None."""
        plans = {self.model.init: ()}
        queue = [self.model.init]
        if self.is_goal(self.model.init):
            return ()
        for state in queue:
            for names, after in self.steps(state):
                if after not in plans:
                    plans[after] = (*plans[state], names)
                    if self.is_goal(after):
                        return plans[after]
                    queue.append(after)
        return None
