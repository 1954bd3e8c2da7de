"""Name the goals that can never hold, with the chain down to what is missing."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.explain.conditions import atom_text, bound, text
from portfolio.explain.goals import locate
from portfolio.explain.lacks import Lack, Lacks, OutOfFuel, Way
from portfolio.explain.near_miss import near_miss
from portfolio.explain.wording import NEVER, listed, sentence
from portfolio.trusted.literals import literal_of
from portfolio.trusted.read.model import DEFINED, NONZERO, Formula, Literal, Model
from portfolio.trusted.task import Task

_CHAINS = 3  # goals that get one
_WAYS = 3  # that a link names
_LINKS = 6  # that are shown of a chain
_SEARCHED = 300  # literals, for the end of a chain


class _Link(NamedTuple):
    """A literal that never holds, and what each way to it lacks."""

    literal: Literal
    ways: list[tuple[Way, list[Lack]]]

    @property
    def lacking(self) -> list[Literal]:
        found = (lack for _, lacks in self.ways for lack in lacks if not lack.clash)
        return [literal for lack in found for literal in lack.literals]

    @property
    def last(self) -> bool:
        """Nothing gives the literal, or only actions whose needs clash."""
        return not self.ways or (not self.lacking and any(lacks for _, lacks in self.ways))


def reason(analysis: Analysis, grounded: Task) -> str:
    """For an analysis that has found the task unsolvable. `grounded` is what it started from."""
    goals, model = locate(analysis, grounded), analysis.model
    never = [goals.conditions[number] for number in goals.impossible()]
    if not never:
        pair = [text(goals.conditions[number], model) for number in goals.clash() or ()]
        return f"the goals {listed(pair)} can never hold together" if pair else ""
    return never_hold(never, never, lacks_of(analysis, grounded))


def lacks_of(analysis: Analysis, grounded: Task) -> Lacks:
    numbers = {name: number for number, name in enumerate(analysis.task.atoms)}

    def exclusive(one: Literal, other: Literal) -> bool:
        first, second = (numbers.get(atom_text(x)) for x in (one, other))
        if first is None or second is None:
            return False
        mutexes = analysis.mutexes[literal_of(first, one.positive)]
        return bool(mutexes >> literal_of(second, other.positive) & 1)

    return Lacks(analysis.model, grounded.atoms, exclusive)


def never_hold(goals: Sequence[Formula], needs: Sequence[Formula], lacks: Lacks) -> str:
    """Name the goals, and what the first few lack. `needs` has what each of them requires."""
    names = listed([text(goal, lacks.model) for goal in goals])
    sentences = [f"the {'goals' if len(goals) > 1 else 'goal'} {names} {NEVER}."]
    with suppress(OutOfFuel, RecursionError):
        for goal, need in zip(goals[:_CHAINS], needs):
            sentences += _chain(goal, need, lacks)
    return " ".join(dict.fromkeys(sentences)).removesuffix(".")


def _chain(goal: Formula, need: Formula, lacks: Lacks) -> list[str]:
    first = [need] if isinstance(need, Literal) else list(lacks.blame(need))
    links, circle = _search(first, lacks)
    if not links:
        return []
    first.sort(key=lambda literal: literal != links[0].literal)
    chain = []
    if first != [goal]:
        chain.append(f"{text(goal, lacks.model)} needs {_any_of(first, lacks.model)}.")
    after = [*(link.literal for link in links[1:]), None]
    chain += filter(None, (_told(link, then, lacks) for link, then in zip(links, after)))
    if circle:
        chain.append("These wait for each other, and none of them holds at first.")
        chain += islice(filter(None, (near_miss(x, lacks.model) for x in circle if x.positive)), 1)
    if len(chain) > _LINKS:
        chain[2 : 3 - _LINKS] = [f"So it goes on for {len(chain) - _LINKS + 1} more links."]
    return chain


def _search(first: list[Literal], lacks: Lacks) -> tuple[list[_Link], list[Literal]]:
    """Breadth first to something that is missing. If all only wait for each other, those too."""
    paths: dict[Literal, list[_Link]] = {literal: [] for literal in first}
    queue, circular = list(paths), True
    path: list[_Link] = []
    dull: list[list[_Link]] = []
    try:
        for literal in islice(queue, _SEARCHED):
            link = _Link(
                literal, [(x, lacks.of(x.needs, x.variables)) for x in lacks.ways(literal)]
            )
            path = [*paths[literal], link]
            circular &= bool(link.lacking)
            # A static predicate of one argument is often a type, which an object lacks on purpose.
            if link.last and not (literal.predicate in lacks.static and len(literal.terms) == 1):
                return path, []
            dull += [path] * link.last
            for other in link.lacking:
                if other not in paths:
                    paths[other] = path
                    queue.append(other)
    except OutOfFuel:
        circular = False
    hinted = (x for x in dull if x[-1].literal.positive and near_miss(x[-1].literal, lacks.model))
    path = next(hinted, max(dull, key=len, default=path))
    return path, queue if circular and len(queue) <= _SEARCHED else []


def _told(link: _Link, then: Literal | None, lacks: Lacks) -> str:
    """What leads to `then`, the chain's next literal, is named first."""
    if not link.ways:
        return _missing(link.literal, lacks)
    parts = []
    for way, found in sorted(link.ways, key=lambda x: all(then not in y.literals for y in x[1])):
        if found:
            lack = min(found, key=lambda x: (then not in x.literals, link.literal in x.literals))
            name = atom_text(bound(way.action, lack.binding)) if way.action else "its rule"
            others = len({other.literals for other in found}) - 1
            part = f"{name}, which {_needs(lack, then, lacks.model)}"
            if others:
                choices = "choices" if others > 1 else "choice"
                part += f" ({others} other {choices} of arguments would fail too)"
            parts.append(part)
    parts = list(dict.fromkeys(parts))
    if len(parts) > _WAYS:
        parts[_WAYS:] = [f"{len(parts) - _WAYS} more"]
    wanted = _any_of([link.literal], lacks.model)
    return sentence(f"{wanted} would come from {'; or from '.join(parts)}") if parts else ""


def _needs(lack: Lack, then: Literal | None, model: Model) -> str:
    if lack.clash:
        both = listed([text(literal, model) for literal in lack.literals])
        return f"needs {both} at once, and they never hold together"
    return f"needs {_any_of(sorted(lack.literals, key=lambda literal: literal != then), model)}"


def _any_of(literals: list[Literal], model: Model) -> str:
    return listed([_value(x) or text(x, model) for x in literals], 4, "or")


def _value(literal: Literal) -> str:
    """The words for a literal which says that a fluent has a value."""
    if not literal.predicate.endswith((DEFINED, NONZERO)):
        return ""
    words = " ".join(word.partition(";")[0] for word in (literal.predicate, *literal.terms))
    value = "a value other than 0" if literal.predicate.endswith(NONZERO) else "a value"
    return f"{value} for ({words})"


def _missing(literal: Literal, lacks: Lacks) -> str:
    if literal.predicate in lacks.model.comparisons:
        if literal.predicate not in lacks.failures or not literal.positive:
            return ""
        cause = "is false or lacks a value in :init, and no action changes that"
        return f"{text(literal, lacks.model)} {cause}."
    atom = atom_text(literal)
    if literal.predicate == "=":
        return f"{atom} is {'false' if literal.positive else 'true'}."
    if value := _value(literal):
        return f":init lacks {value}."
    if literal.predicate in lacks.derived:
        return f"No rule derives {atom}." if literal.positive else f"{atom} is always derived."
    if not literal.positive:
        return f"{atom} is in :init, and no action deletes it."
    hint = near_miss(literal, lacks.model)
    return f":init has no {atom}, and no action adds it. {hint}".strip()
