"""A member that answers the queries it is given, with one encoding and one solver."""

from typing import cast

from portfolio import solvers
from portfolio.analysis.analysis import Analysis
from portfolio.encodings import ENCODINGS
from portfolio.encodings.core.base import Encoding
from portfolio.members import plans
from portfolio.members.context import Context, Inbox
from portfolio.protocol import Member, Piece, Query, Refuted, Retired, Start

#: Bytes for a clause: in a solver, and in Python while an encoding builds one step.
SOLVER_BYTES, PYTHON_BYTES = 40, 200


class Formula:
    """A solver, and the layers of the encoding that it has been given."""

    def __init__(
        self, context: Context, encoding: Encoding, definitions: Piece | None, number: int
    ) -> None:
        start = context.start
        self.encoding = encoding
        self.solver = solvers.create(start.member.solver, start.member.options, start.seed)
        self.layers = -1
        self.recorder = None
        self.reported = False
        if definitions and context.folder:
            from portfolio.members.proofs import Recorder

            stem, form = f"worker-{start.worker}.{number}", solvers.SOLVERS[start.member.solver]
            self.recorder = Recorder(
                context.folder, stem, definitions, self.solver, str(form.proof)
            )

    def extend(self) -> None:
        self.layers += 1
        for placed in self.encoding.layer(self.layers):
            self.solver.add(placed.clauses())
            if self.recorder:
                self.recorder.add(placed)

    def refutation(self, worker: int, query: Query, goal: list[int]) -> Refuted:
        self.reported = True
        proof = self.recorder.proof(self.encoding, self.layers, goal) if self.recorder else None
        return Refuted(worker, query, proof)

    def close(self) -> None:
        self.solver.close()
        if self.recorder:
            self.recorder.close(keep=self.reported)


def run(context: Context) -> None:
    worker, member = context.start.worker, context.start.member
    if not solvers.present(member.solver):
        context.send(Retired(worker, f"this build of python-sat has no {member.solver}"))
        return
    entry = ENCODINGS[member.encoding]
    kind, settings = entry.load(), entry.defaults | member.settings
    per_step = kind.estimate(context.analysis, settings)
    encoding = formula = definitions = None
    count = 0
    query = context.inbox.take(wait=True)
    while query is not None:
        horizon = query.horizon
        need = per_step * (PYTHON_BYTES + SOLVER_BYTES * horizon)
        if need > context.start.memory:
            reason = f"its formula for {horizon} steps would take about {need >> 20} MiB"
            context.send(Retired(worker, reason, "memory"))
            return
        if encoding is None:
            built = context.built(settings)
            encoding = built if isinstance(built, kind) else kind(context.analysis, settings)
            definitions = _definitions(context, encoding)
        # Steps beyond the horizon do no harm to an answer, but many of them slow the solver.
        if formula and (not member.incremental or formula.layers > horizon * 1.2 + 2):
            formula.close()
            formula = None
        if formula is None:
            count += 1
            formula = Formula(context, encoding, definitions, count)
        newer = None
        while formula.layers < horizon and newer is None:
            formula.extend()
            newer = context.inbox.take(wait=False)
        if newer is None:
            _decide(context, formula, query)
        query = context.inbox.take(wait=True) if newer is None else newer
    if formula:
        formula.close()


def warm_up(analysis: Analysis) -> None:
    """Go through a worker's code on an easy task, in a process that will fork workers."""
    start = Start(0, Member("warm-up"), False, 0, 0)
    context = Context(analysis, start, None, cast("Inbox", None), lambda event: None)
    entry = ENCODINGS[start.member.encoding]
    formula = Formula(context, entry.load()(analysis, entry.defaults), None, 0)
    formula.extend()
    while not formula.solver.solve(formula.encoding.goal(formula.layers)):
        formula.extend()
    plans.found(context, formula.encoding.decode(formula.solver.model(), formula.layers), None)
    formula.close()


def _definitions(context: Context, encoding: Encoding) -> Piece | None:
    if not (context.start.prove and context.folder):
        return None
    from portfolio.certificate_text import format_sets
    from portfolio.members.proofs import write_definitions

    fields = {"variables": encoding.definitions(), "mutexes": format_sets(context.analysis.mutexes)}
    return write_definitions(context.folder, context.start.worker, "steps", fields)


def _decide(context: Context, formula: Formula, query: Query) -> None:
    """Report the answer, unless another query is ordered first."""
    horizon, encoding = query.horizon, formula.encoding
    goal = encoding.goal(horizon)
    answer = formula.solver.solve(goal, context.inbox.fileno())
    if answer:
        model = list(formula.solver.model())
        model += range(-len(model) - 1, -encoding.variables(horizon) - 1, -1)
        context.send(plans.found(context, encoding.decode(model, horizon), query))
    elif answer is not None:
        context.send(formula.refutation(context.start.worker, query, goal))
