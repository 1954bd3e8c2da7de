"""Check a certificate against a task. docs/certificates.md says what this rests on.

Each part is imported where it is needed, so that a check loads only what its claim rests on.
"""

from importlib import import_module
from typing import NamedTuple

from portfolio.errors import InputError
from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.definitions import read_head
from portfolio.trusted.certificate.files import DEFINITIONS, MANIFEST, PLAN, open_file, read_file
from portfolio.trusted.certificate.manifest import Claim, TimedClaim, parse_manifest
from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.literals import FALSE
from portfolio.trusted.read.model import Model, Source
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.proofs import PROOFS, Evidence, Form

__all__ = ["Claim", "Finding", "Means", "Rejected", "TimedClaim", "examine", "verify"]


class Finding(NamedTuple):
    claim: Claim | TimedClaim
    assumes: tuple[str, ...]  # what its bound takes for granted beyond PDDL
    trusts: tuple[str, ...]  # the parts of our code that it rests on: see scripts/trusted_lines.py


def verify(folder: str, model: Model, means: Means | None = None) -> Claim | TimedClaim:
    """The claim alone, for a caller that knows what it assumes."""
    return examine(folder, model, means).claim


def examine(folder: str, model: Model, means: Means | None = None) -> Finding:
    """What the certificate shows about the task. Raises `Rejected` unless it is all true."""
    claim, version = parse_manifest(read_file(folder, MANIFEST))
    if isinstance(claim, TimedClaim):
        require(model.is_timed, "it is for a timed task, and this task has no time")
        length, bound = claim.duration, claim.duration_bound
    else:
        require(not model.is_timed, "it counts steps, and this task is timed")
        length, bound = claim.makespan, claim.lower_bound
    trusts = ["reader", "certificate-format"]
    if model.variables:
        trusts.append("sas-reader")
    if model.is_timed and (length, bound) != (None, 0):
        trusts.append("timed-task")
    if length is not None:
        trusts += _check_plan(Source(PLAN, read_file(folder, PLAN)), model, claim)
    assumes: tuple[str, ...] = ()
    if bound != 0:
        with open_file(folder, DEFINITIONS) as data:
            tag, head = read_head(data)
            form = _form_of(tag, version, model.is_timed, unsolvable=bound is None)
            evidence = Evidence(bound, head, data, folder, means or Means())
            assumes, parts = _check_proof(form, evidence, model, claim)
        trusts += parts
    return Finding(claim, assumes, tuple(dict.fromkeys(trusts)))


def _check_plan(plan: Source, model: Model, claim: Claim | TimedClaim) -> list[str]:
    """Returns the parts that it has trusted."""
    from portfolio.trusted.plans.plan_file import parse_entries, parse_plan
    from portfolio.trusted.plans.validator import InvalidPlan, validate

    try:
        if isinstance(claim, TimedClaim):
            from portfolio.trusted.plans.timed_validator import validate_timed

            duration = validate_timed(model, parse_entries(plan), claim.epsilon).duration
            stated = f"the plan has the duration {duration}, not the stated {claim.duration}"
            require(duration == claim.duration, stated)
            return ["instantiation", "validator", "timed-validator"]
        steps = parse_plan(plan)
        validate(model, steps, claim.semantics)
    except (InvalidPlan, InputError) as error:
        raise Rejected(f"the plan is not valid for this task: {error}") from None
    stated = f"the plan has {len(steps)} steps, not the stated {claim.makespan}"
    require(len(steps) == claim.makespan, stated)
    return ["instantiation", "validator"]


def _form_of(tag: object, version: int, timed: bool, unsolvable: bool) -> Form:
    known = [name for name, form in PROOFS.items() if form.version <= version]
    require(tag in known, f"format {version} has no proof of the kind {tag!r:.40}")
    form, sort = PROOFS[str(tag)], "timed" if timed else "without time"
    require(form.timed == timed, f"a proof by {tag} is not for a task that is {sort}")
    if unsolvable:
        require(form.unsolvable, f"a proof by {tag} cannot show that no plan exists")
    else:
        require(form.bounds, f"a proof by {tag} cannot show a lower bound")
    return form


def _check_proof(
    form: Form, evidence: Evidence, model: Model, claim: Claim | TimedClaim
) -> tuple[tuple[str, ...], list[str]]:
    """Returns what the bound assumes, and the parts that it has trusted."""
    checker = import_module(form.checker)
    optional = getattr(checker, "OPTIONAL_FIELDS", {})
    given = {name: shape for name, shape in optional.items() if name in evidence.head}
    schema.conform(evidence.head, checker.FIELDS | given, DEFINITIONS)
    evidence.means.progress("grounding", 0.0)
    assumes: tuple[str, ...] = ()
    trusts = ["grounder"]
    task: object
    if isinstance(claim, TimedClaim):
        from portfolio.trusted.ground.timed import ground_timed

        task = ground_timed(model)
        trusts.append("timed-grounder")
        if form.ignores_overlap and not evidence.head.get("overlap"):
            from portfolio.trusted.verify.overlap import assumptions

            assumes = assumptions(task)
            trusts.append("overlap-analysis")
    else:
        from portfolio.trusted.ground.grounder import ground

        task = ground(model, claim.semantics)
        if model.comparisons or any(schema.updates for schema in model.schemas):
            trusts.append("fluent-compiler")
        if FALSE in task.goal:
            require(claim.makespan is None, "its plan reaches a goal that grounding rules out")
            return assumes, trusts
    try:
        checker.check(task, evidence)
    except RecursionError:
        raise Rejected("its definitions are nested too deeply") from None
    trusts += form.trusts
    if evidence.means.checker and "drat-checker" in form.trusts:
        trusts.append("outside-checker")
    return assumes, trusts
