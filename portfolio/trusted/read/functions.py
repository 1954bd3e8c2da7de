"""Functions: their declarations and values, the expressions that use them, and the metric."""

from collections.abc import Callable
from itertools import product

from portfolio.trusted.numbers import OPERATORS, Number, ratio
from portfolio.trusted.read.declarations import Scope, Universe, check_name, name_at
from portfolio.trusted.read.expressions import fluents, written
from portfolio.trusted.read.model import (
    DURATION,
    TOTAL_COST,
    TOTAL_TIME,
    Atom,
    Expression,
    Fluent,
    Metric,
    Operation,
)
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

MAX_DIGITS = 1000
MAX_LEVELS = 100  # of an expression. A sum within a sum, or a product within one, does not count.

UPDATES = ("assign", *OPERATORS)
_NUMBER_TYPES = ("number", "numeric", "int", "integer", "float", "real")
_SYMBOLS = ("+", "-", "*", "/")
#: Some domains keep a `total-time` of their own. No name in a file has a capital.
_OWN_TIME = "Total-time"


class Functions:
    """Give it all expressions and initial values, then call `finish`."""

    def __init__(
        self,
        sections: list[Node],
        metrics: list[Node],
        universe: Universe,
        predicates: dict[str, int],
    ) -> None:
        self._universe = universe
        self._predicates = predicates
        self._signatures: dict[str, tuple[str, ...]] = {}  # the types of each one's arguments
        for section in sections:
            self._declare(section)
        self._signatures.setdefault(TOTAL_COST.function, ())
        self._metrics = [section for section in metrics if len(section) > 1]
        self._in_metric = {
            fluent.function
            for section in self._metrics
            for fluent in fluents(_metric(section, own_time=False).expression)
        }
        self._undeclared: dict[str, Node] = {}  # with the term that first reads each
        self._used: set[str] = set(self._in_metric)
        self.values: dict[Atom, Number] = {}
        self.has_duration = False  # whether `?duration` means something here

    def is_update(self, effect: Node) -> bool:
        if effect[0] not in UPDATES:
            return False
        return effect[0] not in self._predicates or (len(effect) == 3 and bool(head(effect[1])))

    def is_numeric(self, item: Node | str) -> bool:
        """Whether this can only be an expression. A number may also be the name of an object."""
        if isinstance(item, list):
            return True
        if item in self._universe.objects:
            return False
        return item in self._signatures or (self.has_duration and item == DURATION.function)

    def update(self, effect: Node, scope: Scope) -> tuple[Fluent, Expression]:
        """The target and the amount."""
        total = TOTAL_COST.function
        if (
            effect[:2] == ["increase", [total]]
            and is_number(effect[2])
            and not self._signatures[total]
        ):
            self._used.add(total)  # A short way, as a ground domain has this in each action.
            return TOTAL_COST, number_at(effect, 2)
        if is_number(effect[1]) or head(effect[1]) in _SYMBOLS:
            raise expected(effect, 1, "a function to change")
        target = self._fluent(effect, 1, scope)
        is_cost = target.function == total or (
            target.function in self._in_metric and effect[0] == "increase"
        )
        amount = self.expression(effect, 2, scope, is_cost)
        if is_cost and effect[0] == "scale-down":
            _check_divisor(effect)
        return target, amount

    def expression(
        self, parent: Node, index: int, scope: Scope, is_cost: bool = False
    ) -> Expression:
        def leaf(parent: Node, index: int) -> Fluent:
            if self.has_duration and parent[index] == DURATION.function:
                return DURATION
            return self._fluent(parent, index, scope)

        return _expression(parent, index, leaf, is_cost)

    def is_value(self, entry: Node) -> bool:
        """Whether an entry of :init is meant as `(= FUNCTION NUMBER)`."""
        if len(entry) != 3 or entry[0] != "=":
            return False
        left = entry[1]
        return isinstance(left, list) or (
            left not in self._universe.objects and (left in self._signatures or is_number(entry[2]))
        )

    def set_value(self, entry: Node, values: dict[Atom, Number], where: str) -> None:
        fluent = self._fluent(entry, 1, {}, given=True)
        if not is_number(entry[2]):
            raise expected(entry, 2, f"a number as the value of {quote(fluent.function)}")
        value = number_at(entry, 2)
        if values.setdefault((fluent.function, fluent.terms), value) != value:
            raise Fault(entry, None, f"{where} gives {quote(written(fluent))} two different values")

    def finish(self) -> None:
        if self._undeclared:
            valued = {name.lower() for name, _ in self.values}
            for name, node in self._undeclared.items():
                if name not in valued:
                    raise undeclared(node, 0, "function", name, self._signatures.keys() - {name})
        if TOTAL_COST.function in self._used:
            for terms in product(*self.ranges(TOTAL_COST.function)):
                self.values.setdefault((TOTAL_COST.function, terms), 0)

    def ranges(self, function: str) -> list[tuple[str, ...]]:
        """The objects that are declared for each argument."""
        return [self._universe.types[kind] for kind in self._signatures[function.lower()]]

    def metric(self, changing: set[str]) -> Metric | None:
        """The last, if the problem has several."""
        return _metric(self._metrics[-1], _OWN_TIME in changing) if self._metrics else None

    def _declare(self, section: Node) -> None:
        index = 1
        while index < len(section):
            item = section[index]
            if isinstance(item, str) and item[0] == "-":
                index += item == "-"
                self._check_type(section, index)
            elif item and item != TOTAL_COST.function:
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

    def _fluent(self, parent: Node, index: int, scope: Scope, given: bool = False) -> Fluent:
        """A function and its arguments. One without arguments needs no parentheses."""
        node = parent[index]
        if node == "#t":
            raise unsupported(parent, "continuous effects (#t)")
        if isinstance(node, str):
            if self._signatures.get(node) != ():
                raise expected(parent, index, "a number, or a function in parentheses")
            node = [node]
        name = name_at(node, 0, "a function's name")
        if name not in self._signatures:
            if name in self._predicates:
                cause = f"{quote(name)} is a predicate, not a function, and has no value"
                advice = ": list the atom alone if it is true, or leave it out" if given else ""
                raise Fault(node, 0, cause + advice)
            # A misspelt name would leave its reader without a value. So a function that is not
            # declared must be both read and given a value.
            if not given:
                self._undeclared[name] = node
            elif name not in self._in_metric:
                raise undeclared(node, 0, "function", name, self._signatures)
            self._signatures[name] = ("object",) * (len(node) - 1)
        if len(self._signatures[name]) != len(node) - 1:
            raise wrong_arity(node, len(self._signatures[name]), len(node) - 1)
        self._used.add(name)
        terms = tuple([self._universe.term(node, i, scope) for i in range(1, len(node))])
        return Fluent(_OWN_TIME if name == TOTAL_TIME.function else name, terms)


def number_at(node: Node, index: int) -> Number:
    """The exact value of a word for which `is_number` holds."""
    word = node[index]
    if len(word) > MAX_DIGITS:
        raise Fault(node, index, f"this number is past the limit of {MAX_DIGITS} digits")
    if word.isdigit():
        return int(word)
    mantissa, _, exponent = word.partition("e")
    whole, _, decimals = mantissa.partition(".")
    shift = int(exponent or 0) - len(decimals)
    return ratio(int(whole + decimals) * 10 ** max(shift, 0), 10 ** max(-shift, 0))


def _expression(
    parent: Node, index: int, leaf: Callable[[Node, int], Fluent], is_cost: bool, level: int = 0
) -> Expression:
    node = parent[index]
    if is_number(node):
        return number_at(parent, index)
    if (symbol := head(node)) not in _SYMBOLS:
        return leaf(parent, index)
    if level >= MAX_LEVELS:
        raise Fault(
            node, None, f"nesting is past the limit of {MAX_LEVELS} levels in an expression"
        )
    operands = []
    todo = [(parent, index)]
    while todo:
        parent, index = todo.pop()
        item = parent[index]
        if item is node or (symbol in "+*" and head(item) == symbol):
            _check_operator(item)
            todo += [(item, i) for i in range(len(item) - 1, 0, -1)]
        else:
            operands.append(_expression(parent, index, leaf, is_cost, level + 1))
    if is_cost and symbol == "/":
        _check_divisor(node)
    return Operation(symbol, tuple(operands))


def _check_divisor(node: Node) -> None:
    if is_number(node[2]) and number_at(node, 2) == 0:
        raise Fault(node, 2, "this cost divides by zero")


def _check_operator(node: Node) -> None:
    count = len(node) - 1
    if count != 2 and not (count == 1 if node[0] == "-" else count > 2 and node[0] != "/"):
        raise Fault(node, None, f"{quote(node[0])} takes 2 operands, not {count}")


def _metric(section: Node, own_time: bool) -> Metric:
    """Its names need not be declared: then it has no value, but the task can still be solved."""

    def leaf(parent: Node, index: int) -> Fluent:
        item = parent[index]
        if isinstance(item, str):
            name, terms = _checked_name(parent, index, "a function or a number"), []
        else:
            name = _checked_name(item, 0, "a function's name")
            terms = [_checked_name(item, i, "an object") for i in range(1, len(item))]
        return Fluent(_OWN_TIME if own_time and name == TOTAL_TIME.function else name, tuple(terms))

    if section[1] not in ("minimize", "maximize", "minimise", "maximise"):
        raise expected(section, 1, "minimize or maximize")
    if len(section) != 3:
        raise expected(section, 3, "')' after the metric" if section[2:] else "an expression")
    return Metric(section[1].startswith("min"), _expression(section, 2, leaf, is_cost=False))


def _checked_name(node: Node, index: int, what: str) -> str:
    name = name_at(node, index, what)
    check_name(node, index, name, what)
    return name
