"""No plan ends before the bound, since each, with its times rounded down to whole ticks, would
satisfy a formula that a proof refutes.

The formula repeats the same clauses in each layer from 1 on, and then has unit clauses. Layer 0 is
the time before the plan, and layer `t + 1` is tick `t`.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from portfolio.trusted.bits import mask
from portfolio.trusted.certificate.definitions import parse_sets
from portfolio.trusted.certificate.files import FORMULA, read_file
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import (
    count,
    either,
    fraction,
    hexadecimal,
    integer,
    list_of,
    one_of,
    row,
    text,
)
from portfolio.trusted.timed_task import TimedTask
from portfolio.trusted.verify.deadline import deadline_of
from portfolio.trusted.verify.drat.reading import Formula, parse_formula
from portfolio.trusted.verify.drat.refutation import refuting
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.ticks.clauses import Followed, Prover
from portfolio.trusted.verify.ticks.mutexes import check_mutexes
from portfolio.trusted.verify.ticks.signals import Meaning, Signals
from portfolio.trusted.verify.ticks.view import restricted

_LITERALS = list_of(row(integer, count))
_VARIABLE = either(
    row(one_of("or"), _LITERALS),
    row(one_of("atom", "surplus", "start", "end", "running"), text),
    row(one_of("fixed"), count),
)
FIELDS = {
    "tick": fraction,
    "actions": list_of(text),
    "ranks": list_of(row(count, count)),
    "mutexes": list_of(hexadecimal),
    "variables": list_of(_VARIABLE),
    "clauses": list_of(list_of(_LITERALS)),
    "hints": list_of(row(_LITERALS, list_of(count), list_of(count))),
}


def check(task: TimedTask, evidence: Evidence) -> None:
    bound, head, data, folder, means = evidence
    require(not data.read(1), "its definitions go on after their first line")
    formula = parse_formula(read_file(folder, FORMULA), folder)
    tick, stride = Fraction(head["tick"]), len(head["variables"])
    require(tick and stride, "its tick is 0, or it has no definitions")
    layers = formula.variables // stride - 1
    shown = layers * tick
    is_enough = deadline_of(task).is_passed_by(shown) if bound is None else bound <= shown
    require(is_enough, f"its formula covers only plans that end before {shown}")
    with refuting(formula, folder, means):
        means.progress("checking the formula", 0.0)
        kept, mutexes = restricted(task, head["actions"]), parse_sets(head["mutexes"])
        signals = Signals(kept, tick, check_mutexes(kept, mutexes, head["ranks"]))
        meanings = signals.meanings(head["variables"])
        units = _after_layers(formula, head["clauses"], stride, layers)
        _check_clauses(Prover(signals, mutexes, meanings), head)
        _check_units(signals, meanings, units, tick, layers)


def _after_layers(formula: Formula, tables: list[Any], stride: int, layers: int) -> list[int]:
    """The formula must start with each table of clauses in each layer. Returns its units."""
    values = np.frombuffer(formula.clauses, dtype=np.int32)
    differs = "its formula is not what its definitions say"
    for clauses in tables:
        known = all(0 < abs(x) <= stride for clause in clauses for x, _ in clause)
        require(clauses and known, "it has a clause over no variable of its own")
        flat = np.array([x for clause in clauses for x in (*clause, (0, 0))], dtype=np.int64)
        require(len(flat) * layers <= len(values), differs)
        literal, ago = flat.T
        for layer in range(1, layers + 1):
            expected = literal + np.sign(literal) * np.maximum(0, layer - ago) * stride
            require((values[: len(flat)] == expected).all(), differs)
            values = values[len(flat) :]
    require(len(values) % 2 == 0 and values[::2].all() and not values[1::2].any(), differs)
    return list(values[::2].tolist())


def _check_clauses(prover: Prover, head: dict[str, Any]) -> None:
    items = len(head["mutexes"])
    hints: dict[str, Followed] = {}
    for clause, trues, falses in head["hints"]:
        require(all(item < items for item in trues + falses), "it has a hint about no item")
        hints[str(clause)] = mask(trues), mask(falses)
    defining = set()
    for gate, (kind, inputs) in enumerate(head["variables"], 1):
        if kind == "or":
            defining.add(str([[-gate, 0], *inputs]))
            defining.update(str([[-variable, ago], [gate, 0]]) for variable, ago in inputs)
    for clause in (clause for clauses in head["clauses"] for clause in clauses):
        key = str(clause)
        true = key in defining or prover.proves(clause, hints.get(key))
        require(true, f"the formula's clause {key:.200} may rule out a valid plan")


def _check_units(
    signals: Signals, meanings: list[Meaning], units: list[int], tick: Fraction, layers: int
) -> None:
    task, later = signals.task, 0
    for time, event in task.fixed:
        if time >= layers * tick:
            later |= event.may_add | event.may_delete

    def value(meaning: Meaning, layer: int) -> bool | None:
        if not layer:
            return any(kind == "item" and task.init >> item & 1 for kind, item in meaning)
        items = [signals.item_of(*entry) for entry in meaning.items()]
        if layer == layers and all(x is not None and x >= signals.first for x in items):
            return False
        if list(meaning.values()) != [1]:
            return None
        ((kind, place),) = meaning
        if kind == "fixed":
            return bool(task.fixed[place][0] // tick == layer - 1)
        if kind != "item" or layer != layers or later >> place & 1:
            return None
        return (
            True if task.goal.true >> place & 1 else False if task.goal.false >> place & 1 else None
        )

    for literal in units:
        layer, variable = divmod(abs(literal) - 1, len(meanings) - 1)
        true = value(meanings[variable + 1], layer) == (literal > 0)
        require(true, f"the formula's clause ({literal}) may rule out a valid plan")
