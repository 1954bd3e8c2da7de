"""The workers of one stage: give them cores and orders, and deal with their faults."""

from collections import Counter

from portfolio.coordinator.allotter import Claim, allot
from portfolio.coordinator.clock import Clock
from portfolio.coordinator.ending import Ended
from portfolio.coordinator.limits import Limits
from portfolio.coordinator.shortage import Shortage
from portfolio.coordinator.stages.stage import Stage, Worker
from portfolio.coordinator.state import State
from portfolio.members import kind_of
from portfolio.protocol import Event, Exited, Member, Retired, Signal

#: How often a member's workers, or the host, are replaced. A fault that comes back is no accident.
RESTARTS = 3
#: A worker keeps a core for so many seconds, and this part of the stage's age.
TURN, TURN_GROWTH = 0.02, 1 / 40


class Pool:
    def __init__(self, stage: Stage, state: State) -> None:
        self.stage = stage
        self.workers: dict[int, Worker] = {}
        self.clock = Clock(state.journal.now())
        self.shortage = Shortage()
        self._state = state
        self._used = {member.name: 0.0 for member in stage.members}  # core seconds
        self._crashes: Counter[str] = Counter()
        #: The members that have dropped out for good, and why.
        self._lost: dict[str, Ended] = {}
        #: A vital worker below this number has shared the memory with one that was evicted.
        self._crowded_until = 0

    def direct(self, cores: int, memory: int) -> None:
        """Raises `Ended` if no member is left to go on."""
        stage, now = self.stage, self.tick()
        left = [member for member in stage.members if member.name not in self._lost]
        if not stage.can_finish(left):
            raise self._ending()
        self.shortage.relieve(memory)
        members = [member for member in left if not self.shortage.bars(member.name)]
        self._state.memory_wanted = self.shortage.need()
        claims = [self._bounded(claim) for claim in stage.claims(members, self._used, now)]
        wanted = {claim.name for claim in claims}
        for worker in list(self.workers.values()):
            if worker.member.name not in wanted or stage.is_spent(worker):
                self._kill(worker, "stopped")
        self._give(allot(claims, now, cores), members, memory)
        running = self._running()
        for order in stage.instruct(running):
            self._state.backend.send(order)
        self._state.journal.count_cubes(self._state.findings)
        for worker in running:
            self._state.journal.begin(worker.number, worker.member.name, worker.horizon)
            if worker.kind.cooperative and worker.horizon is not None:
                self._state.files.team_works_on(worker.horizon)

    def tick(self) -> float:
        """Charge the workers for the time since the last call. Returns the stage's age."""
        running = self._running()
        passed = self.clock.advance(self._state.journal.now(), {w.number for w in running})
        for worker in running:
            worker.spent += passed
            self._used[worker.member.name] += passed * worker.cores
        return self.clock.now

    def _running(self) -> list[Worker]:
        return [worker for worker in self.workers.values() if worker.cores]

    def _bounded(self, claim: Claim) -> Claim:
        """The claim within the memory that there is, and with the cores that it has just got."""
        turn_began = self.clock.now * (1 - TURN_GROWTH) - TURN
        own = [worker for worker in self.workers.values() if worker.member.name == claim.name]
        fresh = sum(worker.cores for worker in own if worker.since > turn_began)
        return claim._replace(cores=min(claim.cores, self.shortage.room(claim.name)), fresh=fresh)

    def _give(self, granted: Counter[str], members: list[Member], memory: int) -> None:
        """Pause, resume and start workers, so that each member has the cores granted to it."""
        state, now = self._state, self.clock.now
        places: dict[tuple[str, int], tuple[Member, int]] = {}  # the cores of each copy
        for member in (member for member in members if granted[member.name]):
            count = granted[member.name]
            copies, each = (1, count) if kind_of(member).threads > 1 else (count, 1)
            places |= {(member.name, copy): (member, each) for copy in range(copies)}
        for worker in self.workers.values():
            _, cores = places.pop((worker.member.name, worker.copy), (None, 0))
            if bool(cores) != bool(worker.cores):
                state.backend.send(Signal(worker.number, "resume" if cores else "pause"))
                state.journal.end(worker.number, "paused")
                worker.since = now
            worker.cores = cores
        for (_, copy), (member, cores) in places.items():
            worker = Worker(state.new_worker(), member, copy, memory, cores, now)
            self.workers[worker.number] = worker
            state.backend.send(self.stage.start(worker))

    def hear(self, event: Event) -> None:
        worker = self.workers.get(getattr(event, "worker", 0))
        if worker is None:
            return
        self._state.files.reported(worker.number, getattr(event, "proof", None))
        if isinstance(event, Retired):
            self._retired(worker, event)
        elif isinstance(event, Exited):
            self._forget(worker, "failed")
            self._crashed(worker, event.reason, blame=not event.lost)
        else:
            now = self.tick()
            outcome = self.stage.hear(worker, event, self._used[worker.member.name], now)
            self._state.journal.count_cubes(self._state.findings)
            if outcome:
                self._state.journal.end(worker.number, outcome)

    def police(self, limits: Limits, memory: int, most: int) -> None:
        """Replace hung workers, and evict one if the job has more than `memory`.

        It may have `most` when it has the machine or the daemon to itself.
        """
        wall, busy = self._state.journal.now(), [worker.number for worker in self._running()]
        self.clock.measure(wall, limits.usage, busy)
        for number in limits.hung(busy, wall):
            self._kill(worker := self.workers[number], "failed")
            self._crashed(worker, "it made no progress", blame=True)
        if limits.usage.memory > memory:
            self._shed(limits, memory, most)

    def _shed(self, limits: Limits, memory: int, most: int) -> None:
        workers = list(self.workers.values())
        vital = [worker.number for worker in workers if self.stage.is_vital(worker, workers)]
        if len(workers) < 2:
            if limits.usage.memory <= most:  # The shortage comes from other jobs, and will pass.
                return
            if not workers:
                raise Ended("memory")
            if vital and vital[0] < self._crowded_until:
                # It may hold what it built beside others. A new one holds just one horizon.
                self._kill(workers[0], "stopped")
                return
            vital, memory = [], most
        worker = self.workers[limits.largest(self.workers.keys() - vital)]
        name = worker.member.name
        self._kill(worker, "stopped")
        self._crowded_until = self._state.next_worker
        self._note(f"{name} was stopped as memory ran short")
        copies = sum(other.member.name == name for other in self.workers.values())
        self._make_do(name, copies, memory, Ended("memory"))

    def _make_do(self, name: str, copies: int, memory: int, how: Ended) -> None:
        """The member has room for only so many workers, while the job has that much memory."""
        most = self._state.most_memory()
        if copies or memory < most:
            self.shortage.limit(name, copies, memory, most)
        else:
            self._lost[name] = how

    def _retired(self, worker: Worker, event: Retired) -> None:
        if event.limit == "disk":
            raise Ended("disk", event.reason)
        self._forget(worker, "stopped")
        name = worker.member.name
        if not self.stage.retires_member(worker, event):
            return
        how = Ended(event.limit or "exhausted", event.reason and f"{name}: {event.reason}")
        if event.limit == "memory":
            self._make_do(name, 0, worker.memory, how)
        else:
            self._lost[name] = how
        if event.reason and name in self._lost:
            self._note(f"{name} dropped out: {event.reason}")

    def _crashed(self, worker: Worker, reason: str, blame: bool) -> None:
        name = worker.member.name
        self._crashes[name] += blame
        if self._crashes[name] <= RESTARTS:
            self._note(f"a worker of {name} was replaced: {reason}")
        else:
            self._lost[name] = Ended("internal_error", f"{name} kept failing: {reason}")
            self._note(self._lost[name].detail)

    def _ending(self) -> Ended:
        """The end is never blamed on a member that could not have finished the stage."""
        able = [m.name for m in self.stage.members if self.stage.can_finish([m])]
        losses = {name: how for name, how in self._lost.items() if name in able}
        causes = {how.cause: how for how in losses.values()}
        if "memory" in causes:
            return causes["memory"]
        reasons = [how.detail for how in losses.values() if how.detail]
        if finished := [name for name, how in losses.items() if not how.detail]:
            reasons.append(f"{', '.join(finished)}: nothing is left to try")
        return Ended("failed" if "internal_error" in causes else "exhausted", "; ".join(reasons))

    def dismiss(self) -> None:
        """End all the workers."""
        for worker in list(self.workers.values()):
            self._kill(worker, "stopped")

    def _kill(self, worker: Worker, outcome: str) -> None:
        self._state.backend.send(Signal(worker.number, "kill"))
        self._forget(worker, outcome)

    def _forget(self, worker: Worker, outcome: str) -> None:
        del self.workers[worker.number]
        self._state.journal.end(worker.number, outcome)
        self._state.files.release(worker.number)

    def _note(self, text: str) -> None:
        if self.stage.reports_trouble:
            self._state.note(text)
