"""Functions, as far as action costs use them.

A cost's amount plays no part, but an action cannot run where its cost has no value. Having a value
is a static fact, so each function that a cost reads becomes a static predicate of the model.
"""

from collections.abc import Iterator
from math import prod

from portfolio.trusted.read.declarations import Scope, Universe, check_name, name_at
from portfolio.trusted.read.model import DEFINED, NONZERO, Atom, Literal
from portfolio.trusted.read.sexpr import (
    Fault,
    Node,
    expected,
    head,
    is_number,
    undeclared,
    unsupported,
    wrong_arity,
)
from portfolio.trusted.read.text import quote

UPDATES = ("increase", "decrease", "assign", "scale-up", "scale-down")
_OPERATORS = ("+", "-", "*", "/")
_NUMBER_TYPES = ("number", "numeric", "int", "integer", "float", "real")
_TOTAL = "total-cost"  # needs no declaration, and starts at 0 unless :init says otherwise


class Costs:
    """Give it the effects, then the initial values, then ask for `facts` and `notes`."""

    def __init__(
        self,
        functions: list[Node],
        metrics: list[Node],
        universe: Universe,
        predicates: dict[str, int],
    ) -> None:
        self._universe = universe
        self._predicates = predicates
        self._signatures: dict[str, tuple[str, ...]] = {}  # the types of each one's arguments
        for section in functions:
            self._declare(section)
        self._signatures.setdefault(_TOTAL, ())
        self._in_metric = {name for section in metrics for name in _metric_words(section)}
        self._undeclared: dict[str, Node] = {}  # with the term that first reads each
        self._values: dict[str, dict[tuple[str, ...], float]] = {}
        self._read: dict[tuple[str, str], None] = {}  # a function, and DEFINED or NONZERO
        self._ignored = bool(metrics)

    def is_cost(self, effect: Node) -> bool:
        if len(effect) != 3 or effect[0] not in UPDATES:
            return False
        if effect[0] in self._predicates and isinstance(effect[1], str):
            return False
        name = effect[1] if isinstance(effect[1], str) else head(effect[1])
        return name == _TOTAL or (name in self._in_metric and effect[0] == "increase")

    def needs(self, effect: Node, scope: Scope) -> Iterator[Literal]:
        """The static literals that hold just where this cost has a value."""
        self._ignored = True
        todo = [(effect, 2, effect[0] == "scale-down"), (effect, 1, False)]
        while todo:
            parent, index, divides = todo.pop()
            item = parent[index]
            if is_number(item):
                if divides and float(item) == 0:
                    raise Fault(parent, index, "this cost divides by zero")
            elif (operator := head(item)) in _OPERATORS:
                if divides:
                    raise unsupported(item, "numeric fluents (a computed divisor in a cost)")
                _check_operator(item)
                places = range(len(item) - 1, 0, -1)
                todo += [(item, i, operator == "/" and i == 2) for i in places]
            else:
                name, terms = self._term(parent, index, scope, in_effect=True)
                if divides and (name == _TOTAL or name in self._in_metric):
                    raise unsupported(parent, "numeric fluents (a changing divisor in a cost)")
                if name != _TOTAL:
                    test = NONZERO if divides else DEFINED
                    self._read[name, test] = None
                    yield Literal(name + test, terms, True)

    def is_value(self, entry: Node) -> bool:
        """Whether an entry of :init is meant as `(= FUNCTION NUMBER)`."""
        if len(entry) != 3 or entry[0] != "=":
            return False
        left = entry[1]
        return isinstance(left, list) or (
            left not in self._universe.objects and (left in self._signatures or is_number(entry[2]))
        )

    def set_value(self, entry: Node) -> None:
        name, terms = self._term(entry, 1, {}, in_effect=False)
        if not is_number(entry[2]):
            raise expected(entry, 2, f"a number as the value of {quote(name)}")
        value = float(entry[2])
        if self._values.setdefault(name, {}).setdefault(terms, value) != value:
            term = quote(f"({' '.join([name, *terms])})")
            raise Fault(entry, None, f"the initial state gives {term} two different values")

    def predicates(self) -> dict[str, int]:
        return {name + test: len(self._signatures[name]) for name, test in self._read}

    def facts(self) -> set[Atom]:
        for name, node in self._undeclared.items():
            if name not in self._values:
                raise undeclared(node, 0, "function", name, self._signatures.keys() - {name})
        return {
            (name + test, terms)
            for name, test in self._read
            for terms, value in self._values.get(name, {}).items()
            if value or test == DEFINED
        }

    def notes(self) -> Iterator[str]:
        if self._ignored:
            yield "action costs and the metric are ignored: only the number of steps counts"
        partial = [
            name
            for name in dict.fromkeys(name for name, _ in self._read)
            if len(self._values.get(name, ()))
            < prod(len(self._universe.types[kind]) for kind in self._signatures[name])
        ]
        if partial:
            names = ", ".join(partial[:5])
            yield f"an action cannot run if its cost needs a value of {names} that :init lacks"

    def _declare(self, section: Node) -> None:
        index = 1
        while index < len(section):
            item = section[index]
            if isinstance(item, str) and item[0] == "-":
                index += item == "-"
                self._check_type(section, index)
            elif item and item != _TOTAL:
                if not isinstance(item, list):
                    raise expected(section, index, "a function in parentheses")
                name = name_at(item, 0, "a function's name")
                kinds = tuple(kind for _, _, kind in self._universe.variables(item, 1))
                if len(before := self._signatures.setdefault(name, kinds)) != len(kinds):
                    raise wrong_arity(item, len(before), len(kinds))
            index += 1

    def _check_type(self, section: Node, index: int) -> None:
        if index < len(section) and head(section[index]) == "either":
            raise unsupported(section, "object fluents")
        kind = name_at(section, index, "a type such as number").removeprefix("-")
        if kind in _NUMBER_TYPES:
            return
        if kind in self._universe.types:
            raise unsupported(section, f"object fluents (functions of type {quote(kind)})")
        raise undeclared(section, index, "type", kind, ["number", *self._universe.types])

    def _term(self, parent: Node, index: int, scope: Scope, in_effect: bool) -> Atom:
        """A function and its arguments. One without arguments needs no parentheses."""
        node = parent[index]
        if isinstance(node, str):
            if self._signatures.get(node) == ():
                return node, ()
            raise expected(parent, index, "a number, or a function in parentheses")
        name = name_at(node, 0, "a function's name")
        if name not in self._signatures:
            if name in self._predicates:
                cause = f"{quote(name)} is a predicate, not a function, and has no value"
                advice = "" if in_effect else ": list the atom alone if it is true, or leave it out"
                raise Fault(node, 0, cause + advice)
            # A misspelt name would leave a cost without a value. So a function that is not
            # declared must be both read and given a value.
            if in_effect:
                self._undeclared[name] = node
            elif name not in self._in_metric:
                raise undeclared(node, 0, "function", name, self._signatures)
            self._signatures[name] = ("object",) * (len(node) - 1)
        if len(self._signatures[name]) != len(node) - 1:
            raise wrong_arity(node, len(self._signatures[name]), len(node) - 1)
        return name, tuple([self._universe.term(node, i, scope) for i in range(1, len(node))])


def _check_operator(node: Node) -> None:
    count = len(node) - 1
    if count != 2 and not (count == 1 if node[0] == "-" else count > 2 and node[0] != "/"):
        raise Fault(node, None, f"{quote(node[0])} takes 2 operands, not {count}")


def _metric_words(section: Node) -> Iterator[str]:
    """Check the form of a metric, and give the functions that it names."""
    if len(section) == 1:
        return
    if section[1] not in ("minimize", "maximize", "minimise", "maximise"):
        raise expected(section, 1, "minimize or maximize")
    if len(section) != 3:
        raise expected(section, 3, "')' after the metric" if section[2:] else "an expression")
    todo = [(section, 2)]
    while todo:
        parent, index = todo.pop()
        item = parent[index]
        if head(item) in _OPERATORS:
            _check_operator(item)
            todo += [(item, i) for i in range(1, len(item))]
        elif isinstance(item, list):
            yield _checked_name(item, 0, "a function's name")
            for position in range(1, len(item)):
                _checked_name(item, position, "an object")
        elif not is_number(item):
            yield _checked_name(parent, index, "a function or a number")


def _checked_name(node: Node, index: int, what: str) -> str:
    name = name_at(node, index, what)
    check_name(node, index, name, what)
    return name
