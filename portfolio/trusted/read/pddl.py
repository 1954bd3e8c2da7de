"""A PDDL domain and problem, as nested lists, to a model.

`:requirements` decides nothing: a task needs the features that it uses. The code for time,
costs and repeated actions is imported only where it is needed, so no other claim rests on it.
"""

from itertools import chain

from portfolio.trusted.read.actions import KEYWORDS, read_action
from portfolio.trusted.read.declarations import Universe, name_at
from portfolio.trusted.read.formulas import CONNECTIVES, Formulas
from portfolio.trusted.read.functions import Functions
from portfolio.trusted.read.initial import read_init
from portfolio.trusted.read.model import (
    ALWAYS,
    METRIC_NOTE,
    TIMED_METRIC_NOTE,
    TOTAL_TIME,
    Durative,
    Formula,
    Metric,
    Model,
    Rule,
)
from portfolio.trusted.read.sexpr import (
    Fault,
    Node,
    expected,
    head,
    show,
    suggestion,
    unsupported,
    wrong_arity,
)
from portfolio.trusted.read.strata import NotStratified, strata
from portfolio.trusted.read.text import quote

_DOMAIN = (
    ":requirements",
    ":types",
    ":constants",
    ":predicates",
    ":functions",
    ":derived",
    ":action",
    ":durative-action",
)
_PROBLEM = (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length")
#: The sections of a domain that use its types and objects.
_USERS = ":predicates", ":functions", ":derived", ":action", ":durative-action"
_MOST_NOTES = 5  # on declarations, and as many on functions

Sections = dict[str, list[Node]]


def read_pddl(domain: Node, problem: Node) -> Model:
    """Both are `(define (KIND NAME) ...)`. Raises `Fault`."""
    sections = _sections(domain, _DOMAIN)
    given = _sections(problem, _PROBLEM)
    notes = _other_domains(domain, given[":domain"])
    _check_lengths(given[":length"])
    users = [*(sections[key] for key in _USERS), given[":init"], given[":goal"]]
    objects = sections[":constants"] + given[":objects"]
    universe = Universe(sections[":types"], objects, list(chain(*users)), notes)
    predicates, derived = _predicates(sections, universe)
    functions = Functions(sections[":functions"], given[":metric"], universe, predicates)
    formulas = Formulas(universe, predicates, derived, functions)
    schemas = tuple([read_action(node, formulas) for node in sections[":action"]])
    durative_nodes = [node for node in sections[":durative-action"] if not _is_empty(node)]
    duratives: tuple[Durative, ...] = ()
    remembered: dict[str, int] = {}
    if durative_nodes:
        from portfolio.trusted.read.durative import Duratives

        reader = Duratives(formulas)
        duratives = tuple([reader.read(node) for node in durative_nodes])
        remembered = reader.remembered
    rules = _rules(sections[":derived"], formulas)
    goal = _goal(given[":goal"], formulas)
    init, fixed = read_init(given[":init"], formulas)
    init |= {(kind, (name,)) for kind in formulas.tested_types for name in universe.types[kind]}
    del notes[_MOST_NOTES:]
    notes += functions.finish()[:_MOST_NOTES]
    if not schemas and not duratives:
        notes.append("the domain has no :action")
    if not given[":init"]:
        notes.append("the problem has no :init, so every atom starts false")
    if not given[":goal"]:
        notes.append("the problem has no :goal, so the empty plan solves it")
    model = Model(
        universe.types,
        predicates | remembered | dict.fromkeys(formulas.tested_types, 1),
        frozenset(init),
        goal,
        schemas,
        rules,
        notes=tuple(notes),
        values=functions.values,
        comparisons=formulas.comparisons.table,
        duratives=duratives,
        fixed=fixed,
    )
    model = _with_metric(model, functions)
    if duratives:
        reader.check_untimed(model)
    elif not fixed and any(schema.updates for schema in schemas):
        from portfolio.trusted.read.costs import split_costs

        model = split_costs(model, functions, formulas.comparisons)
    actions = sections[":action"] + durative_nodes
    if len({node[1] for node in actions}) < len(actions):
        from portfolio.trusted.read.equivalence import merge_actions

        model = merge_actions(model, actions)
    return model


def _with_metric(model: Model, functions: Functions) -> Model:
    metric = functions.metric({u.target.function for x in model.events for u in x.updates})
    if metric in (None, Metric(True, TOTAL_TIME)):
        return model._replace(metric=metric)
    note = TIMED_METRIC_NOTE if model.is_timed else METRIC_NOTE
    return model._replace(metric=metric, notes=(*model.notes, note))


def _is_empty(section: Node) -> bool:
    return section[1:] in ([], [[]], [["and"]])


def _sections(definition: Node, keys: tuple[str, ...]) -> Sections:
    sections: Sections = {key: [] for key in keys}
    for index in range(2, len(definition)):
        node = definition[index]
        key = head(node)
        if key in sections:
            sections[key].append(node)
        elif key in KEYWORDS:
            if not _is_empty(node):
                raise unsupported(node, KEYWORDS[key])
        elif key in _DOMAIN or key in _PROBLEM:
            home = "domain" if key in _DOMAIN else "problem"
            raise Fault(node, 0, f"the section {key} belongs in the {home}")
        elif key and (key[0] == ":" or ":" + key in keys):
            raise Fault(node, 0, f"unknown section {quote(key)}{suggestion(key, keys)}")
        elif node != []:
            raise expected(definition, index, "a section (do the parentheses close one too early?)")
    for node in sections[":requirements"]:
        for index in range(1, len(node)):
            if not isinstance(node[index], str):
                raise expected(node, index, "a requirement such as :strips")
    return sections


def _other_domains(domain: Node, sections: list[Node]) -> list[str]:
    """A note if the problem names another domain, as the one that PlanSys2 starts with does."""
    name = domain[1][1]
    for node in sections:
        if len(node) > 2:
            raise expected(node, 2, "')' after the domain's name")
        if len(node) == 2 and (wanted := name_at(node, 1, "the domain's name")) != name:
            return [f"the problem is for domain {quote(wanted)}, but the domain is {quote(name)}"]
    return []


def _check_lengths(sections: list[Node]) -> None:
    """PDDL 1.2's `:length` is only a hint, but a misplaced ')' could hide a section in it."""
    for node in sections:
        for index, item in enumerate(node[1:], 1):
            hint = head(item) in (":serial", ":parallel") and list not in map(type, item)
            if item and isinstance(item, list) and not hint:
                raise expected(node, index, "(:serial NUMBER) or (:parallel NUMBER)")


def _predicates(sections: Sections, universe: Universe) -> tuple[dict[str, int], set[str]]:
    """The arities, and which predicates are derived. A rule's head counts as a declaration."""
    arities: dict[str, int] = {}

    def declare(parent: Node, index: int) -> str:
        if index >= len(parent) or not isinstance(node := parent[index], list):
            raise expected(parent, index, "a predicate in parentheses")
        if head(node) in KEYWORDS:
            raise unsupported(node, KEYWORDS[node[0]])
        name = name_at(node, 0, "a predicate's name")
        if name == "not" and parent[0] == ":derived" and len(node) == 2:
            cause = f"the head of a :derived rule cannot be negated, as {show(node[1])} is here"
            raise Fault(node, None, f"{cause}: a rule only makes its predicate true")
        equality = name == "=" and parent[0] == ":predicates"  # some domains declare it
        if name in CONNECTIVES and not equality:
            raise Fault(node, 0, f"{quote(name)} is a word of PDDL and cannot name a predicate")
        arity = sum(1 for _ in universe.variables(node, 1, binding=False)) if len(node) > 1 else 0
        if equality:
            if arity != 2:
                raise wrong_arity(node, 2, arity)
            return name
        if arities.setdefault(name, arity) != arity:
            cause = (
                f"{quote(name)} was declared with {arities[name]} arguments, and here has {arity}"
            )
            raise Fault(node, None, f"wrong arity: {cause}")
        return name

    for section in sections[":predicates"]:
        for index in range(1, len(section)):
            if section[index]:
                declare(section, index)
    return arities, {declare(section, 1) for section in sections[":derived"]}


def _rules(nodes: list[Node], formulas: Formulas) -> tuple[Rule, ...]:
    rules = []
    for node in nodes:
        if len(node) != 3:
            raise Fault(node, 3, ":derived takes a predicate and one condition")
        parameters, scope = formulas.begin(node[1], 1)
        rules.append(Rule(node[1][0], parameters, formulas.condition(node, 2, scope)))
    try:
        strata(rules)
    except NotStratified as cycle:
        cause = f"{quote(cycle.predicate)} depends on its own negation"
        raise Fault(
            nodes[cycle.rule], None, f"the derived predicates are not stratified: {cause}"
        ) from None
    return tuple(rules)


def _goal(sections: list[Node], formulas: Formulas) -> Formula:
    if len(sections) > 1:
        raise Fault(sections[1], None, "the problem has a second :goal")
    if not sections or len(sections[0]) == 1:
        return ALWAYS
    if len(sections[0]) > 2:
        raise expected(sections[0], 2, "')' after the goal (join several goals with 'and')")
    return formulas.condition(sections[0], 1, formulas.begin([], 0)[1])
