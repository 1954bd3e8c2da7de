"""Conditions and effects, checked and brought into negation normal form."""

from portfolio.trusted.read.declarations import Scope, Universe
from portfolio.trusted.read.expressions import OPPOSITE, Comparisons
from portfolio.trusted.read.functions import UPDATES, Functions
from portfolio.trusted.read.model import (
    ALWAYS,
    Effect,
    Formula,
    Junction,
    Literal,
    Parameter,
    Quantified,
    Update,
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

#: Levels of a formula once `not`, and `and` within `and`, are gone; a quantifier counts twice,
#: for itself and its body. Code that walks or pickles a formula recurses a few frames a level, and
#: must stay within Python's limit.
MAX_DEPTH = 150

CONNECTIVES = frozenset(["and", "or", "not", "imply", "forall", "exists", "when", "="])
_TRAJECTORY = (
    "always sometime within at-most-once sometime-after sometime-before always-within "
    "hold-during hold-after"
)
_ORDERS = ("<", "<=", ">=", ">")
NUMERIC = (*_ORDERS, *UPDATES)
FEATURES = {
    **dict.fromkeys(_TRAJECTORY.split(), "trajectory constraints"),
    "preference": "preferences",
    "oneof": "nondeterministic effects and states",
    "unknown": "uncertain initial states",
    "probabilistic": "probabilistic effects",
}


class Formulas:
    def __init__(
        self,
        universe: Universe,
        predicates: dict[str, int],
        derived: set[str],
        functions: Functions,
    ) -> None:
        self.universe = universe
        self.predicates = predicates
        self.derived = derived
        self.functions = functions
        self.comparisons = Comparisons()
        self.tested_types: dict[str, None] = {}  # those that a condition uses as predicates
        self._bound: dict[str, int] = {}
        # Ground domains name the same few thousand atoms a million times.
        self._plain: dict[str, tuple[Literal, Literal]] = {
            name: (Literal(name, (), False), Literal(name, (), True))
            for name, arity in predicates.items()
            if arity == 0
        }

    def begin(self, node: Node, start: int) -> tuple[tuple[Parameter, ...], Scope]:
        """Start on a schema, a rule or the goal, whose parameters are `node[start:]`."""
        self._bound = {}
        return self._bind(node, start, {})

    def condition(self, parent: Node, index: int, scope: Scope, depth: int = 0) -> Formula:
        return self._junction(parent, index, True, True, scope, depth)

    def fixed(self, name: str) -> str | None:
        """What to call this predicate, if neither an effect nor :init may set it."""
        if name in self.derived:
            return f"the derived predicate {quote(name)}"
        if name in self.tested_types:
            return f"{quote(name)}, which is a type and is not in :predicates"
        return None

    def atom(self, node: Node, scope: Scope, positive: bool) -> Literal:
        name = head(node)
        if len(node) == 1 and name in self._plain:
            return self._plain[name][positive]
        arity = 2 if name == "=" else self.predicates.get(name)
        if arity is None and self._tests_type(node):
            self.tested_types[name] = None
            arity = 1
        if arity is None or arity != len(node) - 1:
            raise self._bad_atom(node, arity)
        objects = self.universe.objects
        terms = []
        for index in range(1, len(node)):
            word = node[index]
            if not isinstance(word, str):
                raise self._bad_atom(node, arity)
            if word not in objects:
                word = self.universe.term(node, index, scope)
            terms.append(word)
        return Literal(name, tuple(terms), positive)

    def _is_comparison(self, node: Node) -> bool:
        if node[0] == "=":
            if any(map(self.functions.is_numeric, node[1:])):
                return True
            objects = self.universe.objects
            return all(map(is_number, node[1:])) and not all(x in objects for x in node[1:])
        return node[0] not in self.predicates or any(isinstance(item, list) for item in node)

    def _comparison(self, node: Node, scope: Scope, positive: bool) -> Literal:
        check_operands(node, 2)
        left, right = (self.functions.expression(node, i, scope) for i in (1, 2))
        return self.comparisons.literal(node[0] if positive else OPPOSITE[node[0]], left, right)

    def _tests_type(self, node: Node) -> bool:
        """PDDL 1.2 lets a type stand as a predicate of one argument."""
        is_type = head(node) in self.universe.types and node[0] not in CONNECTIVES
        return is_type and len(node) == 2 and isinstance(node[1], str)

    def _bad_atom(self, node: Node, arity: int | None) -> Fault:
        name = head(node)
        if not name:
            return expected(node, 0, "a predicate")
        if (name in CONNECTIVES or name in NUMERIC) and arity is None:
            return Fault(node, None, f"{quote(name)} is not allowed here")
        lists = [index for index, item in enumerate(node) if isinstance(item, list)]
        if arity is None and name in FEATURES and (lists or is_number(node[-1])):
            return unsupported(node, FEATURES[name])
        if name == "at" and lists == [2] and is_number(node[1]):
            return Fault(node, None, "a timed literal can only stand directly in :init")
        if name in ("at", "over") and lists == [2] and node[1] in ("start", "end", "all"):
            cause = "it belongs in a :durative-action, outside all but 'and', 'forall' and 'when'"
            return Fault(node, None, f"'{name} {node[1]}' is not allowed here: {cause}")
        if name.startswith(":"):
            return Fault(node, None, f"{quote(name)} cannot start here: check the parentheses")
        if arity is None:
            missing = "" if self.predicates.keys() - self.derived else "the domain's :predicates"
            return undeclared(node, 0, "predicate", name, [*self.predicates, *CONNECTIVES], missing)
        if lists:
            return expected(node, lists[0], f"an object or a variable in {quote(name)}")
        return wrong_arity(node, arity, len(node) - 1)

    def _bind(self, node: Node, start: int, outer: Scope) -> tuple[tuple[Parameter, ...], Scope]:
        parameters = []
        scope: Scope = {}
        for index, name, kind in self.universe.variables(node, start):
            if name in scope:
                raise Fault(node, index, f"the variable {quote(name)} is declared twice")
            count = self._bound[name] = self._bound.get(name, 0) + 1
            # No word of a file holds a semicolon, so the new name is free.
            scope[name] = name if count == 1 else f"{name};{count}"
            parameters.append(Parameter(scope[name], kind))
        return tuple(parameters), outer | scope

    def quantifier(self, node: Node, scope: Scope) -> tuple[tuple[Parameter, ...], Scope]:
        if len(node) < 2 or not isinstance(node[1], list):
            raise expected(node, 1, "variables in parentheses")
        check_operands(node, 2)
        return self._bind(node[1], 0, scope)

    def _junction(
        self, parent: Node, index: int, positive: bool, conjunctive: bool, scope: Scope, depth: int
    ) -> Formula:
        """Gather the parts of one `and` or `or`. Only a change of kind recurses."""
        check_depth(parent, index, depth)
        parts: list[Formula] = []
        todo = [(parent, index, positive)]
        while todo:
            parent, index, positive = todo.pop()
            node = parent[index]
            if not isinstance(node, list):
                raise expected(parent, index, "a condition in parentheses")
            name = node[0] if node else "and"
            if name == "not":
                check_operands(node, 1)
                todo.append((node, 1, not positive))
            elif name in ("and", "or", "imply"):
                kind = (name == "and") == positive
                if name == "imply":
                    check_operands(node, 2)
                if kind != conjunctive and len(node) != 2:
                    part = self._junction(parent, index, positive, kind, scope, depth + 1)
                    parts += _parts(part, conjunctive)
                elif name == "imply":
                    todo += (node, 2, positive), (node, 1, not positive)
                else:
                    todo += [(node, i, positive) for i in range(len(node) - 1, 0, -1)]
            elif name in ("forall", "exists"):
                parameters, inner = self.quantifier(node, scope)
                body = self._junction(node, 2, positive, True, inner, depth + 2)
                parts.append(Quantified((name == "forall") == positive, parameters, body))
            elif (name == "=" or name in _ORDERS) and self._is_comparison(node):
                parts.append(self._comparison(node, scope, positive))
            else:
                parts.append(self.atom(node, scope, positive))
        return parts[0] if len(parts) == 1 else Junction(conjunctive, tuple(parts))

    def effects(
        self,
        parent: Node,
        index: int,
        scope: Scope,
        parameters: tuple[Parameter, ...] = (),
        conditions: tuple[Formula, ...] = (),
        depth: int = 0,
    ) -> list[Effect | Update]:
        check_depth(parent, index, depth)
        condition = conjunction(conditions)
        effects: list[Effect | Update] = []
        todo = [(parent, index, True)]
        while todo:
            parent, index, positive = todo.pop()
            node = parent[index]
            if not isinstance(node, list):
                raise expected(parent, index, "an effect in parentheses")
            name = node[0] if node else "and"
            if name == "not":
                check_operands(node, 1)
                todo.append((node, 1, not positive))
            elif name == "and" and (positive or len(node) == 2):
                todo += [(node, i, positive) for i in range(len(node) - 1, 0, -1)]
            elif name == "forall" and positive:
                more, inner = self.quantifier(node, scope)
                effects += self.effects(node, 2, inner, parameters + more, conditions, depth + 1)
            elif name == "when" and positive:
                check_operands(node, 2)
                both = (*conditions, self.condition(node, 1, scope))
                effects += self.effects(node, 2, scope, parameters, both, depth + 1)
            elif positive and self.functions.is_update(node):
                check_operands(node, 2)
                target, amount = self.functions.update(node, scope)
                effects.append(Update(parameters, condition, name, target, amount))
            elif name == "=" and self._is_comparison(node):
                raise Fault(node, None, "an effect cannot compare: 'assign' sets a function")
            else:
                literal = self.atom(node, scope, positive)
                if what := "equality" if name == "=" else self.fixed(name):
                    raise Fault(node, None, f"an effect cannot change {what}")
                effects.append(Effect(parameters, condition, literal))
        return effects


def conjunction(formulas: tuple[Formula, ...]) -> Formula:
    if not formulas:
        return ALWAYS
    parts = [part for formula in formulas for part in _parts(formula, True)]
    return parts[0] if len(parts) == 1 else Junction(True, tuple(parts))


def disjunction(formulas: tuple[Formula, ...]) -> Formula:
    parts = [part for formula in formulas for part in _parts(formula, False)]
    return parts[0] if len(parts) == 1 else Junction(False, tuple(parts))


def complement(formula: Formula) -> Formula:
    """It holds just where the formula does not, also where a comparison lacks a value."""
    if isinstance(formula, Literal):
        return formula._replace(positive=not formula.positive)
    if isinstance(formula, Junction):
        return Junction(not formula.conjunctive, tuple(map(complement, formula.parts)))
    return Quantified(not formula.universal, formula.parameters, complement(formula.body))


def for_all(parameters: tuple[Parameter, ...], body: Formula) -> Formula:
    return Quantified(True, parameters, body) if parameters else body


def _parts(formula: Formula, conjunctive: bool) -> tuple[Formula, ...]:
    if isinstance(formula, Junction) and formula.conjunctive == conjunctive:
        return formula.parts
    return (formula,)


def check_operands(node: Node, count: int) -> None:
    if len(node) != count + 1:
        operands = f"{count} operand{'s' * (count != 1)}"
        raise Fault(node, None, f"{quote(node[0])} takes {operands}, not {len(node) - 1}")


def check_depth(parent: Node, index: int, depth: int) -> None:
    if depth > MAX_DEPTH and isinstance(node := parent[index], list):
        raise Fault(node, None, f"nesting is past the limit of {MAX_DEPTH} levels in a formula")
