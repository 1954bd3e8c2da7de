"""The problem as it stands part-way through a plan, and the rest of that plan."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from portfolio.display import counted
from portfolio.errors import InputError, UsageError
from portfolio.plan_text import format_entries, format_plan
from portfolio.replan.problem_text import ProblemText, timed_literal, written
from portfolio.replan.running import Cut
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.decimals import decimal, is_decimal
from portfolio.trusted.plans.instances import Instances, State
from portfolio.trusted.plans.plan_file import parse_entries, parse_plan
from portfolio.trusted.plans.timed_plan import Entry, TimedPlan
from portfolio.trusted.plans.timed_validator import checked_entry, validate_timed, written_end
from portfolio.trusted.plans.validator import InvalidPlan, state_after
from portfolio.trusted.read.holds import APART, NEED, Hold, is_threatened
from portfolio.trusted.read.model import HOLD_MARK, Atom, Model, Source
from portfolio.trusted.read.reader import read_model


class Advanced(NamedTuple):
    problem: Source
    rest: Source
    notes: tuple[str, ...]


def advanced(
    domain: Source | None,
    problem: Source,
    plan: Source,
    until: Number,
    semantics: str,
    epsilon: Number,
) -> Advanced:
    """Only the part of the plan that has started has to be valid."""
    model = read_model(domain, problem)
    text = ProblemText.read(domain or problem, problem)
    try:
        if model.is_timed:
            text, rest, notes = _at_time(model, text, plan, until, epsilon)
        else:
            text, rest, notes = _after_steps(model, text, plan, until, semantics)
    except InvalidPlan as fault:
        raise InputError(f"{plan.name}: the plan cannot have got that far: {fault}") from None
    result = text.source(problem.name), Source(plan.name, rest.encode())
    if model.is_timed and not _fault(model, plan, epsilon):
        later = read_model(domain or problem, result[0])
        if later.is_timed and (cause := _fault(later, result[1], epsilon)):
            notes.append(f"the rest of the plan is not valid for the new problem: {cause}")
    return Advanced(*result, tuple(dict.fromkeys(notes)))


def _after_steps(
    model: Model, text: ProblemText, plan: Source, until: Number, semantics: str
) -> tuple[ProblemText, str, list[str]]:
    steps = parse_plan(plan)
    if until.denominator != 1 or until > len(steps):
        size = counted(len(steps), "step")
        raise UsageError(f"cannot advance by {decimal(until)} steps: the plan has {size}")
    state, values = state_after(model, steps[: int(until)], semantics)
    text, notes = _with_state(model, text, state, values)
    return text, format_plan(steps[int(until) :]), notes


def _at_time(
    model: Model, text: ProblemText, plan: Source, until: Number, epsilon: Number
) -> tuple[ProblemText, str, list[str]]:
    entries = parse_entries(plan)
    started = [checked_entry(model, entry) for entry in entries if entry.start < until]
    rest = [entry._replace(start=entry.start - until) for entry in entries if entry.start >= until]
    cut = Cut(model, started, until, epsilon)
    text, notes = _with_state(model, text, cut.state, cut.values)
    timed = [entry for entry in cut.timed if ";" not in entry.subject[0]]
    notes += _rounding((x.subject, x.setting) for x in timed if not isinstance(x.setting, bool))
    earlier = [
        Hold(APART if (kind, time) == (NEED, until) else kind, time - until, literal)
        for kind, time, literal in text.holds
        if time >= until
    ]
    holds = _strongest([*earlier, *cut.holds]) if timed or model.duratives else ()
    if any(hold.time and is_threatened(model, hold) for hold in holds):
        notes.append(
            f"what running actions need is in {HOLD_MARK} comments, which other planners ignore"
        )
    text = text._replace(timed=tuple(dict.fromkeys(map(timed_literal, timed))), holds=holds)
    return text, _timed_text(rest), notes + cut.notes


def _with_state(
    model: Model, text: ProblemText, state: State, values: Mapping[Atom, Number]
) -> tuple[ProblemText, list[str]]:
    first = Instances(model).init
    true = {atom for atom in state - first if ";" not in atom[0]}
    changed = {fluent: x for fluent, x in values.items() if x != model.values.get(fluent)}
    return text.with_state(true, first - state, changed), _rounding(changed.items())


def _rounding(values: Iterable[tuple[Atom, Number]]) -> list[str]:
    return [
        f"{written(fluent)} is rounded to {decimal(value)}, as PDDL cannot write {value}"
        for fluent, value in values
        if not is_decimal(value)
    ]


def _strongest(holds: list[Hold]) -> tuple[Hold, ...]:
    """Of those that forbid the same thing until some time, only the longest."""
    kept = {}
    for hold in sorted(holds):
        kept[hold if hold.kind in (APART, NEED) else hold._replace(time=0)] = hold
    return tuple(kept.values())


def _fault(model: Model, plan: Source, epsilon: Number) -> str:
    try:
        validate_timed(model, parse_entries(plan), epsilon)
    except InvalidPlan as fault:
        return str(fault)
    return ""


def _timed_text(entries: list[Entry]) -> str:
    return format_entries(TimedPlan(tuple(entries), written_end(entries), None))
