"""Durative actions, each split into a start, an invariant and an end."""

from collections.abc import Iterator

from portfolio.trusted.read.actions import make_schema, read_fields, read_parameters
from portfolio.trusted.read.declarations import Scope
from portfolio.trusted.read.expressions import fluents
from portfolio.trusted.read.formulas import (
    Formulas,
    check_depth,
    check_operands,
    conjunction,
    for_all,
)
from portfolio.trusted.read.model import (
    ALWAYS,
    DURATION,
    REMEMBERED,
    Durative,
    Effect,
    Expression,
    Formula,
    Literal,
    Model,
    Parameter,
    Update,
)
from portfolio.trusted.read.sexpr import Fault, Node, expected, head, unsupported
from portfolio.trusted.read.strata import literals

_START, _END, _THROUGHOUT = "at start", "at end", "over all"
_UNTIMED = ""
_MIRRORED = {"<=": ">=", "=": "=", ">=": "<="}

_Parameters = tuple[Parameter, ...]
_Conditions = list[tuple[str, Formula]]  # each with its time


class Duratives:
    """Read each action, and call `check_untimed` once the whole task is known."""

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas
        self.remembered: dict[str, int] = {}  # the hidden predicates, with their arities
        self._untimed: list[tuple[Node, Formula]] = []
        # Of the action that is being read:
        self._name = ""
        self._parameters: _Parameters = ()
        self._effects: dict[str, list[Effect | Update]] = {}

    def read(self, node: Node) -> Durative:
        fields = read_fields(node, (":parameters", ":duration", ":condition", ":effect"))
        parameters, scope = read_parameters(node, fields, self._formulas)
        if DURATION.function in scope:
            raise Fault(node, fields[":parameters"], "?duration cannot be a parameter")
        self._name, self._parameters, self._effects = node[1], parameters, {_START: [], _END: []}
        self._formulas.functions.has_duration = True
        limits: list[tuple[str, str, Expression]] = []
        conditions: _Conditions = []
        if ":duration" in fields:
            limits += self._limits(node, fields[":duration"], scope, _UNTIMED)
        if ":condition" in fields:
            conditions += self._conditions(node, fields[":condition"], scope, 0)
        if ":effect" in fields:
            self._add_effects(node, fields[":effect"], scope, (), [], 0)
        self._formulas.functions.has_duration = False
        conditions += [
            (_END, self._formulas.comparisons.literal(relation, DURATION, limit))
            for time, relation, limit in limits
            if time == _END
        ]
        start, end = _at(conditions, _START, _UNTIMED), _at(conditions, _END)
        return Durative(
            make_schema(node[1], parameters, start, self._effects[_START]),
            _at(conditions, _THROUGHOUT),
            make_schema(node[1], parameters, end, self._effects[_END]),
            tuple((relation, limit) for time, relation, limit in limits if time != _END),
        )

    def check_untimed(self, model: Model) -> None:
        """A condition may go without a time only if the time makes no difference."""
        events = model.events
        predicates = {x.literal.predicate for event in events for x in event.effects}
        predicates |= self._formulas.derived
        functions = {x.target.function for event in events for x in event.updates}
        for node, formula in self._untimed:
            for name, _, _ in literals(formula):
                if name in predicates or functions & self._formulas.comparisons.functions(name):
                    cause = "this condition can change, so it needs a time"
                    raise Fault(node, None, f"{cause}: 'at start', 'at end' or 'over all'")

    def _limits(
        self, parent: Node, index: int, scope: Scope, time: str
    ) -> Iterator[tuple[str, str, Expression]]:
        what = "(= ?duration ...), (<= ?duration ...) or (>= ?duration ...)"
        for node in _conjuncts(parent, index, what):
            if not time and _time(node) in (_START, _END):
                yield from self._limits(node, 2, scope, _time(node))
                continue
            if head(node) not in _MIRRORED or len(node) != 3 or DURATION.function not in node:
                raise Fault(node, None, f"expected {what}")
            relation, side = (
                (node[0], 2) if node[1] == DURATION.function else (_MIRRORED[node[0]], 1)
            )
            limit = self._formulas.functions.expression(node, side, scope)
            if DURATION in fluents(limit):
                raise Fault(node, side, "a limit on ?duration cannot depend on ?duration")
            yield time, relation, limit

    def _conditions(self, parent: Node, index: int, scope: Scope, depth: int) -> _Conditions:
        check_depth(parent, index, depth)
        conditions = []
        for node in _conjuncts(parent, index, "a condition in parentheses"):
            if time := _time(node):
                conditions.append((time, self._formulas.condition(node, 2, scope, depth)))
            elif head(node) == "forall":
                parameters, inner = self._formulas.quantifier(node, scope)
                body = self._conditions(node, 2, inner, depth + 2)
                times = dict.fromkeys(time for time, _ in body)
                conditions += [(time, for_all(parameters, _at(body, time))) for time in times]
            else:
                formula = self._formulas.condition([node], 0, scope, depth)
                self._untimed.append((node, formula))
                conditions.append((_UNTIMED, formula))
        return conditions

    def _add_effects(
        self,
        parent: Node,
        index: int,
        scope: Scope,
        parameters: _Parameters,
        conditions: _Conditions,
        depth: int,
    ) -> None:
        check_depth(parent, index, depth)
        for node in _conjuncts(parent, index, "an effect in parentheses"):
            if (time := _time(node)) in (_START, _END):
                when = self._when(node, parameters, conditions)
                effects = self._formulas.effects(node, 2, scope, parameters, when, depth)
                self._effects[time] += effects
            elif head(node) == "forall":
                more, inner = self._formulas.quantifier(node, scope)
                self._add_effects(node, 2, inner, parameters + more, conditions, depth + 1)
            elif head(node) == "when":
                check_operands(node, 2)
                both = conditions + self._conditions(node, 1, scope, 0)
                if any(time == _THROUGHOUT for time, _ in both):
                    raise unsupported(node, "effects that depend on an 'over all' condition")
                self._add_effects(node, 2, scope, parameters, both, depth + 1)
            else:
                # This names a continuous effect, or any other fault within, first.
                self._formulas.effects(node if time else [node], 2 if time else 0, scope)
                raise Fault(node, None, "this effect needs a time: 'at start' or 'at end'")

    def _when(
        self, node: Node, parameters: _Parameters, conditions: _Conditions
    ) -> tuple[Formula, ...]:
        """The conditions of a timed effect, as they can be tested at its own time."""
        times = {time for time, _ in conditions}
        if _time(node) == _START and _END in times:
            raise Fault(node, None, "an effect at the start cannot depend on the end")
        if _time(node) == _START or _START not in times:
            return tuple(formula for _, formula in conditions)
        terms = tuple(parameter.name for parameter in self._parameters + parameters)
        name = f"{self._name};{len(self._effects[_END])}{REMEMBERED}"
        self.remembered[name] = len(terms)
        held = Literal(name, terms, True)
        self._effects[_START].append(Effect(parameters, _at(conditions, _START, _UNTIMED), held))
        self._effects[_END].append(Effect(parameters, ALWAYS, held._replace(positive=False)))
        return held, _at(conditions, _END, _UNTIMED)


def _conjuncts(parent: Node, index: int, what: str) -> Iterator[Node]:
    todo = [(parent, index)]
    while todo:
        parent, index = todo.pop()
        node = parent[index]
        if not isinstance(node, list):
            raise expected(parent, index, what)
        if node and node[0] != "and":
            yield node
        else:
            todo += [(node, i) for i in range(len(node) - 1, 0, -1)]


def _time(node: Node) -> str:
    """An atom of a predicate called `at` holds no list, even if an object is called `start`."""
    if node[:2] not in (["at", "start"], ["at", "end"], ["over", "all"]):
        return _UNTIMED
    if not any(isinstance(item, list) for item in node):
        return _UNTIMED
    time = " ".join(node[:2])
    if len(node) > 3:
        raise expected(node, 3, f"')' (join several parts of '{time}' with 'and')")
    return time


def _at(conditions: _Conditions, *times: str) -> Formula:
    return conjunction(tuple(formula for time, formula in conditions if time in times))
