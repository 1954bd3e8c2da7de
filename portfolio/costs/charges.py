"""A ground task that keeps a cheapest plan, and what each of its actions is charged.

The job's own analysis keeps only the makespan: it drops actions that earn something, and those that
spare another a conditional cost. So a task with a metric is ground and analysed again.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import count

from portfolio.analysis.analysis import Analysis
from portfolio.analysis.levels import literal_levels
from portfolio.analysis.mutexes import find_mutexes
from portfolio.analysis.relevance import relevant_part
from portfolio.costs.metric import Weights
from portfolio.costs.tariff import Charge, Tariff
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.ground.reachable import conjuncts
from portfolio.trusted.literals import TRUE
from portfolio.trusted.numbers import Number
from portfolio.trusted.read.model import ALWAYS, Junction, Literal, Model, Schema, Update
from portfolio.trusted.task import Action, Effect, Task

_Row = tuple[str, ...]


def find_tariff(analysis: Analysis, makespan: int, keep: Collection[str] = ()) -> Tariff:
    """Actions with the names in `keep` stay, even if they serve no goal."""
    model, flaw = analysis.model, ""
    if model.metric:
        weights = Weights(model, model.metric, makespan)
        task, charges = _charged(model, weights, analysis.task.semantics)
        flaw = weights.flaw
        if any(charges) or not flaw:
            return Tariff(*_analysed(model, task, charges, keep), weights.constant, flaw)
    analysis = keeping(analysis, keep)
    return Tariff(analysis, [[Charge(1)]] * len(analysis.task.actions), 0, flaw)


def keeping(analysis: Analysis, names: Collection[str]) -> Analysis:
    """An analysis that has all the actions of these names that can run."""
    if {action.name for action in analysis.task.actions}.issuperset(names):
        return analysis
    task = ground(analysis.model, analysis.task.semantics)
    return _analysed(analysis.model, task, [[]] * len(task.actions), names)[0]


def _charged(model: Model, weights: Weights, semantics: str) -> tuple[Task, list[list[Charge]]]:
    """Schemas are ground under their numbers, as those of a .sas file may share a name.

    For each update with a condition, a *probe* is ground too: an action that needs just that.
    """
    updates = [
        [u for u in schema.updates + schema.costs if u.target.function in weights.functions]
        for schema in model.schemas
    ]
    schemas = [schema._replace(name=str(n)) for n, schema in enumerate(model.schemas)]
    probes = [
        _probe(f"{schema.name}.{place}", schema, update, model)
        for schema, own in zip(schemas, updates)
        for place, update in enumerate(own)
        if not _is_plain(update)
    ]
    task = ground(model._replace(schemas=(*schemas, *probes)), semantics)
    found: list[tuple[int, _Row, Action]] = []
    cases: dict[tuple[int, _Row], list[tuple[Update, _Row, Action]]] = defaultdict(list)
    for action in task.actions:
        head, *words = action.name[1:-1].split(" ")
        number, *place = map(int, head.split("."))
        row = tuple(words[: len(schemas[number].parameters)])
        if place:
            cases[number, row].append((updates[number][place[0]], tuple(words), action))
        else:
            found.append((number, row, action))

    actions, charges = [], []
    ordinals: dict[str, Iterator[int]] = defaultdict(count)
    for number, row, action in found:
        schema = model.schemas[number]
        plain = [(update, row, action) for update in updates[number] if _is_plain(update)]
        sums: dict[tuple[int, ...], Number] = defaultdict(int)
        for update, values, probe in plain + cases.get((number, row), []):
            names = [parameter.name for parameter in schema.parameters + update.parameters]
            when = {*probe.pre, probe.condition} - {*action.pre, action.condition, TRUE}
            sums[tuple(sorted(when))] += weights.of(update, dict(zip(names, values)))
        name = f"({' '.join((schema.name, *row))})"
        actions.append(action._replace(name=name, ordinal=next(ordinals[name])))
        charges.append([Charge(weight, when) for when, weight in sums.items() if weight])
    return task._replace(actions=tuple(actions)), charges


def _is_plain(update: Update) -> bool:
    return not update.parameters and update.condition == ALWAYS


def _probe(name: str, schema: Schema, update: Update, model: Model) -> Schema:
    """The schema's own literals only serve to keep its instances few."""
    needs = [
        part
        for part in conjuncts(schema.precondition)
        if isinstance(part, Literal) and part.predicate not in model.comparisons
    ]
    condition = Junction(True, (*needs, *conjuncts(update.condition)))
    return Schema(name, schema.parameters + update.parameters, condition, ())


def _analysed(
    model: Model, task: Task, charges: list[list[Charge]], keep: Collection[str]
) -> tuple[Analysis, list[list[Charge]]]:
    """Each literal of a charge goes through the analysis as the condition of an empty effect.

    That makes it relevant both ways, and gives it its new number.
    """
    actions = []
    for action, own in zip(task.actions, charges):
        riders = tuple(Effect(literal) for charge in own for literal in charge.when)
        actions.append(action._replace(effects=action.effects + riders))
    known = {(a.name, a.ordinal): (len(a.effects), own) for a, own in zip(task.actions, charges)}
    task = task._replace(actions=tuple(actions))
    # Where an action can earn something, it may be worth running although it serves no goal.
    if all(charge.weight > 0 for own in charges for charge in own):
        part = relevant_part(task)
        lost = {action.name for action in task.actions} - {action.name for action in part.actions}
        task = part if lost.isdisjoint(keep) else task
    mutexes, running = find_mutexes(task)
    actions, charges = [], []
    for action in running:
        size, own = known[action.name, action.ordinal]
        literals = (effect.when for effect in action.effects[size:])
        charges.append(
            [Charge(weight, tuple(next(literals) for _ in when)) for weight, when in own]
        )
        actions.append(action._replace(effects=action.effects[:size]))
    task = task._replace(actions=tuple(actions))
    return Analysis(model, task, mutexes, literal_levels(task)), charges
