"""Candidates for state variables: the groups of atoms that Fast Downward's translator finds."""

import contextlib
import io
from collections import defaultdict
from typing import Any

from portfolio.analysis.analysis import Analysis
from portfolio.analysis.cliques import variable_cliques
from portfolio.trusted.read.model import Formula, Junction, Literal, Model, Schema
from portfolio.trusted.task import Task

COUNTED = "?X"  # the translator's mark for the argument that varies within a group
LIFTED_TRIES, GROUND_TRIES = 100_000, 300  # candidate invariants; the first is its default


def words(name: str) -> list[str]:
    """The head and the arguments of a ground atom's or action's name."""
    return name[1:-1].split() or [""]


def candidate_groups(analysis: Analysis) -> list[list[int]]:
    """Groups of atoms, of which at most one should hold at a time. The caller confirms that."""
    model, task = analysis.model, analysis.task
    if model.variables:
        number = {name: atom for atom, name in enumerate(task.atoms)}
        named = ([f"({value})" for value in variable] for variable in model.variables)
        return [[number[name] for name in names if name in number] for names in named]
    # In a domain that is already ground, the translator can only try sets of atoms one by one.
    # It gets few tries there, and our mutexes supply the large groups.
    ground = not any(model.predicates.values())
    matches: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for atom, name in enumerate(task.atoms):
        parts = words(name)
        matches[tuple(parts)].append(atom)
        for place in range(1, len(parts)):
            matches[(*parts[:place], COUNTED, *parts[place + 1 :])].append(atom)
    groups = (
        sorted(atom for part in group for atom in matches.get((part.predicate, *part.args), ()))
        for group in _lifted_groups(model, task, GROUND_TRIES if ground else LIFTED_TRIES)
    )
    return [*groups, *(variable_cliques(task, analysis.mutexes)[0] if ground else ())]


def _lifted_groups(model: Model, task: Task, tries: int) -> Any:
    from fast_downward.translate import invariant_finder, options, pddl

    # The translator assumes that two arguments differ if they do in every ground action.
    arguments = defaultdict(list)
    for action in task.actions:
        head, *rest = words(action.name)
        arguments[head].append(rest)
    actions = {_action(s): arguments[s.name] for s in model.schemas if s.name in arguments}
    predicates = [
        pddl.Predicate(name, [pddl.TypedObject(f"?{i}", "object") for i in range(arity)])
        for name, arity in model.predicates.items()
    ]
    init = [pddl.Atom(*atom) for atom in sorted(model.init)]
    lifted = pddl.Task(
        "", "", None, [], [], predicates, [], init, pddl.Truth(), list(actions), [], False
    )
    options.set_options(["domain", "problem", f"--invariant-generation-max-candidates={tries}"])
    with contextlib.redirect_stdout(io.StringIO()):
        return invariant_finder.get_groups(lifted, actions)


def _action(schema: Schema) -> Any:
    """The schema as the translator's parser gives it, less all but the literals it needs."""
    from fast_downward.translate import pddl

    def literal(x: Literal) -> Any:
        return (pddl.Atom if x.positive else pddl.NegatedAtom)(x.predicate, x.terms)

    def conjunction(formula: Formula) -> Any:
        whole = isinstance(formula, Junction) and formula.conjunctive
        parts = formula.parts if isinstance(formula, Junction) and whole else (formula,)
        return pddl.Conjunction([literal(x) for x in parts if isinstance(x, Literal)]).simplified()

    listed = set(schema.effects)
    effects = [
        pddl.Effect(
            [pddl.TypedObject(*p) for p in e.parameters],
            conjunction(e.condition),
            literal(e.literal),
        )
        for e in dict.fromkeys(schema.effects)
        if e.literal.positive or e._replace(literal=e.literal._replace(positive=True)) not in listed
    ]
    parameters = [pddl.TypedObject(*p) for p in schema.parameters]
    precondition = conjunction(schema.precondition)
    return pddl.Action(schema.name, parameters, len(parameters), precondition, effects, None)
