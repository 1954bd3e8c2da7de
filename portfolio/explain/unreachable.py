"""Name the goals that can never hold, with the chain down to what is missing."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from portfolio.analysis.analysis import Analysis
from portfolio.explain.conditions import atom_text, bound, text
from portfolio.explain.goals import locate
from portfolio.explain.lacks import Lack, Lacks, OutOfFuel
from portfolio.explain.near_miss import near_miss
from portfolio.explain.wording import NEVER, listed
from portfolio.trusted.read.model import DEFINED, NONZERO, Formula, Literal
from portfolio.trusted.task import Task

_CHAINS = 3  # goals that get one
_WAYS = 3  # that a link names
_LINKS = 6  # that are shown of a chain
_SEARCHED = 300  # literals, for the end of a chain


class _Link(NamedTuple):
    text: str
    lacking: list[Literal]
    last: bool  # it says what is missing


def reason(analysis: Analysis, grounded: Task) -> str:
    """For an analysis that has found the task unsolvable. `grounded` is what it started from."""
    goals = locate(analysis, grounded)
    never = [goals.conditions[number] for number in goals.impossible()]
    if not never:
        pair = [text(goals.conditions[number]) for number in goals.clash() or ()]
        return f"the goals {listed(pair)} can never hold together" if pair else ""
    sentences = [f"the goal{'s' * (len(never) > 1)} {listed([*map(text, never)])} {NEVER}."]
    lacks = Lacks(analysis, grounded)
    with suppress(OutOfFuel, RecursionError):
        for goal in never[:_CHAINS]:
            sentences += _chain(goal, lacks)
    return " ".join(dict.fromkeys(sentences)).removesuffix(".")


def _chain(goal: Formula, lacks: Lacks) -> list[str]:
    """A chain from the goal to something that is missing, by breadth-first search."""
    first = [goal] if isinstance(goal, Literal) else list(lacks.blame(goal))
    chain = [f"{text(goal)} needs {_any_of(first)}."] if first and first != [goal] else []
    chains: dict[Literal, list[str]] = dict.fromkeys(first, chain)
    queue, dull, circular = list(chains), [], bool(first)
    with suppress(OutOfFuel):
        for literal in islice(queue, _SEARCHED):
            link = _link(literal, lacks)
            chain = chains[literal] + [link.text] * bool(link.text)
            circular &= bool(link.lacking)
            # A static predicate of one argument is often a type, which an object lacks on purpose.
            if link.last and not (literal.predicate in lacks.static and len(literal.terms) == 1):
                return _shortened(chain)
            dull += [chain] * link.last
            for other in link.lacking:
                if other not in chains:
                    chains[other] = chain
                    queue.append(other)
        if circular and len(queue) <= _SEARCHED:
            hints = filter(None, (near_miss(x, lacks.model) for x in queue if x.positive))
            chain += ["These wait for each other, and none of them holds at first."]
            chain += islice(hints, 1)
    # Of those, one that ends in a question about a near miss, or else the longest.
    return _shortened(max(dull, key=lambda x: (x[-1].endswith("?"), len(x)), default=chain))


def _shortened(chain: list[str]) -> list[str]:
    if len(chain) <= _LINKS:
        return chain
    gap = f"So it goes on for {len(chain) - _LINKS + 1} more links."
    return [*chain[:2], gap, *chain[3 - _LINKS :]]


def _link(literal: Literal, lacks: Lacks) -> _Link:
    ways = list(lacks.ways(literal))
    if not ways:
        return _Link(_missing(literal, lacks), [], True)
    parts, lacking, clash = [], [], False
    for way in ways:
        found = lacks.of(way.needs, way.variables)
        # Going round in a circle explains the least.
        found.sort(key=lambda lack: literal in lack.literals)
        lacking += [x for lack in found if not lack.clash for x in lack.literals]
        if found:
            name = atom_text(bound(way.action, found[0].binding)) if way.action else "its rule"
            others = len({lack.literals for lack in found}) - 1
            more = f" (as with {others} other choice{'s' * (others > 1)} of arguments)"
            parts.append(f"{name}, which {_needs(found[0])}{more * bool(others)}")
            clash |= found[0].clash
    parts = list(dict.fromkeys(parts))
    if not parts:
        return _Link("", [], False)
    rest = [f"{len(parts) - _WAYS} more"] * (len(parts) > _WAYS)
    said = f"{text(literal)} would come from {'; or from '.join(parts[:_WAYS] + rest)}."
    return _Link(said, lacking, clash and not lacking)


def _needs(lack: Lack) -> str:
    if lack.clash:
        return f"needs {listed([*map(text, lack.literals)])} at once, and they never hold together"
    return f"needs {_any_of(list(lack.literals))}"


def _any_of(literals: list[Literal]) -> str:
    return listed([_cost(x) or text(x) for x in literals], 4, "or")


def _cost(literal: Literal) -> str:
    """The reader turns the numbers that an action's cost needs into predicates."""
    if not literal.predicate.endswith((DEFINED, NONZERO)):
        return ""
    words = " ".join(word.partition(";")[0] for word in (literal.predicate, *literal.terms))
    return f"a value{' other than 0' * literal.predicate.endswith(NONZERO)} for ({words})"


def _missing(literal: Literal, lacks: Lacks) -> str:
    atom = atom_text(literal)
    if literal.predicate == "=":
        return f"{atom} is {'false' if literal.positive else 'true'}."
    if cost := _cost(literal):
        return f":init lacks {cost}."
    if literal.predicate in lacks.derived:
        return f"No rule derives {atom}." if literal.positive else f"{atom} is always derived."
    if not literal.positive:
        return f"{atom} is in :init, and no action deletes it."
    hint = near_miss(literal, lacks.model)
    return f":init has no {atom}, and no action adds it. {hint}".strip()
