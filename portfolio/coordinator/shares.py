"""Keep account of the core time that each member has earned by its share, and has used."""

from collections.abc import Iterable, Sequence
from math import ceil, inf

from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.pace import Climb
from portfolio.coordinator.policy import Policy
from portfolio.members import kind_of
from portfolio.members.kind import Standing
from portfolio.protocol import Member


class Shares:
    def __init__(self, members: Sequence[Member], ledger: Ledger, policy: Policy) -> None:
        self.now = 0.0
        self.actions = 0  # of the task
        self.pooled = True  # A worker can use several cores.
        #: The highest horizon that a queried member has refuted, or else the analysis.
        self.frontier = ledger.obvious - 1
        self._advanced = 0.0  # when that was
        self._ledger = ledger
        self._policy = policy
        self._used = dict.fromkeys((member.name for member in members), 0.0)
        self._earned = dict(self._used)
        self._makespan = ledger.makespan
        self._used_at_gain = dict(self._used)
        self._climbs = {member.name: Climb() for member in members}
        self._searches = [self._climbs[m.name] for m in members if kind_of(m).climbs]
        self._queried = [member.name for member in members if kind_of(member).queried]
        #: The successors of a state on average, by member.
        self.branching: dict[str, float] = {}
        #: The cores that each member needs at once to use its share.
        self.threads = dict.fromkeys(self._used, 1)
        self._dominant: str | None = None
        self._starts = {member.name: member.after for member in members}

    def advance(
        self, now: float, members: Sequence[Member], running: Iterable[Member], cores: int
    ) -> None:
        """`running` has a member once for each core that it has had since the last call."""
        passed, self.now = now - self.now, now
        for member in running:
            self._used[member.name] += passed
        if self._ledger.makespan != self._makespan:
            self._makespan, self._used_at_gain = self._ledger.makespan, dict(self._used)
        self._dominant = next((m.name for m in members if self._dominates(m)), None)
        for member in members:
            kind, standing, name = kind_of(member), self._standing(member), member.name
            if kind.urgent(standing):
                self._starts[name] = min(self._starts[name], now)
            if (earning := min(passed, now - self._starts[name])) > 0:
                most = self.most_threads(member) if standing.leading else 1
                rate = min(most, kind.share(member, standing) * cores)
                self._earned[name] += earning * rate
                self.threads[name] = max(1, ceil(rate))

    def most_threads(self, member: Member) -> int:
        return kind_of(member).threads if self.pooled else 1

    def climbed(self, member: Member, horizon: int) -> None:
        """A member that is sent no queries has refuted this horizon."""
        self._climbs[member.name].record(horizon, self._used[member.name])

    def refuted(self, horizon: int) -> None:
        """A queried member has."""
        if horizon > self.frontier:
            self.frontier, self._advanced = horizon, self.now

    def started(self, member: Member) -> bool:
        return self._starts[member.name] <= self.now

    def owed(self, member: Member, running: bool) -> float:
        """Above zero if the member should have a core."""
        return self._earned[member.name] - self._used[member.name] + self._turn * running

    def outrun(self, running: bool) -> bool:
        """Whether the queried members may go without a core: a search has overtaken them, and they
        have had their least part."""
        part = self._policy.dominated if self._dominant else self._policy.outrun
        least = self.now * part + self._turn * running
        had = sum(self._used[name] for name in self._queried)
        return self._summit > self.frontier and had > least

    @property
    def _turn(self) -> float:
        return self._policy.turn + self.now * self._policy.turn_growth

    @property
    def _summit(self) -> int:
        """The highest horizon that has been refuted the hard way."""
        return max(self.frontier, *(climb.horizon for climb in self._searches), -1)

    def _dominates(self, member: Member) -> bool:
        climb, lead = self._climbs[member.name], self._policy.lead
        if climb not in self._searches or climb.horizon + 1 < self._ledger.floor:
            return False
        rivals = max([self.frontier, *(x.horizon for x in self._searches if x is not climb)])
        return climb.horizon >= rivals + lead and climb.gain(self._used[member.name]) >= lead

    def _standing(self, member: Member) -> Standing:
        ledger, policy = self._ledger, self._policy
        climb, used = self._climbs[member.name], self._used[member.name]
        return Standing(
            floor=ledger.floor,
            has_plan=ledger.plan is not None,
            hopeless=ledger.hopeless,
            gap=bool(ledger.gap),
            leading=climb.horizon > self.frontier,
            lagging=climb.time_to(max(self.frontier + 1, self._summit), used)
            > policy.lag + policy.lag_growth * self.now + self.now - self._advanced,
            used=used,
            age=self.now,
            actions=self.actions,
            overtaken=self._summit > self.frontier,
            dominated=self._dominant is not None,
            dominant=member.name == self._dominant,
            searched=climb.searched(used),
            branching=self.branching.get(member.name, inf),
            excess=1 - (ledger.floor + policy.descent) / ledger.makespan if ledger.makespan else 0,
            near=ledger.makespan is not None and ledger.makespan - ledger.floor <= policy.near,
            stalled=used - self._used_at_gain[member.name],
        )
