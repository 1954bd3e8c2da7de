"""What a job stores, as JSON, so that another can go on from it.

Version 2 gave proofs their tags and added cubes. Version 3 added costs and timed tasks. Version 4
keeps a timed task's bounds that rest on an assumption apart from those that do not.
"""

import os
from dataclasses import replace
from typing import Any

from portfolio import result
from portfolio.coordinator.bounds import Bounds
from portfolio.coordinator.cubes import Cubes
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.objectives import DURATION, Cost
from portfolio.errors import PortfolioError
from portfolio.protocol import Found, Piece, Proof, Refutation
from portfolio.trusted.numbers import Number, ratio
from portfolio.trusted.plans.timed_plan import NO_SELF_OVERLAP, Entry, TimedPlan

VERSION = 4
Saved = dict[str, Any]


def snapshot(findings: Findings, journal: Journal, cpu: float, next_worker: int) -> Saved:
    bound, words = findings.why_bound
    saved = {
        "version": VERSION,
        "wall_time": journal.now(),
        "cpu_time": cpu,
        "history": [vars(bounds) for bounds in journal.history],
        "next_worker": next_worker,
        "reasons": {"unsolvable": findings.why_unsolvable, "bound": bound, "for_bound": words},
        **findings.objective.bound_fields(findings.answer),  # for a listing of jobs
    }
    if findings.objective is not DURATION:
        return saved | _of_steps(findings)
    assumed = findings.assumed and _of_time(findings.assumed)
    return saved | _of_time(findings.bounds) | {"timed": True, "assumed": assumed}


def restore(saved: Saved, findings: Findings, journal: Journal, proofs: str) -> None:
    """Also deletes the files in `proofs` that the findings do not need."""
    if saved["version"] > VERSION:
        raise PortfolioError("the job was stored by a newer version of portfolio")
    if saved.get("timed"):
        _restore_time(saved, findings)
    else:
        _restore_steps(saved, findings)
    if reasons := saved.get("reasons"):
        findings.why_unsolvable = reasons["unsolvable"]
        findings.why_bound = reasons["bound"], reasons["for_bound"]
    journal.history += [result.Bounds(**item) for item in saved["history"]]
    missing = dict(findings.pieces)
    for name in os.listdir(proofs) if os.path.isdir(proofs) else ():
        if name not in missing:
            os.unlink(os.path.join(proofs, name))
        elif os.path.getsize(os.path.join(proofs, name)) >= missing[name]:
            del missing[name]
    if missing:
        findings.lose_proofs(provable=not saved.get("timed"))


def _of_proof(bounds: Bounds) -> Saved:
    names = "unsolvable", "proof", "proved_by", "found_by"
    return {name: getattr(bounds, name) for name in names}


def _restore_proof(saved: Saved, version: int, bounds: Bounds) -> None:
    bounds.unsolvable = bounds.hopeless = saved["unsolvable"]
    bounds.proved_by = bounds.said_by = saved["proved_by"]
    bounds.found_by = saved["found_by"]
    if proof := saved["proof"]:
        bounds.proof = _proof(*(_tagged(proof) if version == 1 else proof))


def _of_steps(findings: Findings) -> Saved:
    plan = findings.bounds.plan
    return _of_proof(findings.bounds) | {
        "floor": findings.bounds.floor,
        "steps": plan and plan.steps,
        "order": plan and plan.order,
        "cost": plan and _pair(plan.cost),
        "unpriced": findings.unpriced,
        "cost_bound": _pair(plan.cost) if findings.cost_optimal else None,
        "cubes": [
            (horizon, cubes.formula, list(cubes.open), list(cubes.splits), cubes.proof)
            for horizon, cubes in findings.cubes.items()
        ],
    }


def _restore_steps(saved: Saved, findings: Findings) -> None:
    bounds = findings.bounds
    _restore_proof(saved, saved["version"], bounds)
    bounds.floor, bounds.bound = saved["floor"], saved["lower_bound"]
    for horizon, formula, left, splits, proof in saved.get("cubes", ()):
        cubes = findings.cubes[horizon] = Cubes(formula)
        cubes.open, cubes.proof = list(map(tuple, left)), proof and _proof(*proof)
        cubes.splits = [(tuple(cube), variable) for cube, variable in splits]
    if saved["steps"] is None:
        return
    steps, order = (tuple(map(tuple, saved[key])) for key in ("steps", "order"))
    bounds.plan, bounds.value = Found(0, None, steps, order, _number(saved.get("cost"))), len(steps)
    findings.unpriced = saved.get("unpriced", True)
    if saved.get("cost_bound") and saved["cost_bound"] == saved["cost"]:
        # Nothing is left to minimise, so the metric's direction does not matter.
        cost = bounds.plan.cost
        findings.cost = Bounds(Cost(False), plan=bounds.plan, value=cost, floor=cost, bound=cost)


def _of_time(bounds: Bounds) -> Saved:
    plan = bounds.plan
    entries = plan and [(_pair(x.start), x.action, _pair(x.duration)) for x in plan.entries]
    return _of_proof(bounds) | {
        "bound": _pair(bounds.bound),
        "plan": plan and (entries, _pair(plan.duration), _pair(plan.cost)),
    }


def _restore_time(saved: Saved, findings: Findings) -> None:
    """Before version 4, every bound took for granted that no action overlaps itself."""
    version, empty = saved["version"], findings.bounds
    if assumed := saved if version < 4 else saved["assumed"]:
        findings.assumed = replace(_timed(assumed, version, empty), assumes=(NO_SELF_OVERLAP,))
    if version < 4:
        saved = saved | {"unsolvable": False, "proof": None, "proved_by": None, "bound": (0, 1)}
    findings.bounds = _timed(saved, version, empty)


def _timed(saved: Saved, version: int, empty: Bounds) -> Bounds:
    bounds = replace(empty)
    _restore_proof(saved, version, bounds)
    bounds.floor = bounds.bound = ratio(*saved["bound"])
    if saved["plan"]:
        rows, duration, cost = saved["plan"]
        entries = tuple(Entry(ratio(*start), name, _number(took)) for start, name, took in rows)
        bounds.value = ratio(*duration)
        bounds.plan = TimedPlan(entries, bounds.value, _number(cost))
    return bounds


def _pair(number: "Number | None") -> tuple[int, int] | None:
    """JSON's own numbers are not exact."""
    return None if number is None else number.as_integer_ratio()


def _number(pair: Any) -> "Number | None":
    return None if pair is None else ratio(*pair)


def _proof(tag: str, definitions: Any, refutation: Any) -> Proof:
    if refutation:
        formula, lemmas, variables, clauses, goal, joins = refutation
        pieces = Piece(*formula), tuple(Piece(*piece) for piece in lemmas)
        refutation = Refutation(*pieces, variables, clauses, tuple(goal), tuple(map(tuple, joins)))
    return Proof(tag, Piece(*definitions), refutation)


def _tagged(proof: list[Any]) -> list[Any]:
    """Version 1 had no tags. Only the host, worker 0, wrote proofs by mutexes."""
    definitions, formula, lemmas, *rest = proof
    if formula:
        return ["steps", definitions, [formula, [lemmas], *rest, []]]
    return ["mutexes" if definitions[0].startswith("worker-0.") else "states", definitions, None]
