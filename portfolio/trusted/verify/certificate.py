"""Check a certificate against a task. docs/certificates.md says what this rests on."""

import json
import os
from typing import Any, NamedTuple

from portfolio.errors import InputError
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import FALSE
from portfolio.trusted.plans.plan_file import parse_plan
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Model, Source
from portfolio.trusted.task import SEMANTICS, Task
from portfolio.trusted.verify.formula import check_formula, read_formula
from portfolio.trusted.verify.invariant import Mutexes, check_states
from portfolio.trusted.verify.refutation import check_outside, check_proof
from portfolio.trusted.verify.rejection import Rejected, require
from portfolio.trusted.verify.steps import Prover

__all__ = ["Claim", "Rejected", "verify"]

FORMAT_VERSION = 1


class Claim(NamedTuple):
    claim: str  # optimal, bounds or unsolvable
    semantics: str
    makespan: int | None
    lower_bound: int | None


def verify(folder: str, model: Model, checker: str | None = None) -> Claim:
    """What the certificate shows about the task. Raises `Rejected` unless it is all true."""
    claim = _claim(folder)
    if claim.makespan is not None:
        try:
            steps = parse_plan(Source("plan", _read(folder, "plan")))
            validate(model, steps, claim.semantics)
        except (InvalidPlan, InputError) as error:
            raise Rejected(f"the plan is not valid for this task: {error}") from None
        stated = f"the plan has {len(steps)} steps, not the stated {claim.makespan}"
        require(len(steps) == claim.makespan, stated)
    if claim.lower_bound == 0:
        return claim
    task = ground(model, claim.semantics)
    if FALSE in task.goal:
        return claim
    head, _, states = _read(folder, "definitions").partition(b"\n")
    try:
        definitions = json.loads(head)
        if claim.lower_bound is None:
            _check_unsolvable(task, definitions, states)
            return claim
        prover = Prover(task, _mutexes(task, definitions), definitions["variables"])
        variables, formula = read_formula(_read(folder, "formula.cnf"))
        check_formula(task, prover, formula, claim.lower_bound - 1)
    except (ValueError, TypeError, LookupError, RecursionError):
        raise Rejected("its definitions are damaged") from None
    if checker:
        paths = (os.path.abspath(os.path.join(folder, x)) for x in ("formula.cnf", "proof.drat"))
        check_outside(checker, *paths)
    else:
        check_proof(variables, formula, _read(folder, "proof.drat"))
    return claim


def _read(folder: str, name: str) -> bytes:
    try:
        with open(os.path.join(folder, name), "rb") as file:
            return file.read()
    except OSError as error:
        raise Rejected(f"{name} cannot be read: {error.strerror}") from None


def _claim(folder: str) -> Claim:
    try:
        manifest = json.loads(_read(folder, "manifest.json"))
        version = manifest["format_version"]
        require(version == FORMAT_VERSION, f"format version {version} is not known to this release")
        claim = Claim(*(manifest[field] for field in Claim._fields))
    except (ValueError, TypeError, LookupError, RecursionError):
        raise Rejected("manifest.json is damaged") from None
    kind, semantics, makespan, bound = claim
    require(semantics in SEMANTICS, f"the semantics {semantics!r} is not known")
    counts = all(x is None or (type(x) is int and x >= 0) for x in (makespan, bound))
    consistent = (
        (kind == "optimal" and makespan == bound and bound is not None)
        or (kind == "bounds" and bound is not None)
        or (kind == "unsolvable" and makespan is None and bound is None)
    )
    require(counts and consistent, "the bounds in manifest.json do not fit its claim")
    return claim


def _mutexes(task: Task, definitions: Any) -> Mutexes:
    names = [rest[0] for kind, *rest in definitions["variables"] if kind == "atom"]
    return Mutexes(task, names, [int(text, 16) for text in definitions["mutexes"]])


def _check_unsolvable(task: Task, definitions: Any, states: bytes) -> None:
    if definitions["kind"] == "states":
        check_states(task, definitions["atoms"], (int(line, 16) for line in states.split()))
    else:
        require(_mutexes(task, definitions).rule_out(task.goal), "its mutexes allow the goal")
