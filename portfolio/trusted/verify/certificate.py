"""Check a certificate against a task. docs/certificates.md says what this rests on."""

from importlib import import_module

from portfolio.errors import InputError
from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.definitions import read_head
from portfolio.trusted.certificate.files import DEFINITIONS, MANIFEST, PLAN, open_file, read_file
from portfolio.trusted.certificate.manifest import Claim, TimedClaim, parse_manifest
from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import FALSE
from portfolio.trusted.numbers import Number
from portfolio.trusted.plans.plan_file import parse_entries, parse_plan
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Model, Source
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.proofs import PROOFS, Evidence

__all__ = ["Claim", "Means", "Rejected", "TimedClaim", "verify"]


def verify(folder: str, model: Model, means: Means | None = None) -> Claim | TimedClaim:
    """What the certificate shows about the task. Raises `Rejected` unless it is all true."""
    claim, version = parse_manifest(read_file(folder, MANIFEST))
    if isinstance(claim, TimedClaim):
        require(model.is_timed, "it is for a timed task, and this task has no time")
        length, bound = claim.duration, claim.duration_bound
    else:
        require(not model.is_timed, "it counts steps, and this task is timed")
        length, bound = claim.makespan, claim.lower_bound
    if length is not None:
        try:
            _check_plan(Source(PLAN, read_file(folder, PLAN)), model, claim)
        except (InvalidPlan, InputError) as error:
            raise Rejected(f"the plan is not valid for this task: {error}") from None
    if bound != 0:
        _check_proof(folder, model, claim, bound, version, means or Means())
    return claim


def _check_plan(plan: Source, model: Model, claim: Claim | TimedClaim) -> None:
    if isinstance(claim, TimedClaim):
        from portfolio.trusted.plans.timed_validator import validate_timed

        duration = validate_timed(model, parse_entries(plan), claim.epsilon).duration
        stated = f"the plan has the duration {duration}, not the stated {claim.duration}"
        require(duration == claim.duration, stated)
    else:
        steps = parse_plan(plan)
        validate(model, steps, claim.semantics)
        stated = f"the plan has {len(steps)} steps, not the stated {claim.makespan}"
        require(len(steps) == claim.makespan, stated)


def _check_proof(
    folder: str,
    model: Model,
    claim: Claim | TimedClaim,
    bound: "Number | None",
    version: int,
    means: Means,
) -> None:
    with open_file(folder, DEFINITIONS) as data:
        tag, head = read_head(data)
        known = [name for name, form in PROOFS.items() if form.version <= version]
        require(tag in known, f"format {version} has no proof of the kind {tag!r:.40}")
        form, sort = PROOFS[tag], "timed" if model.is_timed else "without time"
        require(form.timed == model.is_timed, f"a proof by {tag} is not for a task that is {sort}")
        if bound is None:
            require(form.unsolvable, f"a proof by {tag} cannot show that no plan exists")
        else:
            require(form.bounds, f"a proof by {tag} cannot show a lower bound")
        checker = import_module(form.checker)
        schema.conform(head, checker.FIELDS, DEFINITIONS)
        means.progress("grounding", 0.0)
        task: object
        if isinstance(claim, TimedClaim):
            from portfolio.trusted.ground.timed import ground_timed

            task = ground_timed(model)
        else:
            task = ground(model, claim.semantics)
            if FALSE in task.goal:
                require(claim.makespan is None, "its plan reaches a goal that grounding rules out")
                return
        try:
            checker.check(task, Evidence(bound, head, data, folder, means))
        except RecursionError:
            raise Rejected("its definitions are nested too deeply") from None
