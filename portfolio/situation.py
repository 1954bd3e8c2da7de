"""Plan again from Python: advance along a plan, then say what has changed."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from portfolio import accept, call
from portfolio.errors import InputError, UsageError
from portfolio.options import EPSILON, Options, Source
from portfolio.plan_text import format_plan
from portfolio.replan.advancing import advanced
from portfolio.replan.problem_text import ProblemText, spelt, written
from portfolio.result import Result
from portfolio.trusted.numbers import Number, exact
from portfolio.trusted.plans.decimals import decimal
from portfolio.trusted.read.holds import FREEZE, FREEZE_VALUE
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.read.sexpr import Document, Node, head, suggestion

Texts = str | Iterable[str]


@dataclass(frozen=True, kw_only=True)
class Situation:
    """A task part-way through a plan. To plan again, call
    `solve(situation.domain, situation.problem, Options(stay_near=situation.rest))`."""

    domain: Source
    problem: Source  # with its clock at 0
    rest: Source  # the actions that have not started, on the new clock
    notes: tuple[str, ...] = ()  # where the problem is not exact

    @accept.signature
    def changed(
        self,
        *,
        add: Texts = (),
        remove: Texts = (),
        values: Mapping[str, float] | None = None,
        add_goals: Texts = (),
        remove_goals: Texts = (),
    ) -> "Situation":
        """A copy with other facts, values and goals, which are written as in PDDL: "(open door)".

        Raises `InputError` for a name that the task lacks, for a fact or a goal to remove that is
        not there, and for a change that a running action cannot bear.
        """
        if not isinstance(values, Mapping | None):
            raise accept.wrong("values", 'a mapping such as {"(fuel truck)": 3}', values)
        text = ProblemText.read(self.domain, self.problem)
        true, false = _atoms("add", add), _atoms("remove", remove)
        numbers = {
            _atoms("values", fluent)[0]: decimal(_number("a value", value))
            for fluent, value in (values or {}).items()
        }
        old, new = ([*map(spelt, _nodes("a goal", x))] for x in (remove_goals, add_goals))
        _check_frozen(text, {FREEZE: [*true, *false], FREEZE_VALUE: numbers})
        # A timed literal at 0 only restates what holds at first, and would undo the change.
        stale = {f"(at 0 {fact})" for fact in false} | {f"(at 0 (not {fact}))" for fact in true}
        stale |= {f"(at 0 (= {fluent} {text.values.get(fluent)}))" for fluent in numbers}
        text = text._replace(
            facts=dict.fromkeys([*_without(text.facts, false, "fact"), *true]),
            values=text.values | numbers,
            timed=tuple(entry for entry in text.timed if entry not in stale),
            goals=tuple(dict.fromkeys([*_without(text.goals, old, "goal"), *new])),
        )
        problem = text.source(self.problem.name)
        _check(self.domain, problem, numbers)
        return replace(self, problem=problem)


@accept.signature
def advance(
    domain: call.File | None,
    problem: call.File,
    plan: call.File | Result,
    *,
    until: float,
    semantics: str = "graphplan",
    epsilon: float = EPSILON,
) -> Situation:
    """The task after `until` steps of the plan, or at that time if it is timed.

    Raises `InputError` if the task cannot be read or the plan cannot get that far, and
    `Unsupported` if no problem can state what a running action needs.
    """
    first, second = call.sources(domain, problem)
    time, options = cut_time(until), Options(semantics=semantics, epsilon=epsilon)
    settings = options.semantics, exact(options.epsilon)
    later, rest, notes = advanced(first, second, plan_source(plan), time, *settings)
    return Situation(domain=first or second, problem=later, rest=rest, notes=notes)


def cut_time(until: object) -> Number:
    if (time := _number("until", until)) < 0:
        raise accept.wrong("until", "zero or more", until)
    return time


def plan_source(plan: object) -> Source:
    if not isinstance(plan, Result):
        return call.read(accept.file("plan", plan))
    if plan.timed_plan is not None:
        return Source("plan", plan.timed_plan.encode())
    if plan.steps is None:
        raise UsageError(f"the result has no plan to advance along: its status is {plan.status}")
    return Source("plan", format_plan(plan.steps).encode())


def _number(name: str, value: Any) -> Number:
    if not math.isfinite(number := accept.real(name, "a number", value)):
        raise accept.wrong(name, "a finite number", value)
    return value if type(value) is int else exact(number)


def _nodes(name: str, texts: Texts) -> list[Node]:
    nodes = []
    for text in texts if isinstance(texts, Iterable) and not isinstance(texts, str) else [texts]:
        root = Document(name, accept.text(name, text)).root
        if len(root) != 1 or not head(root[0]):
            raise accept.wrong(name, 'written as in PDDL, such as "(open door)"', text)
        nodes.append(root[0])
    return nodes


def _atoms(name: str, texts: Texts) -> list[str]:
    nodes = _nodes(name, texts)
    for node in nodes:
        if list in map(type, node) or node[0] in ("=", "and"):
            raise accept.wrong(name, 'a name and its arguments, such as "(open door)"', spelt(node))
    return list(map(spelt, nodes))


def _without(present: Iterable[str], gone: list[str], noun: str) -> list[str]:
    known = dict.fromkeys(present)
    for item in gone:
        if item not in known:
            raise InputError(f"there is no {noun} {item} to remove{suggestion(item, known)}")
    return [item for item in known if item not in gone]


def _check_frozen(text: ProblemText, changes: Mapping[str, Iterable[str]]) -> None:
    """What a running action will do was worked out from these atoms and fluents as they were."""
    for kind, time, literal in text.holds:
        if time and (subject := written(literal[:2])) in changes.get(kind, ()):
            cause = f"a running action depends on {subject} until {decimal(time)}"
            raise InputError(f"the change is not possible: {cause}, so advance past that time")


def _check(domain: Source, problem: Source, fluents: Iterable[str]) -> None:
    """The caller has not seen the problem's text, so a message has no place in it."""
    try:
        model = read_model(domain, problem._replace(name="problem"))
    except InputError as error:
        raise InputError(f"the change is not possible: {str(error).partition(': ')[2]}") from None
    valued = list(map(written, model.values))
    for fluent in set(fluents).difference(valued):  # The reader ignores a value that nothing uses.
        raise InputError(f"the task has no fluent {fluent}{suggestion(fluent, valued)}")
