"""Instantiate the reachable actions, so that the step rule of `Task` is the user's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, count, repeat
from operator import attrgetter

from portfolio.trusted.ground.conditions import Conditions, leaves
from portfolio.trusted.ground.datalog import Row
from portfolio.trusted.ground.general import general_actions
from portfolio.trusted.ground.reachable import conjuncts, explore
from portfolio.trusted.literals import FALSE, TRUE, literals_of, negative, positive
from portfolio.trusted.read.model import ALWAYS, Junction, Literal, Model, Schema
from portfolio.trusted.task import Action, Effect, Task, make_action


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
    init = {atoms[predicate][row] for predicate, row in model.init if predicate in atoms}
    numbers = None
    if model.comparisons or any(schema.updates for schema in model.schemas):
        from portfolio.trusted.ground.numeric.compiler import Compiler

        numbers = Compiler(conditions, arguments, semantics)
        conditions = numbers.conditions
        names += numbers.layout.names
        init |= numbers.layout.init
    locks = semantics == "graphplan" and not model.variables
    actions: list[Action] = []
    ruled_out: set[str] = set()
    # Actions share their numbers and equal tuples of them, to save memory.
    literals = literals_of(range(len(names))), literals_of((), range(len(names)))
    shared: dict[tuple[int, ...], tuple[int, ...]] = {}
    for number, (schema, found) in enumerate(zip(model.schemas, arguments)):
        if not found:
            continue
        if _is_strips(schema, conditions):
            actions += _strips_actions(schema, found, atoms, literals, shared, locks)
        else:
            unnamed = general_actions(schema, found, conditions, locks)
            if numbers:
                kept = dict(numbers.actions(number, unnamed))
                ruled_out.update(_name(schema.name, row) for row in found if row not in kept)
                unnamed = iter(kept.items())
            actions += [make_action((_name(schema.name, row), *x[1:])) for row, x in unnamed]
        found.clear()
    if len({schema.name for schema in model.schemas}) < len(model.schemas):
        seen: dict[str, Iterator[int]] = defaultdict(count)
        actions = [action._replace(ordinal=next(seen[action.name])) for action in actions]
    guarded = set(chain.from_iterable(map(attrgetter("guards"), actions)))
    if guarded:
        actions = [_with_breaks(action, guarded, conditions) for action in actions]
    goal = conditions.expand(model.goal, {})
    parts = goal.parts if isinstance(goal, Junction) and goal.conjunctive else (goal,)
    wanted = set(map(conditions.literal, parts))
    wanted = (numbers.goal(wanted) if numbers else wanted) - {TRUE}
    return Task(
        tuple(names),
        tuple(conditions.gates),
        frozenset(init),
        (FALSE,) if FALSE in wanted else tuple(sorted(wanted)),
        tuple(actions),
        semantics,
        tuple(conditions.derivation),
        frozenset(ruled_out),
    )


def _name(head: str, row: Row) -> str:
    return f"({head} {' '.join(row)})" if row else f"({head})"


def _is_strips(schema: Schema, conditions: Conditions) -> bool:
    if schema.updates or any(x.parameters or x.condition != ALWAYS for x in schema.effects):
        return False
    return all(
        isinstance(part, Literal)
        and (part.predicate in conditions.atoms or part.predicate in conditions.static)
        for part in conjuncts(schema.precondition)
    )


def _strips_actions(
    schema: Schema,
    rows: list[Row],
    atoms: dict[str, dict[Row, int]],
    literals: tuple[list[int], list[int]],
    shared: dict[tuple[int, ...], tuple[int, ...]],
    locks: bool,
) -> Iterator[Action]:
    """What `general_actions` gives, but faster: a literal at a time for all rows."""
    # The rows lie scattered in memory, so they are read just once.
    cells, width = list(chain.from_iterable(rows)), len(schema.parameters)
    columns = {x.name: cells[place::width] for place, x in enumerate(schema.parameters)}

    @cache
    def column(predicate: str, terms: Row) -> list[int | None]:
        if columns.keys().isdisjoint(terms):
            return [atoms[predicate].get(terms)] * len(rows)
        values = [columns[term] if term in columns else repeat(term) for term in terms]
        return list(map(atoms[predicate].get, zip(*values)))

    def numbers(part: list[Literal], sign: bool) -> Iterable[set[int | None]]:
        chosen = [x for x in part if x.positive == sign]
        if not chosen:
            return repeat(set())
        if not columns:
            return [{atoms[x.predicate].get(x.terms) for x in chosen}]
        return map(set, zip(*[column(x.predicate, x.terms) for x in chosen]))

    needs = [x for x in leaves(schema.precondition) if x.predicate in atoms]
    effects = [effect.literal for effect in schema.effects]
    parts: list[Iterable[set[int]]] = [
        numbers(part, sign)  # type: ignore[misc]  # None is taken out below
        for part in (needs, effects)
        for sign in (True, False)
    ]
    unreachable, share = {None}, shared.setdefault
    holds, fails = (by_atom.__getitem__ for by_atom in literals)
    words = zip([schema.name] * len(rows), *columns.values())
    for name, true, false, add, delete in zip(map(" ".join, words), *parts):
        pre = tuple(map(holds, true))
        if false:
            if not false.isdisjoint(true):
                continue
            pre += tuple(map(fails, false - unreachable))
        adds, deletes = tuple(add - true), tuple(delete.difference(add, false, unreachable))
        lock = tuple(add & delete) if locks else ()
        adds, deletes = share(adds, adds), share(deletes, deletes)
        yield make_action((f"({name})", pre, adds, deletes, lock, TRUE, (), (), 0))


def _with_breaks(action: Action, guarded: set[int], conditions: Conditions) -> Action:
    """Add the events in which the action turns a guarded literal from true to false."""
    breaks: dict[int, list[int]] = defaultdict(list)
    for part in (Effect(TRUE, action.add, action.delete), *action.effects):
        ended = [*map(positive, part.delete), *map(negative, part.add)]
        for literal in guarded.intersection(ended):
            held = TRUE if literal in action.pre else literal
            breaks[conditions.all_of((part.when, held))].append(literal)
    breaks.pop(FALSE, None)
    events = tuple(Effect(when, breaks=tuple(literals)) for when, literals in breaks.items())
    return action._replace(effects=action.effects + events) if events else action
