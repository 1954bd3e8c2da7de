"""Instantiate the reachable actions, so that the step rule of `Task` is the user's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, repeat

from portfolio.ground.conditions import Conditions, bindings, leaves
from portfolio.ground.datalog import Row, picker
from portfolio.ground.reachable import conjuncts, explore
from portfolio.read.model import ALWAYS, Junction, Literal, Model, Schema
from portfolio.task import FALSE, TRUE, Action, Effect, Task


def ground(model: Model, semantics: str) -> Task:
    fluent = {effect.literal.predicate for schema in model.schemas for effect in schema.effects}
    static = {"=", *model.predicates} - fluent - {rule.predicate for rule in model.rules}
    rows, arguments = explore(model, static)
    names: list[str] = []
    atoms: dict[str, dict[Row, int]] = {}
    for predicate in sorted(fluent):
        atoms[predicate] = {row: n for n, row in enumerate(sorted(rows[predicate]), len(names))}
        names += [_name(predicate, row) for row in atoms[predicate]]
    conditions = Conditions(model, static, atoms)
    locks = semantics == "graphplan" and not model.variables
    actions: list[Action] = []
    for schema, found in zip(model.schemas, arguments):
        if not found:
            continue
        if _is_strips(schema, conditions):
            actions += _strips_actions(schema, found, atoms, locks)
        else:
            actions += filter(None, (_action(schema, row, conditions, locks) for row in found))
    if len({schema.name for schema in model.schemas}) < len(model.schemas):
        seen: dict[str, Iterator[int]] = defaultdict(count)
        actions = [action._replace(twin=next(seen[action.name])) for action in actions]
    guarded = {literal for action in actions for literal in action.guards}
    if guarded:
        actions = [_with_breaks(action, guarded, conditions) for action in actions]
    goal = conditions.expand(model.goal, {})
    parts = goal.parts if isinstance(goal, Junction) and goal.conjunctive else (goal,)
    wanted = set(map(conditions.literal, parts)) - {TRUE}
    return Task(
        tuple(names),
        tuple(conditions.gates),
        frozenset(atoms[predicate][row] for predicate, row in model.init if predicate in atoms),
        (FALSE,) if FALSE in wanted else tuple(sorted(wanted)),
        tuple(actions),
        semantics,
    )


def _name(head: str, row: Row) -> str:
    return f"({head} {' '.join(row)})" if row else f"({head})"


def _is_strips(schema: Schema, conditions: Conditions) -> bool:
    return all(
        isinstance(part, Literal) and part.predicate not in conditions.rules
        for part in conjuncts(schema.precondition)
    ) and not any(effect.parameters or effect.condition != ALWAYS for effect in schema.effects)


def _strips_actions(
    schema: Schema, rows: list[Row], atoms: dict[str, dict[Row, int]], locks: bool
) -> Iterator[Action]:
    """What `_action` gives, found a literal at a time for all rows, which is much faster."""
    columns = [parameter.name for parameter in schema.parameters]

    def numbers(literals: list[Literal], positive: bool) -> Iterable[set[int | None]]:
        chosen = [x for x in literals if x.positive == positive]
        if not chosen:
            return repeat(set())
        if not columns:
            return [{atoms[x.predicate].get(x.terms) for x in chosen}]
        found = [map(atoms[x.predicate].get, map(picker(x.terms, columns), rows)) for x in chosen]
        return map(set, zip(*found))

    needs = [x for x in leaves(schema.precondition) if x.predicate in atoms]
    effects = [effect.literal for effect in schema.effects]
    parts: list[Iterable[set[int]]] = [
        numbers(literals, positive)  # type: ignore[misc]  # None is taken out below
        for literals in (needs, effects)
        for positive in (True, False)
    ]
    unreachable = {None}
    for row, true, false, add, delete in zip(rows, *parts):
        pre = [2 * atom for atom in true]
        if false:
            if not false.isdisjoint(true):
                continue
            pre += [2 * atom + 1 for atom in false - unreachable]
        yield Action(
            _name(schema.name, row),
            tuple(pre),
            tuple(add - true),
            tuple(delete.difference(add, false, unreachable)),
            tuple(add & delete) if locks else (),
        )


def _action(schema: Schema, row: Row, conditions: Conditions, locks: bool) -> Action | None:
    binding = {parameter.name: item for parameter, item in zip(schema.parameters, row)}
    whole = conditions.expand(schema.precondition, binding)
    if whole is False:
        return None
    pre: set[int] = set()
    rest = []
    guards: set[int] = set()
    watched: set[int] = set()  # atoms guarded both ways
    for part in () if whole is True else conjuncts(whole):
        if isinstance(part, Literal) and part.predicate not in conditions.rules:
            pre.add(conditions.literal(part))
            continue
        rest.append(conditions.literal(part))
        for leaf in leaves(part):
            if leaf.predicate in conditions.rules:
                watched |= conditions.support(leaf)
            else:
                guards.add(conditions.literal(leaf))
    condition = conditions.all_of(rest)
    if FALSE in pre or condition == FALSE or any(literal ^ 1 in pre for literal in pre):
        return None

    causes: dict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for parameters, when, (predicate, terms, positive) in schema.effects:
        for inner in bindings(conditions.model, parameters, binding):
            formula = conditions.expand(when, inner)
            for leaf in leaves(formula):
                watched |= conditions.support(leaf)
            atom = conditions.atoms[predicate].get(tuple([inner.get(x, x) for x in terms]))
            if atom is not None:
                causes[atom][not positive].append(conditions.literal(formula))

    groups: dict[int, tuple[list[int], list[int], list[int]]] = defaultdict(lambda: ([], [], []))
    for atom, (adders, deleters) in causes.items():
        added, deleted = conditions.any_of(adders), conditions.any_of(deleters)
        if 2 * atom not in pre:
            groups[added][0].append(atom)
        if 2 * atom + 1 not in pre:
            groups[conditions.all_of((deleted, added ^ 1))][1].append(atom)
        if locks:
            groups[conditions.all_of((deleted, added))][2].append(atom)
    groups.pop(FALSE, None)
    add, delete, lock = map(tuple, groups.pop(TRUE, ((), (), ())))
    guards.update(2 * atom + sign for atom in watched for sign in (0, 1))
    return Action(
        _name(schema.name, row),
        tuple(sorted(pre - {TRUE})),
        add,
        delete,
        lock,
        condition,
        tuple(sorted(guards - {TRUE, FALSE})),
        tuple(Effect(when, *map(tuple, lists)) for when, lists in groups.items()),
    )


def _with_breaks(action: Action, guarded: set[int], conditions: Conditions) -> Action:
    """Add the events in which the action turns a guarded literal from true to false."""
    breaks: dict[int, list[int]] = defaultdict(list)
    for part in (Effect(TRUE, action.add, action.delete), *action.effects):
        ended = [2 * atom for atom in part.delete] + [2 * atom + 1 for atom in part.add]
        for literal in guarded.intersection(ended):
            held = TRUE if literal in action.pre else literal
            breaks[conditions.all_of((part.when, held))].append(literal)
    breaks.pop(FALSE, None)
    events = tuple(Effect(when, breaks=tuple(literals)) for when, literals in breaks.items())
    return action._replace(effects=action.effects + events) if events else action
