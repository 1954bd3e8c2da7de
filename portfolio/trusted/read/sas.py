"""Fast Downward's .sas files, version 3, as a model without parameters.

Each value of a basic variable is a predicate. A derived variable is one predicate, for the value
that its axioms give it.
"""

from typing import NamedTuple

from portfolio.errors import InputError, PortfolioError, Unsupported
from portfolio.trusted.read.formulas import conjunction
from portfolio.trusted.read.model import (
    ALWAYS,
    METRIC_NOTE,
    TOTAL_COST,
    Effect,
    Formula,
    Junction,
    Literal,
    Metric,
    Model,
    Rule,
    Schema,
    Update,
)
from portfolio.trusted.read.strata import NotStratified, strata
from portfolio.trusted.read.text import binary, first_control, quote

Fact = tuple[int, int]  # a variable and a value


class _Variable(NamedTuple):
    name: str
    derived: bool
    values: list[str]


class _Change(NamedTuple):
    conditions: list[Fact]
    variable: int
    before: int  # -1 for any value
    after: int


class _Lines:
    """The lines of the file, taken one at a time. Blank ones are skipped."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.lines = text.lower().removesuffix("\n").split("\n")
        self.number = 0  # of the line taken last

    def error(self, cause: str, kind: type[PortfolioError] = InputError) -> PortfolioError:
        line = self.lines[self.number - 1]
        return kind(f"{self.name}:{self.number}:{len(line) - len(line.lstrip()) + 1}: {cause}")

    def wrong(self, what: str) -> PortfolioError:
        return self.error(f"expected {what}, found {quote(self.lines[self.number - 1].strip())}")

    def take(self, what: str) -> str:
        while self.number < len(self.lines):
            self.number += 1
            if line := self.lines[self.number - 1].strip():
                return line
        raise self.error(f"the .sas file ends too early: expected {what}")

    def word(self, word: str) -> None:
        if self.take(word) != word:
            raise self.wrong(word)

    def label(self, what: str) -> str:
        line = self.take(what)
        if line in ("end_variable", "end_operator"):
            raise self.wrong(what)
        return line

    def numbers(self, what: str, count: int | None = None) -> list[int]:
        line = self.take(what)
        if "_" in line or not line.isascii():  # `int` would read 1_0 as 10
            raise self.wrong(what)
        try:
            numbers = list(map(int, line.split()))
        except ValueError:
            raise self.wrong(what) from None
        if count is not None and len(numbers) != count:
            raise self.wrong(what)
        return numbers

    def integer(self, what: str, least: int = 0) -> int:
        (number,) = self.numbers(what, 1)
        if number < least:
            raise self.wrong(what)
        return number


def read_sas(name: str, text: str) -> Model:
    if (offset := first_control(text)) is not None:
        raise binary(name, text, offset)
    return _Reader(_Lines(name, text)).read()


class _Reader:
    def __init__(self, lines: _Lines) -> None:
        self.lines = lines
        self.variables: list[_Variable] = []
        self.init: list[int] = []
        self.literals: list[list[Literal]] = []  # for each value of each variable
        self._effects: dict[tuple[int, int, int], list[Effect]] = {}

    def read(self) -> Model:
        lines = self.lines
        has_costs = self._header()
        for _ in range(lines.integer("the number of variables")):
            self.variables.append(self._variable())
        for _ in range(lines.integer("the number of mutex groups")):
            lines.word("begin_mutex_group")
            self._facts("the size of a mutex group")  # checked for damage, but never trusted
            lines.word("end_mutex_group")
        lines.word("begin_state")
        for variable in range(len(self.variables)):
            self.init.append(self._fact(variable, lines.integer("an initial value"))[1])
        lines.word("end_state")
        self._name_values()
        lines.word("begin_goal")
        goal = self._formula(self._facts("the number of goals"))
        lines.word("end_goal")
        count = lines.integer("the number of operators")
        schemas = tuple(self._operator(has_costs) for _ in range(count))
        rules = self._rules()
        if any(line.strip() for line in lines.lines[lines.number :]):
            lines.take("")
            raise lines.wrong("the end of the file")
        basic = [i for i, variable in enumerate(self.variables) if not variable.derived]
        return Model(
            types={"object": ()},
            predicates={literal.predicate: 0 for values in self.literals for literal in values},
            init=frozenset((self.literals[i][self.init[i]].predicate, ()) for i in basic),
            goal=goal,
            schemas=schemas,
            rules=rules,
            variables=tuple(tuple(x.predicate for x in self.literals[i]) for i in basic),
            notes=(METRIC_NOTE,) if has_costs else (),
            values={TOTAL_COST: 0} if has_costs else {},
            metric=Metric(True, TOTAL_COST) if has_costs else None,
        )

    def _header(self) -> bool:
        lines = self.lines
        first = lines.take("begin_version")
        if first in ("begin_metric", "begin_variables"):
            raise lines.error(".sas files older than version 3 are not supported", Unsupported)
        if first != "begin_version":
            raise lines.wrong("begin_version")
        if (version := lines.integer("the version")) != 3:
            raise lines.error(f".sas version {version} is not supported, only 3", Unsupported)
        lines.word("end_version")
        lines.word("begin_metric")
        if (metric := lines.integer("the metric, 0 or 1")) > 1:
            raise lines.wrong("the metric, 0 or 1")
        lines.word("end_metric")
        return bool(metric)

    def _variable(self) -> _Variable:
        lines = self.lines
        lines.word("begin_variable")
        name = lines.label("the variable's name")
        derived = lines.integer("the axiom layer, or -1", least=-1) >= 0
        size = lines.integer("the number of values", least=1)
        if derived and size != 2:
            raise lines.error(f"a derived variable must have 2 values, not {size}")
        values = [lines.label("the name of a value") for _ in range(size)]
        lines.word("end_variable")
        return _Variable(name, derived, values)

    def _name_values(self) -> None:
        """`Atom at(a, b)` becomes the predicate `at a b`, which prints as `(at a b)`."""
        taken = {"="}
        for index, (variable, derived, values) in enumerate(self.variables):
            literals = []
            for number, value in enumerate(values):
                kind, _, rest = value.partition(" ")
                forms = {"atom": rest, "negatedatom": f"not {rest}"}
                name = _plain(forms.get(kind, f"{variable} = {value}"))
                while not name or name in taken:
                    name = f"{name} #{index}.{number}".strip()
                taken.add(name)
                literals.append(Literal(name, (), True))
            if derived:
                default = self.init[index]
                literals[default] = literals[1 - default]._replace(positive=False)
            self.literals.append(literals)

    def _fact(self, variable: int, value: int) -> Fact:
        if not 0 <= variable < len(self.variables):
            count = len(self.variables)
            raise self.lines.error(f"there is no variable {variable}: the file has {count}")
        name, _, values = self.variables[variable]
        if not 0 <= value < len(values):
            cause = f"variable {variable} ({quote(name)}) has no value {value}"
            raise self.lines.error(f"{cause}: its values are 0 to {len(values) - 1}")
        return variable, value

    def _facts(self, what: str) -> list[Fact]:
        count = self.lines.integer(what)
        return [self._fact(*self.lines.numbers("a variable and a value", 2)) for _ in range(count)]

    def _formula(self, facts: list[Fact]) -> Formula:
        return conjunction(tuple(self.literals[v][x] for v, x in dict.fromkeys(facts)))

    def _change(self, conditions: list[Fact], numbers: list[int], derived: bool) -> _Change:
        variable, before, after = numbers
        self._fact(variable, after)
        if before != -1:
            self._fact(variable, before)
        if self.variables[variable].derived != derived:
            who, kind = ("an axiom", "basic") if derived else ("an operator", "derived")
            raise self.lines.error(f"{who} cannot set the {kind} variable {variable}")
        return _Change(conditions, variable, before, after)

    def _operator(self, has_costs: bool) -> Schema:
        lines = self.lines
        lines.word("begin_operator")
        name = _plain(lines.label("the operator's name"))
        if not name:
            raise lines.wrong("the operator's name")
        needs = self._facts("the number of prevail conditions")
        changes = []
        for _ in range(lines.integer("the number of effects")):
            what = "an effect: a count, that many conditions, a variable and two values"
            count, *numbers = lines.numbers(what)
            if count < 0 or len(numbers) != 2 * count + 3:
                raise lines.wrong(what)
            conditions = [self._fact(*numbers[2 * i : 2 * i + 2]) for i in range(count)]
            changes.append(self._change(conditions, numbers[-3:], derived=False))
        cost = lines.integer("the operator's cost")
        lines.word("end_operator")
        needs += [(c.variable, c.before) for c in changes if c.before != -1]
        known = dict(needs)
        later: dict[int, list[_Change]] = {}
        effects = []
        for change in reversed(changes):
            rivals = later.setdefault(change.variable, [])
            effects.append(self._assignment(change, known, rivals))
            rivals.append(change)
        flat = tuple(effect for group in reversed(effects) for effect in group)
        costs = (Update((), ALWAYS, "increase", TOTAL_COST, cost),) if has_costs else ()
        return Schema(name, (), self._formula(needs), flat, (), costs)

    def _assignment(
        self, change: _Change, known: dict[int, int], later: list[_Change]
    ) -> list[Effect]:
        """Add the new value and delete the old, which may be any, unless a later effect wins."""
        conditions, variable, _, after = change
        given = known | dict(conditions) if conditions else known
        parts = [self._formula(conditions)] if conditions else []
        for rival in later:
            if rival.after == after or any(given.get(v, x) != x for v, x in rival.conditions):
                continue
            if not rival.conditions:
                return []
            facts = [self.literals[v][x] for v, x in rival.conditions]
            unless = tuple(x._replace(positive=not x.positive) for x in facts)
            parts.append(unless[0] if len(unless) == 1 else Junction(False, unless))
        key = variable, given.get(variable, -1), after
        if key not in self._effects:
            values = self.literals[variable]
            old = range(len(values)) if key[1] == -1 else [key[1]]
            literals = [
                values[after],
                *(values[x]._replace(positive=False) for x in old if x != after),
            ]
            self._effects[key] = [Effect((), ALWAYS, literal) for literal in literals]
        if not parts:
            return self._effects[key]
        condition = conjunction(tuple(parts))
        return [Effect((), condition, effect.literal) for effect in self._effects[key]]

    def _rules(self) -> tuple[Rule, ...]:
        lines = self.lines
        rules, places = [], []
        for _ in range(lines.integer("the number of axioms")):
            lines.word("begin_rule")
            conditions = self._facts("the number of conditions")
            numbers = lines.numbers("a variable and two values", 3)
            _, variable, _, after = self._change(conditions, numbers, derived=True)
            # Fast Downward's search also ignores axioms for the default value.
            if after != self.init[variable]:
                name = self.literals[variable][after].predicate
                rules.append(Rule(name, (), self._formula(conditions)))
                places.append(lines.number)
            lines.word("end_rule")
        try:
            defined = strata(rules)
        except NotStratified as cycle:
            lines.number = places[cycle.rule]
            cause = f"{quote(cycle.predicate)} depends on its own negation"
            raise lines.error(f"the axioms are not stratified: {cause}") from None
        for declared, values in zip(self.variables, self.literals):
            if declared.derived and values[0].predicate not in defined:
                rules.append(Rule(values[0].predicate, (), Junction(False, ())))
        return tuple(rules)


def _plain(name: str) -> str:
    """A name that can stand between the parentheses of a plan."""
    if "(" in name or ")" in name or ";" in name:
        name = name.translate(str.maketrans("(),;", "    "))
    return " ".join(name.split())
