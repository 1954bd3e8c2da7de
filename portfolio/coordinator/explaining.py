"""The stage after the answer is known: find the goals that force it. The answer always stands."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from portfolio.coordinator.ending import Ended, attempt, failure
from portfolio.coordinator.explain_scheduler import ExplainScheduler, Inquiry
from portfolio.coordinator.explanation import EMPTY_PLAN, explanation, why_cut
from portfolio.coordinator.journal import Journal
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.reasons import Reasons
from portfolio.explain.events import Conflict, Reached
from portfolio.members import kind_of
from portfolio.options import Options
from portfolio.protocol import Backend, Event, Exited, Failed, Member, Signal
from portfolio.result import Explanation
from portfolio.solvers import SOLVERS

#: Without a limit on time, explaining may take this many times as long as the answer did,
FACTOR = 5
#: or this many seconds if that is more.
LEAST = 10.0
#: The least seconds for naming a goal that never holds, when no explanation was asked for.
LEAST_UNASKED = 1.0
#: These can leave a question, and tell which assumptions a refutation used.
_WITH_CORES = [
    name for name, x in SOLVERS.items() if x.prefix and x.incremental and x.stops != "never"
]
_COUNTER = Member("counting", "counting")
_FOR_ANY_HORIZON = Member("greedy", "greedy"), Member("exhaustive", "exhaustive")


def inquiry(
    ledger: Ledger, members: Sequence[Member], options: Options, spent: float, has_reason: bool
) -> Inquiry:
    """The searches that closed this job are the best bet for the same task with fewer goals."""
    winners = [m for name in (ledger.proved_by, ledger.found_by) for m in members if m.name == name]
    searches = [member for member in winners if not kind_of(member).queried]
    patience = max(0.2, spent / 2)
    if ledger.unsolvable:
        by_kind = {member.kind: member for member in (*_FOR_ANY_HORIZON, *searches)}
        return Inquiry(None, None, list(by_kind.values()), patience, options.explain)
    counter = None if has_reason else _COUNTER
    able = [
        m.solver for m in (*winners, *members) if kind_of(m).queried and m.solver in _WITH_CORES
    ]
    solvers = list(dict.fromkeys(able)) or [Member("").solver]
    steps = ledger.plan.steps if ledger.plan else None
    searches = list({member.name: member for member in searches}.values())
    return Inquiry(ledger.lower_bound - 1, steps, searches, patience, True, counter, solvers)


def budget(options: Options, spent: float) -> float | None:
    """In seconds with cores. None leaves it to the job's limits."""
    if not options.explain:
        return max(LEAST_UNASKED, 2 * spent)
    if options.time_limit is None and options.cpu_limit is None:
        return max(LEAST, FACTOR * spent)
    return None


class Stage(NamedTuple):
    backend: Backend
    journal: Journal
    allowance: Callable[[], tuple[int, int]]  # cores and memory
    listen: Callable[[], Sequence[Event]]  # raises `Ended` at the job's limits
    notes: list[str]

    def run(
        self,
        ledger: Ledger,
        reasons: Reasons,
        options: Options,
        members: Sequence[Member],
        first_worker: int | None,
    ) -> Explanation | None:
        """For a closed ledger. `first_worker` is None if the host never got ready."""
        if ledger.plan and ledger.makespan != ledger.lower_bound:
            self.notes.append("there is no explanation, as the plan is not known to be optimal")
            return None
        if ledger.makespan == 0:
            return EMPTY_PLAN
        known = None
        cut: Ended | None = Ended("unready", "the job ended before its task was ready")
        if first_worker:
            spent = self.journal.now()
            asked = inquiry(ledger, members, options, spent, bool(reasons.of(ledger)))
            scheduler = ExplainScheduler(asked, first_worker)
            self.journal.enter("explaining")
            cut = attempt(lambda: self._ask(scheduler, budget(options, spent)))
            self.journal.end_all()
            known = scheduler.known
        if cut and cut.cause == "suspended":
            raise cut
        if known is None:
            self.notes.extend([f"there is no explanation: {why_cut(cut)}"] * options.explain)
            return None
        if ledger.unsolvable and len(known.core) == 1:
            reasons.blame(known.survey.goals[min(known.core)])
        return explanation(known, ledger, reasons.of(ledger), cut) if options.explain else None

    def _ask(self, scheduler: ExplainScheduler, seconds: float | None) -> None:
        journal, clock = self.journal, 0.0
        while not scheduler.finished:
            if seconds is not None and clock >= seconds:
                raise Ended("budget")
            (cores, memory), before = self.allowance(), journal.now()
            for order in scheduler.decide(clock, cores, memory):
                self.backend.send(order)
                if isinstance(order, Signal):
                    journal.end(order.worker, "stopped")
            for number in scheduler.running:
                journal.begin(number, "explain", scheduler.inquiry.horizon)
            try:
                for event in self.listen():
                    _hear(event, scheduler, journal)
            except Ended as ended:
                if ended.cause != "memory" or not scheduler.shrink():
                    raise
            clock += (journal.now() - before) * bool(cores)
        if scheduler.fault and not (scheduler.known and scheduler.known.minimal):
            raise Ended("internal_error", f"a worker failed: {scheduler.fault}")


def _hear(event: object, scheduler: ExplainScheduler, journal: Journal) -> None:
    if isinstance(event, Failed):
        raise failure(event)
    if isinstance(event, Exited) and not event.worker:
        raise Ended("internal_error", f"the job's first process ended: {event.reason}")
    scheduler.hear(event)
    number = getattr(event, "worker", 0)
    if isinstance(event, Reached | Conflict):
        journal.end(number, "plan" if isinstance(event, Reached) else "refuted")
    elif number not in scheduler.workers:
        journal.end(number, "failed" if isinstance(event, Exited) else "stopped")
