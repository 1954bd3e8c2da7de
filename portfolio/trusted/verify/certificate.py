"""Check a certificate against a task. docs/certificates.md says what this rests on.

Each part is imported where it is needed, so that a check loads only what its claim rests on.
"""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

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

if TYPE_CHECKING:
    from portfolio.trusted.task import Task
    from portfolio.trusted.timed_task import TimedTask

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
    trusts = _readers_of(model)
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


def _readers_of(model: Model) -> list[str]:
    parts = ["reader", "certificate-format"]
    if model.variables:
        parts.append("sas-reader")
    elif model.duratives:
        parts.append("durative-reader")
    elif not model.fixed and any(each.updates or each.costs for each in model.schemas):
        parts.append("cost-reader")
    return parts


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
            return ["instantiation", "validator", "timed-task", "timed-validator"]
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
    return form._replace(checker=form.checker or f"{__package__}.proofs.{tag}")


def _check_proof(
    form: Form, evidence: Evidence, model: Model, claim: Claim | TimedClaim
) -> tuple[tuple[str, ...], list[str]]:
    """Returns what the bound assumes, and the parts that it has trusted."""
    checker = import_module(form.checker)
    optional = getattr(checker, "OPTIONAL_FIELDS", {})
    given = {name: shape for name, shape in optional.items() if name in evidence.head}
    schema.conform(evidence.head, checker.FIELDS | given, DEFINITIONS)
    assumes: tuple[str, ...] = ()
    trusts = ["instantiation", "grounding-check"]
    task: Task | TimedTask
    if isinstance(claim, TimedClaim):
        task = _checked_timed_task(model, evidence.means)
        trusts += ["timed-task", "timed-grounding-check"]
        if form.ignores_overlap and not evidence.head.get("overlap"):
            from portfolio.trusted.verify.overlap import assumptions

            assumes = assumptions(task)
    else:
        task = _checked_task(model, claim.semantics, evidence.means)
        if model.comparisons or any(each.updates for each in model.schemas):
            trusts += ["grounder", "fluent-compiler"]  # The check cannot follow binary digits.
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


def _checked_task(model: Model, semantics: str, means: Means) -> "Task":
    """A grounder's fault is no fault of the certificate's, and raises `WrongGrounding`."""
    from portfolio.trusted.ground.grounder import ground
    from portfolio.trusted.verify.grounding.steps import check_grounding

    means.progress("grounding", 0.0)
    task = ground(model, semantics)
    means.progress("checking the grounding", 0.0)
    check_grounding(model, semantics, task)
    return task


def _checked_timed_task(model: Model, means: Means) -> "TimedTask":
    from portfolio.trusted.ground.timed import ground_timed
    from portfolio.trusted.verify.grounding.timed import check_timed_grounding

    means.progress("grounding", 0.0)
    task = ground_timed(model)
    means.progress("checking the grounding", 0.0)
    check_timed_grounding(model, task)
    return task
