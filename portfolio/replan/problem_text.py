"""A PDDL problem taken apart, so that it can be changed and written again."""

from collections.abc import Iterator, Mapping, Set
from typing import NamedTuple, TypeAlias

from portfolio.errors import Unsupported
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.read.holds import Hold, read_holds
from portfolio.trusted.read.model import HOLD_MARK, Atom, Literal, Source
from portfolio.trusted.read.reader import definitions
from portfolio.trusted.read.sexpr import Document, Node, head, is_number
from portfolio.trusted.read.text import decode, is_sas

#: What a timed literal gives an atom, or a fluent.
Setting: TypeAlias = "bool | Number"


class Timed(NamedTuple):
    time: Number
    subject: Atom
    setting: Setting


class ProblemText(NamedTuple):
    """Entries and goals are text in one spelling. What is not changed is written as it was read."""

    sections: tuple[Node, ...]  # the name and the other sections, in order
    facts: dict[str, None]
    values: dict[str, str]
    timed: tuple[str, ...]
    goals: tuple[str, ...]
    holds: tuple[Hold, ...]

    @classmethod
    def read(cls, domain: Source, problem: Source) -> "ProblemText":
        """The files are known to be a task."""
        text = decode(problem)
        if is_sas(text):
            raise Unsupported(f"{problem.name}: only a PDDL problem can be advanced")
        documents = [Document(domain.name, decode(domain)), Document(problem.name, text)]
        sections = definitions(documents, [])[1][1:]
        facts: dict[str, None] = {}
        values, timed = {}, []
        for node in _conjuncts([x for part in sections if head(part) == ":init" for x in part[1:]]):
            if node[0] == "=" and len(node) == 3 and is_number(node[2]):
                values[spelt(node[1] if isinstance(node[1], list) else [node[1]])] = node[2]
            elif node[0] == "at" and isinstance(node[-1], list):
                timed.append(spelt(node))
            elif node[0] != "not":
                facts[spelt(node)] = None
        goals = _conjuncts([x for part in sections if head(part) == ":goal" for x in part[1:]])
        others = tuple(x for x in sections if x and head(x) not in (":init", ":goal"))
        holds = tuple(read_holds(problem.name, text))
        return cls(others, facts, values, tuple(timed), tuple(map(spelt, goals)), holds)

    def with_state(
        self, true: Set[Atom], false: Set[Atom], values: Mapping[Atom, Number]
    ) -> "ProblemText":
        gone = set(map(written, false))
        facts = {fact: None for fact in self.facts if fact not in gone}
        facts |= dict.fromkeys(sorted(map(written, true)))
        numbers = {written(fluent): decimal(value) for fluent, value in values.items()}
        return self._replace(facts=facts, values=self.values | numbers)

    def source(self, name: str) -> Source:
        late = [x for x in self.sections if head(x) in (":metric", ":length")]
        title, *early = [x for x in self.sections if head(x) not in (":metric", ":length")]
        values = [f"(= {fluent} {value})" for fluent, value in self.values.items()]
        lines = [f"(define {spelt(title)}", *(f"  {spelt(section)}" for section in early)]
        lines += ["  (:init", *(f"    {x}" for x in (*self.facts, *values, *self.timed)), "  )"]
        lines += ["  (:goal (and", *(f"    {goal}" for goal in self.goals), "  ))"]
        lines += [*(f"  {spelt(section)}" for section in late), ")"]
        for kind, time, literal in self.holds:
            lines.append(f"{HOLD_MARK} ({kind} {decimal(time)} {_literal(literal)})")
        return Source(name, "".join(f"{line}\n" for line in lines).encode())


def spelt(item: Node | str) -> str:
    return item if isinstance(item, str) else f"({' '.join(map(spelt, item))})"


def written(atom: Atom) -> str:
    return f"({' '.join((atom[0], *atom[1]))})"


def timed_literal(entry: Timed) -> str:
    time, subject, setting = entry
    if isinstance(setting, bool):
        return f"(at {decimal(time)} {_literal(Literal(*subject, setting))})"
    return f"(at {decimal(time)} (= {written(subject)} {decimal(setting)}))"


def _literal(literal: Literal) -> str:
    return written(literal[:2]) if literal.positive else f"(not {written(literal[:2])})"


def _conjuncts(nodes: list[Node]) -> Iterator[Node]:
    todo = nodes[::-1]
    while todo:
        node = todo.pop()
        if head(node) == "and":
            todo += node[:0:-1]
        elif node:
            yield node
