"""What a job does once, before and after its members run."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from portfolio.analysis.analysis import Analysis, analyse, packed, unpacked
from portfolio.analysis.budget import Budget
from portfolio.analysis.levels import goal_level, literal_levels
from portfolio.members import SOME_ACTIONS
from portfolio.members.sat_settings import COOPERATIVE
from portfolio.members.timed.context import Setting
from portfolio.protocol import Check, Event, Load, Phase, Proof, Query, Ready, Refuted, Unsolvable
from portfolio.trusted.compiled import was_compiled
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import Task

if TYPE_CHECKING:
    from portfolio.encodings.tuned.encoding import Tuned

#: Bytes of the limit for each action, below which the host takes the time to compact itself. That
#: gives back a third of its memory or more.
_TIGHT = 20_000
#: The host builds an encoding of at most so many clauses a step, which takes about two seconds,
#: and only if the limit has so many bytes for each, as it cannot give them back.
_MOST_SHARED, _SHARED_BYTES = 500_000, 1600
#: From so many actions on, the host proves the bound of the levels. With fewer, a solver refutes
#: as much in a moment, and in a format that older releases can check.
_PROVED_BY_LEVELS = 1500


def prepare(load: Load, folder: str | None, send: Callable[[Event], None]) -> Analysis | Setting:
    send(Phase("reading"))
    model = read_model(load.domain, load.problem)
    if model.is_timed:
        from portfolio.members.timed.prepare import prepare_timed

        return prepare_timed(load, model, send)
    if load.plan:
        from portfolio.members import given_plan

        steps = given_plan.read_plan(load.plan, model, load.semantics)
        given = given_plan.as_given(steps, model, load.semantics)
        send(given)
    if load.near:
        from portfolio.members.old_plan import OldPlanOffer

        offer = OldPlanOffer(load.near, model, load.semantics, send)
        offer.before_grounding()
    send(Phase("grounding"))
    grounded = ground(model, load.semantics)
    if load.near:
        offer.after_grounding(grounded)
    send(Phase("analysing"))
    analysis = analyse(model, grounded, Budget(load.seconds, load.memory))
    task = analysis.task
    proofs = folder if load.certify else None
    if analysis.unsolvable:
        from portfolio.explain.unreachable import reason
        from portfolio.members.proofs import proof_by_mutexes

        proof = proof_by_mutexes(analysis, proofs, 0) if proofs else None
        send(Unsolvable(0, proof, reason(analysis, grounded)))
    elif proofs and len(task.actions) >= _PROVED_BY_LEVELS:
        _prove_levels(analysis, grounded, proofs, send)
    del grounded
    if load.plan:
        send(given_plan.tidied(given, analysis))
    traits = task.has_conditional_effects, was_compiled("portfolio.solvers.cdcl.search.search")
    ready = Ready(task.is_strips, len(task.actions), analysis.lower_bound, model.notes, *traits)
    maximise = bool(model.metric and not model.metric.minimise)
    send(ready._replace(maximise=maximise, rough=analysis.rough))
    few = len(task.actions) < SOME_ACTIONS
    # A rough analysis has freed little, and its members should not be kept waiting.
    if load.memory and len(task.actions) * _TIGHT > load.memory and not analysis.rough:
        data = packed(analysis)
        del analysis, task
        analysis = unpacked(model, data)
    # While the coordinator answers, import once what each worker would.
    names = ["members.sat", "encodings.tuned.encoding", "solvers.native"]
    names += ["members.proofs", "solvers.stream"] * load.certify
    team = ["members.cooperative", "trusted.linking", *["members.team_proof"] * load.certify]
    for name in ["members.refining", *(names if few else team)]:
        import_module(f"portfolio.{name}")
    return analysis


def _prove_levels(
    analysis: Analysis, grounded: Task, folder: str, send: Callable[[Event], None]
) -> None:
    """The checker knows no mutexes, so its bound may be below the analysis's."""
    from portfolio.members.proofs import write_definitions

    rough = analysis.rough
    if bound := analysis.lower_bound if rough else goal_level(grounded, literal_levels(grounded)):
        proof = Proof("levels", write_definitions(folder, 0, "levels", {}))
        send(Refuted(0, Query(bound - 1), proof))


def shared_encoding(load: Load, analysis: Analysis | Setting) -> "Tuned | None":
    """Build once what most workers of the default portfolio would, while the coordinator starts."""
    if not load.usual or isinstance(analysis, Setting) or analysis.unsolvable or analysis.rough:
        return None
    from portfolio.encodings.tuned.encoding import Tuned

    clauses = Tuned.estimate(analysis, COOPERATIVE)
    if clauses > _MOST_SHARED or (load.memory and clauses * _SHARED_BYTES > load.memory):
        return None
    encoding = Tuned(analysis, COOPERATIVE)
    if len(analysis.task.actions) >= SOME_ACTIONS:
        from portfolio.members import cooperative

        cooperative.warm_up(encoding)
    return encoding


def check(order: Check, analysis: Analysis | Setting) -> None:
    from portfolio.errors import PortfolioError
    from portfolio.trusted.verify.certificate import Means, Rejected, verify

    try:
        claim = verify(order.folder, analysis.model, Means(cores=order.cores))
    except Rejected as error:
        raise PortfolioError(f"the job's own certificate was rejected: {error}") from error
    if claim != order.claim:
        raise PortfolioError(f"the job's own certificate shows {claim}, and not {order.claim}")
