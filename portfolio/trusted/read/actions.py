"""Instant actions, and what durative ones share with them."""

from portfolio.trusted.read.declarations import Scope, name_at
from portfolio.trusted.read.formulas import Formulas
from portfolio.trusted.read.model import ALWAYS, Effect, Formula, Parameter, Schema, Update
from portfolio.trusted.read.sexpr import Fault, Node, expected, suggestion, unsupported
from portfolio.trusted.read.text import quote

#: Sections, and fields of actions, that are not supported.
KEYWORDS = {
    ":constraints": "trajectory constraints and preferences (:constraints)",
    ":process": "PDDL+ processes",
    ":event": "PDDL+ events",
    ":observe": "sensing actions",
    **dict.fromkeys([":task", ":method", ":htn", ":expansion"], "hierarchical tasks"),
    **dict.fromkeys([":agent", ":private"], "multi-agent tasks"),
    **{
        key: f"the extensions of PDDL 1.2 ({key})"
        for key in (":axiom", ":vars", ":timeless", ":extends", ":safety", ":situation")
    },
}


def read_action(node: Node, formulas: Formulas) -> Schema:
    """Its costs are still among its updates."""
    fields = read_fields(node, (":parameters", ":precondition", ":effect"))
    parameters, scope = read_parameters(node, fields, formulas)
    precondition: Formula = ALWAYS
    if ":precondition" in fields:
        precondition = formulas.condition(node, fields[":precondition"], scope)
    effects = formulas.effects(node, fields[":effect"], scope) if ":effect" in fields else []
    return make_schema(node[1], parameters, precondition, effects)


def make_schema(
    name: str, parameters: tuple[Parameter, ...], condition: Formula, effects: list[Effect | Update]
) -> Schema:
    atomic = tuple([effect for effect in effects if isinstance(effect, Effect)])
    updates = tuple([effect for effect in effects if isinstance(effect, Update)])
    return Schema(name, parameters, condition, atomic, updates)


def read_fields(node: Node, keys: tuple[str, ...]) -> dict[str, int]:
    """Where the value of each field is."""
    name = name_at(node, 1, "the action's name")
    fields: dict[str, int] = {}
    seen = set()
    index = 2
    while index < len(node):
        key = node[index]
        if key not in keys:
            if isinstance(key, str) and key in KEYWORDS:
                raise unsupported(node, KEYWORDS[key])
            if key == ":duration":
                raise Fault(node, index, "only a :durative-action has a :duration")
            fault = expected(node, index, f"{', '.join(keys[:-1])} or {keys[-1]}")
            fault.cause += (
                suggestion(key, keys)
                if isinstance(key, str)
                else "; check the parentheses, and join several parts with (and ...)"
            )
            raise fault
        if key in seen:
            raise Fault(node, index, f"the action {quote(name)} has {key} twice")
        seen.add(key)
        index += 1
        if index < len(node) and node[index] not in keys:  # a field may be left empty
            fields[key] = index
            index += 1
    return fields


def read_parameters(
    node: Node, fields: dict[str, int], formulas: Formulas
) -> tuple[tuple[Parameter, ...], Scope]:
    listed = node[fields[":parameters"]] if ":parameters" in fields else []
    if not isinstance(listed, list):
        raise expected(node, fields[":parameters"], "parameters in parentheses")
    return formulas.begin(listed, 0)
