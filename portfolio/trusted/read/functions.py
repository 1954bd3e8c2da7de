"""Functions: their declarations and values, the expressions that use them, and the metric."""

from collections.abc import Callable
from itertools import product

from portfolio.trusted.numbers import OPERATORS, Number, parse_decimal
from portfolio.trusted.read.declarations import Scope, Universe, name_at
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
    """Give it all expressions, then the initial values, then call `finish`.

    A fault in the declaration or a value of a function is only a note where it can change nothing.
    """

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
        self._misdeclared: dict[str, Fault] = {}
        self._notes: dict[str, str] = {}  # at most one for each function
        for section in sections:
            self._declare(section)
        self._signatures.setdefault(TOTAL_COST.function, ())
        self._metrics = [section for section in metrics if len(section) > 1]
        self._in_metric = {
            fluent.function
            for section in self._metrics
            for fluent in fluents(_metric(section, _as_written).expression)
        }
        self._undeclared: dict[str, Node] = {}  # with the term that first reads each
        self._used: set[str] = set(self._in_metric)  # by an action, a rule, the goal or a metric
        self._decisive: set[str] = set()  # used other than for a cost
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
        if not is_cost:
            self._decisive.add(target.function)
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
            fluent = self._fluent(parent, index, scope)
            if not is_cost:
                self._decisive.add(fluent.function)
            return fluent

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
        name = entry[1] if isinstance(entry[1], str) else head(entry[1])
        try:
            self._set_value(entry, values, where)
        except Fault as fault:
            if self._value_matters(name, entry[1]):
                raise
            self._notes.setdefault(name, f"a value in :init is ignored: {fault.cause}")

    def _value_matters(self, name: str, term: Node | str) -> bool:
        if not name or (name in self._predicates and name not in self._signatures):
            return True  # It may be meant to make an atom true.
        if name in self._decisive or isinstance(term, str):
            return name in self._used
        # A table of costs may cover more objects than the problem has.
        objects = self._universe.objects
        return name in self._used and all(type(x) is list or x in objects for x in term[1:])

    def _set_value(self, entry: Node, values: dict[Atom, Number], where: str) -> None:
        fluent = self._fluent(entry, 1, {}, given=True)
        if not is_number(entry[2]):
            raise expected(entry, 2, f"a number as the value of {quote(fluent.function)}")
        value = number_at(entry, 2)
        if values.setdefault((fluent.function, fluent.terms), value) != value:
            raise Fault(entry, None, f"{where} gives {quote(written(fluent))} two different values")

    def finish(self) -> list[str]:
        """Returns the notes."""
        if self._metrics:
            _metric(self._metrics[-1], self._checked_in_metric)
        valued = {name.lower() for name, _ in self.values} if self._undeclared else set()
        for name, fault in self._misdeclared.items():
            if name in self._decisive or (name in self._undeclared and name not in valued):
                raise fault
            self._notes[name] = f"a declaration in :functions is ignored: {fault.cause}"
        for name, node in self._undeclared.items():
            if name not in valued:
                known = {*self._signatures, TOTAL_TIME.function} - {name}
                raise undeclared(node, 0, "function", name, known)
        if TOTAL_COST.function in self._used:
            for terms in product(*self.ranges(TOTAL_COST.function)):
                self.values.setdefault((TOTAL_COST.function, terms), 0)
        return list(self._notes.values())

    def _checked_in_metric(self, parent: Node, index: int) -> Fluent:
        if (fluent := _as_written(parent, index)) == TOTAL_TIME:
            return fluent
        if isinstance(parent[index], str) and fluent.function not in self._signatures:
            raise undeclared(parent, index, "function", fluent.function, self._signatures)
        return self._fluent(parent, index, {})

    def ranges(self, function: str) -> list[tuple[str, ...]]:
        """The objects that are declared for each argument."""
        return [self._universe.types[kind] for kind in self._signatures[function.lower()]]

    def metric(self, changing: set[str]) -> Metric | None:
        """The last, if the problem has several."""

        def leaf(parent: Node, index: int) -> Fluent:
            fluent = _as_written(parent, index)
            if fluent.function == TOTAL_TIME.function and _OWN_TIME in changing:
                return fluent._replace(function=_OWN_TIME)
            return fluent

        return _metric(self._metrics[-1], leaf) if self._metrics else None

    def _declare(self, section: Node) -> None:
        index = 1
        while index < len(section):
            item = section[index]
            if isinstance(item, str) and item[0] == "-":
                if item == "-" and section[index + 1 :]:
                    index += 1
                if section[index] != "-":
                    self._check_type(section, index)
            elif isinstance(item, str):
                if item != TOTAL_COST.function and item not in _NUMBER_TYPES:
                    raise expected(section, index, "a function in parentheses")
            elif item:
                self._declare_function(item)
            index += 1

    def _declare_function(self, node: Node) -> None:
        name = name_at(node, 0, "a function's name")
        try:
            kinds = tuple(kind for _, _, kind in self._universe.variables(node, 1, binding=False))
            if len(before := self._signatures.setdefault(name, kinds)) != len(kinds):
                raise wrong_arity(node, len(before), len(kinds))
        except Fault as fault:
            if list in map(type, node) and "either" not in map(head, node):
                raise  # A misplaced ')' has hidden something in it.
            self._misdeclared.setdefault(name, fault)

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
            # declared counts only if it is both read and given a value.
            if not given:
                self._undeclared[name] = node
            elif name not in self._in_metric:
                raise undeclared(node, 0, "function", name, self._signatures)
            self._signatures[name] = ("object",) * (len(node) - 1)
        if len(self._signatures[name]) != len(node) - 1:
            raise wrong_arity(node, len(self._signatures[name]), len(node) - 1)
        if not given:
            self._used.add(name)
        terms = tuple([self._universe.term(node, i, scope) for i in range(1, len(node))])
        return Fluent(_OWN_TIME if name == TOTAL_TIME.function else name, terms)


def number_at(node: Node, index: int) -> Number:
    """The exact value of a word for which `is_number` holds."""
    word = node[index]
    if len(word) > MAX_DIGITS:
        raise Fault(node, index, f"this number is past the limit of {MAX_DIGITS} digits")
    return int(word) if word.isdigit() else parse_decimal(word)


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
    if symbol == "-" and len(operands) > 2:
        operands[1:] = [Operation("+", tuple(operands[1:]))]
    if symbol != "-" and len(operands) == 1:
        return operands[0]
    return Operation(symbol, tuple(operands))


def _check_divisor(node: Node) -> None:
    if is_number(node[2]) and number_at(node, 2) == 0:
        raise Fault(node, 2, "this cost divides by zero")


def _check_operator(node: Node) -> None:
    count = len(node) - 1
    if count == 0 or (node[0] == "/" and count != 2):
        raise Fault(node, None, f"{quote(node[0])} takes 2 operands, not {count}")


def _metric(section: Node, leaf: Callable[[Node, int], Fluent]) -> Metric:
    if section[1] not in ("minimize", "maximize", "minimise", "maximise"):
        raise expected(section, 1, "minimize or maximize")
    if len(section) != 3:
        raise expected(section, 3, "')' after the metric" if section[2:] else "an expression")
    return Metric(section[1].startswith("min"), _expression(section, 2, leaf, is_cost=False))


def _as_written(parent: Node, index: int) -> Fluent:
    """A function of a metric, before it is known which functions there are."""
    item = parent[index]
    if isinstance(item, str):
        return Fluent(name_at(parent, index, "a function or a number"), ())
    terms = [name_at(item, i, "an object") for i in range(1, len(item))]
    return Fluent(name_at(item, 0, "a function's name"), tuple(terms))
