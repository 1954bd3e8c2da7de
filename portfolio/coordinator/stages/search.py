"""The first stage of a job: run the portfolio's members until the bounds meet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import inf

from portfolio.coordinator.allotter import GROWTH, Claim, Pace, growth_needed
from portfolio.coordinator.bounds import Bounds
from portfolio.coordinator.findings import Findings
from portfolio.coordinator.horizons import Ascent, next_horizon, open_horizons
from portfolio.coordinator.stages.stage import Stage, Worker
from portfolio.coordinator.teams import Teams
from portfolio.members import certifies, kind_of
from portfolio.protocol import (
    Answer,
    Attempt,
    Bounded,
    Found,
    Member,
    Order,
    Query,
    Refuted,
    Scheduled,
    Split,
    Start,
    Structure,
    Unsolvable,
)

#: For so many seconds a job runs no copies of a solver. They would only slow a tiny one.
TINY = 0.04
#: Seconds after which idle cores go to copies of a timed member. Most jobs are over by then.
COPIES_AFTER = 1.0
#: Once there is an answer that rests on an assumption, the members that do without it get so many
#: seconds to beat it, or this part of the time so far.
LEAST_GRACE, GRACE = 1.0, 0.25
#: A member that only finds plans is measured against closing this part of the gap, since a shorter
#: plan is worth having long before it ends the job.
WORTH_SHORTENING = Fraction(1, 4)
#: A floor that suggests that no plan exists.
RUNAWAY = 256


class Search(Stage):
    phase = "searching"

    def __init__(
        self, members: Sequence[Member], findings: Findings, room: int, pooled: bool
    ) -> None:
        """At most `room` SAT workers fit in memory. With `pooled`, a worker can have threads."""
        self.members = members
        self._findings, self._room, self._pooled = findings, room, pooled
        self._teams = Teams(findings.cubes)
        self._ascents = {m.name: Ascent(m, findings.bounds) for m in members}
        self._running_teams: dict[str, list[Worker]] = {}  # each team's running workers
        self._paces = {member.name: Pace() for member in members}
        self._floors = Pace()  # the job's own, against its clock
        self._floors.record(0.0, findings.answer.floor)
        self._have_led: set[str] = set()  # kinds of member
        self._grace_end: float | None = None

    def finished(self, now: float) -> bool:
        answer = self._findings.answer
        if not answer.closed or not answer.assumes or not (answer.optimal or answer.unsolvable):
            self._grace_end = None
            return answer.closed
        if self._grace_end is None:
            self._grace_end = now + max(LEAST_GRACE, GRACE * now)
        return now >= self._grace_end

    def can_finish(self, members: Sequence[Member]) -> bool:
        """A timed job goes on for the sake of a plan. Any other needs a member to close it."""
        return any(
            kind_of(member).timed
            or certifies(member)
            or (kind_of(member).refutes and not self._findings.certify)
            for member in filter(self._is_useful, members)
        )

    def claims(self, members: Sequence[Member], used: dict[str, float], now: float) -> list[Claim]:
        useful = list(filter(self._is_useful, members))
        solvers = self._solvers([member for member in useful if kind_of(member).queried], now)
        claims = [
            self._claim(member, solvers, used[member.name], now)
            for member in useful
            if (member in solvers or not kind_of(member).queried)
            and self._is_called_for(member, useful)
        ]
        if any(member.after <= now for member in solvers):  # They will not leave a core idle.
            return [claim for claim in claims if claim.after <= now]
        return claims

    def _is_called_for(self, member: Member, left: Sequence[Member]) -> bool:
        """Some members wait for what others have to show first."""
        findings = self._findings
        if kind_of(member).lifts_assumption and findings.assumed:
            others = any(kind_of(other).assumes for other in left)
            return findings.assumed.closed or findings.void or not others
        follows = kind_of(member).follows
        if any(other.kind == follows for other in self.members):
            return follows in self._have_led or all(kind_of(other).follows for other in left)
        return True

    def _solvers(self, queried: list[Member], now: float) -> list[Member]:
        """The SAT members that should run. Once a team is due, one without a share makes way."""
        if any(kind_of(member).cooperative and member.after <= now for member in queried):
            queried = [member for member in queried if kind_of(member).cooperative or member.share]
        if len(queried) > self._room:  # Taking turns would mean building formulas again and again.
            unproved = {m.name: self._findings.certify and not certifies(m) for m in queried}
            queried.sort(key=lambda member: (unproved[member.name], member.after > now))
        return queried[: self._room]

    def _claim(self, member: Member, solvers: list[Member], used: float, now: float) -> Claim:
        kind, behind = kind_of(member), self._behind(member, used, now)
        claim = Claim(member.name, member.share, used, behind, member.after, 1, kind.overhead)
        if kind.queried:
            # A team has a whole share. Without one, the SAT members that are due divide it.
            due = [other for other in solvers if other.after <= now]
            if kind.cooperative or not any(kind_of(other).cooperative for other in due):
                claim = claim._replace(share=1.0 if kind.cooperative else 1 / max(1, len(due)))
            if kind.cooperative or now >= TINY:
                claim = claim._replace(cores=max(1, self._room // max(1, len(due))))
        elif kind.threads > 1 and self._pooled and (self._leads(member) or not solvers):
            claim = claim._replace(cores=kind.threads)
        elif kind.varies and now >= COPIES_AFTER:
            claim = claim._replace(cores=self._room, overhead=inf)
        if kind.brief and self._findings.bounds.plan is None:
            claim = claim._replace(share=1.0, behind=1.0)
        if self._is_urgent(member):
            claim = claim._replace(share=1.0, behind=1.0, after=0.0)
        return claim

    def _leads(self, member: Member) -> bool:
        level = self._paces[member.name].level()
        return level is not None and bool(level >= self._bounds_of(member).floor)

    def _behind(self, member: Member, used: float, now: float) -> float:
        kind, pace, bounds = kind_of(member), self._paces[member.name], self._bounds_of(member)
        grain = self._findings.objective.grain(bounds.floor)
        if not kind.refutes:  # Its levels are its plans' values, negated so that higher is better.
            best = bounds.floor if bounds.plan is None else bounds.value
            return pace.behind(used, (best - bounds.floor) * WORTH_SHORTENING - best, grain)
        if not kind.climbs:
            # It always works just above the floor, so it is behind only by what others have lately
            # gained.
            own, recent = pace.level(), self._floors.level(now / GROWTH)
            if own is None or own < recent:
                return growth_needed(bounds.floor - recent, grain)
        return pace.behind(used, bounds.floor, grain)

    def _is_urgent(self, member: Member) -> bool:
        """Whether the job may be waiting for just what this member gives."""
        kind, bounds = kind_of(member), self._findings.bounds
        if kind.proves_unsolvable_only:
            return bounds.hopeless or bool(bounds.floor > RUNAWAY)
        # The provers of a timed task seldom find its first plan, so the job waits for that too.
        return kind.finds_plans_only and bounds.plan is None and (kind.timed or bool(bounds.gap))

    def _bounds_of(self, member: Member) -> Bounds:
        findings = self._findings
        if findings.assumed and kind_of(member).assumes:
            return findings.assumed
        return findings.bounds

    def _is_useful(self, member: Member) -> bool:
        kind, bounds = kind_of(member), self._bounds_of(member)
        if kind.proves_unsolvable_only:
            return bounds.plan is None
        if kind.queried:
            return bool(open_horizons(member, bounds))
        return not (bounds.closed or (bounds.assumes and self._findings.void))

    def is_spent(self, worker: Worker) -> bool:
        """Whether it is stuck in a query that is of no use."""
        stuck = worker.query is not None and self._is_idle(worker)
        return stuck and not worker.kind.interruptible(worker.member)

    def _is_idle(self, worker: Worker) -> bool:
        """Whether it has no query whose answer would help."""
        horizons = open_horizons(worker.member, self._findings.bounds)
        return worker.query is None or worker.query.horizon not in horizons

    def is_vital(self, worker: Worker, workers: Sequence[Worker]) -> bool:
        """The last SAT worker is, or the last of them that writes proofs if the job wants one."""
        solving = [other for other in workers if other.kind.queried]
        if self._findings.certify:
            solving = [other for other in solving if certifies(other.member)] or solving
        return solving == [worker]

    def start(self, worker: Worker) -> Start:
        prove = self._findings.certify and certifies(worker.member)
        return Start(worker.number, worker.member, prove, worker.memory, worker.copy)

    def instruct(self, running: Sequence[Worker]) -> Iterator[Order]:
        yield from self._attempts([w for w in running if w.kind.queried and not w.kind.cooperative])
        for member in self.members:
            team = [worker for worker in running if worker.member is member]
            if team and kind_of(member).cooperative:
                yield from self._team_attempts(member, team)
        listening = [worker for worker in running if worker.kind.listens]
        teams = Counter((worker.member.name, worker.horizon) for worker in listening)
        for worker in listening:
            bounds, size = self._bounds_of(worker.member), teams[worker.member.name, worker.horizon]
            news = self._findings.objective.news(worker.number, bounds, size, worker.cores)
            yield from worker.tell(news)

    def _attempts(self, workers: list[Worker]) -> Iterator[Attempt]:
        taken = Counter(worker.query.horizon for worker in workers if worker.query)
        for worker in filter(self._is_idle, workers):
            query = Query(next_horizon(worker.member, self._findings.bounds, taken))
            worker.query, worker.spent = query, 0.0
            taken[query.horizon] += 1
            yield Attempt(worker.number, query)

    def _team_attempts(self, member: Member, team: list[Worker]) -> Iterator[Attempt]:
        waited = max((worker.spent for worker in team if not self._is_idle(worker)), default=0.0)
        horizons = self._ascents[member.name].horizons(len(team), waited)
        self._running_teams[member.name] = team
        for worker, query in zip(team, self._teams.queries([w.query for w in team], horizons)):
            if query != worker.query:
                if query.horizon != worker.horizon:
                    worker.spent = 0.0
                worker.query = query
                yield Attempt(worker.number, query)

    def hear(self, worker: Worker, event: object, used: float, now: float) -> str | None:
        if isinstance(event, Split):
            self._teams.offered(event)
        elif isinstance(event, Structure):
            self._findings.structures[worker.member.kind] = event
        if not isinstance(event, Answer):
            return None
        findings, pace = self._findings, self._paces[worker.member.name]
        findings.hear(event, worker.member.name)
        self._floors.record(now, self._bounds_of(worker.member).floor)
        if isinstance(event, Found | Scheduled):
            if not worker.kind.refutes:
                plan = event if isinstance(event, Found) else event.plan
                pace.record(used, -findings.objective.value(plan))
            query = event.query if isinstance(event, Found) else None
            return "plan" if self._answered(worker, query) else None
        if isinstance(event, Bounded):
            pace.record(used, event.bound)
            if self._leads(worker.member):
                self._have_led.add(worker.member.kind)
            return "refuted"
        if isinstance(event, Refuted):
            return self._refuted(worker, event.query, used)
        return "unsolvable" if isinstance(event, Unsolvable) else None

    def _refuted(self, worker: Worker, query: Query, used: float) -> str | None:
        horizon, findings = query.horizon, self._findings
        if query.cube and (horizon >= findings.bounds.floor or horizon in findings.cubes):
            return None  # Other cubes of the horizon are still open.
        if worker.kind.refutes:  # Any other is judged by its plans.
            self._paces[worker.member.name].record(used, horizon + 1)
        if worker.kind.cooperative and worker.horizon == horizon:
            mates = [w for w in self._running_teams[worker.member.name] if w.horizon == horizon]
            self._ascents[worker.member.name].refuted(horizon, sum(w.spent for w in mates))
        return "refuted" if self._answered(worker, query) else None

    def _answered(self, worker: Worker, query: Query | None) -> bool:
        """Whether the answer is to what the worker was last asked, if it is asked anything."""
        if worker.query and (query is None or query.horizon != worker.query.horizon):
            return False
        worker.query = None
        return True
