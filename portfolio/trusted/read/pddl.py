"""A PDDL domain and problem, as nested lists, to a model.

`:requirements` decides nothing: a task needs the features that it uses.
"""

from portfolio.trusted.read.costs import Costs
from portfolio.trusted.read.declarations import Universe, check_name, name_at
from portfolio.trusted.read.equivalence import same_action
from portfolio.trusted.read.formulas import CONNECTIVES, Formulas, conjunction
from portfolio.trusted.read.model import ALWAYS, Atom, Formula, Model, Rule, Schema
from portfolio.trusted.read.sexpr import (
    Fault,
    Node,
    expected,
    head,
    is_number,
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
)
_PROBLEM = (":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length")
_FIELDS = (":parameters", ":precondition", ":effect")
_FEATURES = {
    ":durative-action": "durative actions",
    ":duration": "durative actions",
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

Sections = dict[str, list[Node]]


def read_pddl(domain: Node, problem: Node) -> Model:
    """Both are `(define (KIND NAME) ...)`. Raises `Fault`."""
    sections = _sections(domain, _DOMAIN)
    given = _sections(problem, _PROBLEM)
    _check_domain_name(domain, given[":domain"])
    _check_lengths(given[":length"])
    notes: list[str] = []
    universe = Universe(sections[":types"], sections[":constants"] + given[":objects"], notes)
    predicates, derived = _predicates(sections, universe)
    costs = Costs(sections[":functions"], given[":metric"], universe, predicates)
    formulas = Formulas(universe, predicates, derived, costs)
    schemas = _schemas(sections[":action"], formulas)
    rules = _rules(sections[":derived"], formulas)
    init = _init(given[":init"], formulas)
    goal = _goal(given[":goal"], formulas)
    init |= costs.facts()
    init |= {(kind, (name,)) for kind in formulas.tested_types for name in universe.types[kind]}
    predicates = predicates | costs.predicates() | dict.fromkeys(formulas.tested_types, 1)
    del notes[5:]
    if not schemas:
        notes.append("the domain has no :action")
    if not given[":init"]:
        notes.append("the problem has no :init, so every atom starts false")
    if not given[":goal"]:
        notes.append("the problem has no :goal, so the empty plan solves it")
    notes += costs.notes()
    return Model(
        universe.types, predicates, frozenset(init), goal, schemas, rules, notes=tuple(notes)
    )


def _sections(definition: Node, keys: tuple[str, ...]) -> Sections:
    sections: Sections = {key: [] for key in keys}
    for index in range(2, len(definition)):
        node = definition[index]
        key = head(node)
        if key in sections:
            sections[key].append(node)
        elif key in _FEATURES:
            if node[1:] not in ([], [[]], [["and"]]):
                raise unsupported(node, _FEATURES[key])
        elif key in _DOMAIN or key in _PROBLEM:
            home = "domain" if key in _DOMAIN else "problem"
            raise Fault(node, 0, f"the section {key} belongs in the {home}")
        elif key and (key[0] == ":" or ":" + key in keys):
            raise Fault(node, 0, f"unknown section {quote(key)}{suggestion(key, keys)}")
        elif node != []:
            raise expected(definition, index, "a section (do the parentheses close one too early?)")
    for node in sections[":requirements"]:
        for index in range(1, len(node)):
            word = node[index].strip(":,") if isinstance(node[index], str) else ""
            check_name(node, index, word, "a requirement such as :strips")
    return sections


def _check_domain_name(domain: Node, sections: list[Node]) -> None:
    name = domain[1][1]
    for node in sections:
        if len(node) > 2:
            raise expected(node, 2, "')' after the domain's name")
        if len(node) == 2 and (wanted := name_at(node, 1, "the domain's name")) != name:
            cause = f"the problem is for domain {quote(wanted)}, but the domain is {quote(name)}"
            raise Fault(node, 1, cause)


def _check_lengths(sections: list[Node]) -> None:
    """PDDL 1.2's `:length` is only a hint, but a misplaced ')' could hide a section in it."""
    for node in sections:
        for index, item in enumerate(node[1:], 1):
            if (
                head(item) not in (":serial", ":parallel")
                or len(item) != 2
                or not is_number(item[1])
            ):
                raise expected(node, index, "(:serial NUMBER) or (:parallel NUMBER)")


def _predicates(sections: Sections, universe: Universe) -> tuple[dict[str, int], set[str]]:
    """The arities, and which predicates are derived. A rule's head counts as a declaration."""
    arities: dict[str, int] = {}

    def declare(parent: Node, index: int) -> str:
        if index >= len(parent) or not isinstance(node := parent[index], list):
            raise expected(parent, index, "a predicate in parentheses")
        if head(node) in _FEATURES:
            raise unsupported(node, _FEATURES[node[0]])
        name = name_at(node, 0, "a predicate's name")
        if name == "not" and parent[0] == ":derived" and len(node) == 2:
            cause = f"the head of a :derived rule cannot be negated, as {show(node[1])} is here"
            raise Fault(node, None, f"{cause}: a rule only makes its predicate true")
        equality = name == "=" and parent[0] == ":predicates"  # some domains declare it
        if name in CONNECTIVES and not equality:
            raise Fault(node, 0, f"{quote(name)} is a word of PDDL and cannot name a predicate")
        arity = sum(1 for _ in universe.variables(node, 1)) if len(node) > 1 else 0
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


def _schemas(nodes: list[Node], formulas: Formulas) -> tuple[Schema, ...]:
    schemas: dict[str, Schema] = {}
    for node in nodes:
        schema = _schema(node, formulas)
        first = schemas.setdefault(schema.name, schema)
        if first is not schema and not same_action(first, schema):
            cause = f"a different action is already called {quote(schema.name)}"
            raise Fault(node, 1, f"{cause}: a plan could not tell them apart")
    return tuple(schemas.values())


def _schema(node: Node, formulas: Formulas) -> Schema:
    name = name_at(node, 1, "the action's name")
    fields: dict[str, int] = {}
    seen = set()
    index = 2
    while index < len(node):
        key = node[index]
        if key not in _FIELDS:
            if isinstance(key, str) and key in _FEATURES:
                raise unsupported(node, _FEATURES[key])
            fault = expected(node, index, ":parameters, :precondition or :effect")
            fault.cause += (
                suggestion(key, _FIELDS)
                if isinstance(key, str)
                else "; check the parentheses, and join several parts with (and ...)"
            )
            raise fault
        if key in seen:
            raise Fault(node, index, f"the action {quote(name)} has {key} twice")
        seen.add(key)
        index += 1
        if index < len(node) and node[index] not in _FIELDS:  # a field may be left empty
            fields[key] = index
            index += 1
    listed = node[fields[":parameters"]] if ":parameters" in fields else []
    if not isinstance(listed, list):
        raise expected(node, fields[":parameters"], "parameters in parentheses")
    parameters, scope = formulas.begin(listed, 0)
    precondition: Formula = ALWAYS
    if ":precondition" in fields:
        precondition = formulas.condition(node, fields[":precondition"], scope)
    if ":effect" not in fields:
        return Schema(name, parameters, precondition, ())
    effects, needs = formulas.effects(node, fields[":effect"], scope)
    if needs:
        precondition = conjunction((precondition, *needs))
    return Schema(name, parameters, precondition, effects)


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


def _init(sections: list[Node], formulas: Formulas) -> set[Atom]:
    true: set[Atom] = set()
    false: list[tuple[Atom, Node]] = []
    arities = {p: n for p, n in formulas.predicates.items() if p not in formulas.derived}
    # Looking the objects up checks them, and lets all atoms share one string for each.
    known = {name: name for name in formulas.universe.objects}.__getitem__
    todo = list(sections)
    for parent in todo:
        for index in range(1, len(parent)):
            node = parent[index]
            try:
                if arities[node[0]] == len(node) - 1 and type(node) is list:
                    true.add((node[0], tuple(map(known, node[1:]))))
                    continue
            except (LookupError, TypeError):
                pass
            if not isinstance(node, list):
                raise expected(parent, index, "an atom in parentheses")
            name = head(node)
            if name == "and" or not node:
                todo.append(node)
            elif formulas.costs.is_value(node):
                formulas.costs.set_value(node)
            elif name == "not" and len(node) == 2 and isinstance(node[1], list):
                false.append((_fact(node[1], formulas, False), node))
            else:
                _fact(node, formulas, True)
    for atom, node in false:
        if atom in true:
            raise Fault(node, None, "the initial state has this atom both true and false")
    return true


def _fact(node: Node, formulas: Formulas, positive: bool) -> Atom:
    """Check an initial literal other than a plain, correct atom."""
    name, terms, _ = formulas.atom(node, {}, positive)
    if what := formulas.fixed(name):
        raise Fault(node, None, f"the initial state cannot set {what}")
    if name == "=" and (terms[0] == terms[1]) != positive:
        raise Fault(node, None, "the initial state cannot change which objects are equal")
    return name, terms


def _goal(sections: list[Node], formulas: Formulas) -> Formula:
    if len(sections) > 1:
        raise Fault(sections[1], None, "the problem has a second :goal")
    if not sections or len(sections[0]) == 1:
        return ALWAYS
    if len(sections[0]) > 2:
        raise expected(sections[0], 2, "')' after the goal (join several goals with 'and')")
    return formulas.condition(sections[0], 1, formulas.begin([], 0)[1])
