"""Check a certificate against a task. docs/certificates.md says what this rests on."""

from importlib import import_module

from portfolio.errors import InputError
from portfolio.trusted.certificate import schema
from portfolio.trusted.certificate.definitions import read_head
from portfolio.trusted.certificate.files import DEFINITIONS, MANIFEST, PLAN, open_file, read_file
from portfolio.trusted.certificate.manifest import Claim, parse_manifest
from portfolio.trusted.certificate.rejection import Rejected, require
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import FALSE
from portfolio.trusted.plans.plan_file import parse_plan
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.model import Model, Source
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.proofs import PROOFS, Evidence

__all__ = ["Claim", "Means", "Rejected", "verify"]


def verify(folder: str, model: Model, means: Means | None = None) -> Claim:
    """What the certificate shows about the task. Raises `Rejected` unless it is all true."""
    claim, version = parse_manifest(read_file(folder, MANIFEST))
    if claim.makespan is not None:
        _check_plan(folder, model, claim)
    if claim.lower_bound != 0:
        _check_proof(folder, model, claim, version, means or Means())
    return claim


def _check_plan(folder: str, model: Model, claim: Claim) -> None:
    try:
        steps = parse_plan(Source(PLAN, read_file(folder, PLAN)))
        validate(model, steps, claim.semantics)
    except (InvalidPlan, InputError) as error:
        raise Rejected(f"the plan is not valid for this task: {error}") from None
    stated = f"the plan has {len(steps)} steps, not the stated {claim.makespan}"
    require(len(steps) == claim.makespan, stated)


def _check_proof(folder: str, model: Model, claim: Claim, version: int, means: Means) -> None:
    with open_file(folder, DEFINITIONS) as data:
        tag, head = read_head(data)
        known = [name for name, form in PROOFS.items() if form.version <= version]
        require(tag in known, f"format {version} has no proof of the kind {tag!r:.40}")
        if claim.lower_bound is None:
            require(PROOFS[tag].unsolvable, f"a proof by {tag} cannot show that no plan exists")
        else:
            require(PROOFS[tag].bounds, f"a proof by {tag} cannot show a lower bound")
        checker = import_module(PROOFS[tag].checker)
        schema.conform(head, checker.FIELDS, DEFINITIONS)
        means.progress("grounding", 0.0)
        task = ground(model, claim.semantics)
        if FALSE in task.goal:
            require(claim.makespan is None, "its plan reaches a goal that grounding rules out")
            return
        try:
            checker.check(task, Evidence(claim.lower_bound, head, data, folder, means))
        except RecursionError:
            raise Rejected("its definitions are nested too deeply") from None
