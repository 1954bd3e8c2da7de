"""The metric's value after a valid plan's actions, run in the order in which they are written."""

from collections.abc import Sequence

from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.arithmetic import Change, NoValue, evaluate, outcome
from portfolio.trusted.plans.instances import Instances, holds
from portfolio.trusted.plans.steps import Applied
from portfolio.trusted.read.expressions import is_plain
from portfolio.trusted.read.model import ALWAYS, TOTAL_TIME, Atom, Update


def plan_cost(instances: Instances, actions: Sequence[Applied], steps: int) -> "Number | None":
    """The number of actions if there is no metric, and None if the metric has no value."""
    model = instances.model
    if model.metric is None:
        return len(actions)
    try:
        values = final_values(instances, actions)
        values[TOTAL_TIME] = steps
        return evaluate(model.metric.expression, values)
    except NoValue:
        return None


def final_values(instances: Instances, actions: Sequence[Applied]) -> dict[Atom, Number]:
    """Those of the costs too. Raises `NoValue`."""
    costs = [_ground_costs(instances, action) for action in actions]
    conditional = any(cost.condition != ALWAYS for group in costs for cost in group)
    values = instances.model.values.copy()
    state = instances.init
    for action, fired in zip(actions, costs):
        if conditional:
            true = instances.derive(state, [cost.condition for cost in fired], values)
            fired = [cost for cost in fired if holds(cost.condition, true)]
            state = state.difference(action.deletes).union(action.adds)
        paid = [Change(x.operator, x.target, evaluate(x.amount, values)) for x in fired]
        for change in (*action.changes, *paid):
            values[change.target] = outcome(change, values)
    return values


def _ground_costs(instances: Instances, action: Applied) -> Sequence[Update]:
    costs = action.schema.costs
    # Most are constants, and need no grounding.
    return costs if all(map(is_plain, costs)) else instances.updates(costs, action.binding)
