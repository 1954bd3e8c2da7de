"""Random tasks with costs, and the best cost of their shortest plans by brute force."""

import random
import re
from fractions import Fraction
from functools import cache, reduce
from operator import add, mul, sub

from portfolio.trusted.read.model import Fluent, Operation, Source
from tests.support.oracle import Oracle, holds
from tests.support.random_tasks import _Pddl, sas_task

METRICS = [
    "minimize (total-cost)",
    "minimize (total-cost)",
    "maximize (- 7 (total-cost))",
    "maximize (+ (wear t0) (* -1 (total-cost)))",
    "minimize (+ (* 3 (total-time)) (* (toll p1) (wear t1)) (/ (total-cost) 3))",
    "minimize (* (total-time) (+ (wear t0) (wear t1) (total-cost)))",
]


class _Costly(_Pddl):
    def __init__(self, rng, adl, derived):
        super().__init__(rng, adl, derived)
        self.amounts = rng.choice(
            [["0", "1", "2", "3", "5"], ["0.1", "0.25", "1", "7"], ["1", "224040", f"{10**25 + 1}"]]
        )
        self.gains = rng.choice([0, 0, 0.3])

    def cost(self, scope):
        rng, declaration = self.rng, None
        if self.adl and rng.random() < 0.2:
            scope, declaration = self.variable(scope)
        target = "(total-cost)" if rng.random() < 0.7 else f"(wear {self.term('token', scope)})"
        amount = rng.choice(self.amounts)
        if rng.random() < 0.4:
            amount = f"(* {amount} (toll {self.term('place', scope)}))"
        cost = f"({'decrease' if rng.random() < self.gains else 'increase'} {target} {amount})"
        if self.adl and rng.random() < 0.5:
            cost = f"(when {self.condition(scope, 1)} {cost})"
        return f"(forall {declaration} {cost})" if declaration else cost

    def action(self, name, scope, needs, effects, extra):
        """Twins, and detours, give a choice among the shortest plans."""
        texts = []
        for suffix in ["", "-too"][: self.rng.choice([1, 1, 2])]:
            costs = [self.cost(scope) for _ in range(self.rng.randint(0, 2))]
            texts.append(super().action(name + suffix, scope, needs, effects + costs, extra))
        return "\n".join(texts)

    def domain(self):
        functions = b"(:functions (total-cost) (wear ?t - token) (toll ?p - place)) (:predicates"
        name, data = super().domain()
        return Source(name, data.replace(b"(:predicates", functions))

    def init(self):
        rng = self.rng
        fluents = ["(total-cost)", "(wear t0)", "(wear t1)"]
        fluents += [f"(toll {place})" for place in self.objects["place"]]
        return super().init() + [f"(= {fluent} {rng.randint(0, 4)})" for fluent in fluents]

    def goal(self, far, start):
        return super().goal(*({x for x in state if ";" not in x[0]} for state in (far, start)))

    def problem(self, init, goal):
        name, data = super().problem(init, goal)
        metric = f"(:metric {self.rng.choice(METRICS)})" if self.rng.random() < 0.9 else ""
        return Source(name, data.rstrip()[:-1] + f" {metric})".encode())


def costly_task(kind, seed):
    rng = random.Random(f"costly {kind} {seed}")
    if kind != "sas":
        return _Costly(rng, adl=kind != "strips", derived=kind == "derived").task()
    text = sas_task(seed).data.decode().replace("begin_metric\n0", "begin_metric\n1")
    text = re.sub(r"1(?=\nend_operator)", lambda _: str(rng.randint(0, 9)), text)
    text = re.sub(r"op\d+ x", lambda _: f"op{rng.randrange(4)} x", text)
    return None, Source("task.sas", text.encode())


def best_cost(model, semantics, makespan):
    """Over all plans of so many steps, and all orders within a step. The metric is linear."""
    schemas = tuple(schema._replace(name=str(n)) for n, schema in enumerate(model.schemas))
    oracle = Oracle(model._replace(schemas=schemas), semantics)
    sign = -1 if model.metric and not model.metric.minimise else 1
    start = model.values | {("total-time", ()): makespan}
    first = _evaluate(model.metric.expression, {}, start) if model.metric else 0

    @cache
    def price(name, state):
        if model.metric is None:
            return 1
        number, *row = name[1:-1].split()
        schema, true, values = schemas[int(number)], oracle.extend(state), dict(start)
        outer = dict(zip([parameter.name for parameter in schema.parameters], row))
        for parameters, condition, operator, (function, terms), amount in schema.costs:
            for binding in oracle.bindings(parameters, outer):
                if holds(oracle.ground(condition, binding), true):
                    change = _evaluate(amount, binding, start)
                    target = function, tuple(binding.get(term, term) for term in terms)
                    values[target] += {"increase": change, "decrease": -change}[operator]
        return sign * (_evaluate(model.metric.expression, {}, values) - first)

    @cache
    def effects(state):
        return {action.name: (adds, deletes) for action, adds, deletes in oracle.applicable(state)}

    @cache
    def in_best_order(names, state):
        moves = ((name, *effects(state)[name]) for name in names)
        costs = [
            price(name, state) + in_best_order(names - {name}, state - deletes | adds)
            for name, adds, deletes in moves
        ]
        return min(costs, default=0)

    @cache
    def onwards(state, left):
        if not left:
            return 0 if oracle.is_goal(state) else None
        costs = [
            in_best_order(frozenset(names), state) + rest
            for names, after in oracle.steps(state)
            if names and (rest := onwards(after, left - 1)) is not None
        ]
        return min(costs, default=None)

    return first + sign * onwards(model.init, makespan)


def _evaluate(expression, binding, values):
    if isinstance(expression, Fluent):
        return values[expression.function, tuple(binding.get(x, x) for x in expression.terms)]
    if not isinstance(expression, Operation):
        return expression
    operands = [_evaluate(operand, binding, values) for operand in expression.operands]
    return reduce({"+": add, "-": sub, "*": mul, "/": Fraction}[expression.operator], operands)
