"""A problem's :init: atoms, values, and those that are set at a later time."""

from portfolio.trusted.numbers import Number
from portfolio.trusted.read.formulas import Formulas
from portfolio.trusted.read.functions import number_at
from portfolio.trusted.read.model import ALWAYS, Atom, Effect, Fluent, Literal, Schema, Update
from portfolio.trusted.read.sexpr import Fault, Node, expected, head, is_number


def read_init(
    sections: list[Node], formulas: Formulas
) -> tuple[set[Atom], tuple[tuple[Number, Schema], ...]]:
    """The true atoms, and `Model.fixed`. The values go to `formulas.functions`."""
    true, _, timed = _facts(sections, formulas, formulas.functions.values, "the initial state")
    times: dict[Number, list[Node]] = {}
    for node in timed:
        if (time := number_at(node, 1)) < 0:
            raise Fault(node, 1, "a timed literal cannot have a negative time")
        times.setdefault(time, []).append(node)
    return true, tuple((time, _fixed(times[time], formulas)) for time in sorted(times))


def _fixed(nodes: list[Node], formulas: Formulas) -> Schema:
    """All that is set at one time."""
    values: dict[Atom, Number] = {}
    true, false, timed = _facts(
        [["and", node[2]] for node in nodes], formulas, values, f"time {nodes[0][1]}"
    )
    if timed:
        raise Fault(timed[0], None, "a timed literal cannot hold another")
    effects = [
        Effect((), ALWAYS, Literal(*atom, atom in true))
        for atom in sorted(true | false)
        if atom[0] != "="
    ]
    updates = [Update((), ALWAYS, "assign", Fluent(*atom), x) for atom, x in values.items()]
    return Schema("", (), ALWAYS, tuple(effects), tuple(updates))


def _facts(
    sections: list[Node], formulas: Formulas, values: dict[Atom, Number], where: str
) -> tuple[set[Atom], set[Atom], list[Node]]:
    """The true atoms, the false ones, and the entries that have a time."""
    timed = []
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
            elif formulas.functions.is_value(node):
                formulas.functions.set_value(node, values, where)
            elif name == "at" and len(node) == 3 and is_number(node[1]) and type(node[2]) is list:
                timed.append(node)
            elif name == "not" and len(node) == 2 and isinstance(node[1], list):
                false.append((_fact(node[1], formulas, False), node))
            else:
                _fact(node, formulas, True)
    for atom, node in false:
        if atom in true:
            raise Fault(node, None, f"{where} has this atom both true and false")
    return true, {atom for atom, _ in false}, timed


def _fact(node: Node, formulas: Formulas, positive: bool) -> Atom:
    """Check an initial literal other than a plain, correct atom."""
    name, terms, _ = formulas.atom(node, {}, positive)
    if what := formulas.fixed(name):
        raise Fault(node, None, f"the initial state cannot set {what}")
    if name == "=" and (terms[0] == terms[1]) != positive:
        raise Fault(node, None, "the initial state cannot change which objects are equal")
    return name, terms
