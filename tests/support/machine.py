"""A stage's pool in a simulation, without processes or clocks."""

from portfolio import Options, Source
from portfolio.coordinator.pool import Pool
from portfolio.coordinator.request import Request
from portfolio.coordinator.state import State
from portfolio.protocol import Attempt, News, Signal, Start


class Machine:
    """Knows of the workers only what the pool's orders say."""

    pools_cores = True

    def __init__(self, certify=False, timed=False, **options):
        self.state = State(
            Request(None, Source("t", b""), Options(**options), certify), self, "", {}
        )
        self.now = 0.0
        self.state.journal.now = lambda: self.now
        self.state.capacity = 2, 1 << 30
        if timed:
            self.state.turn_to_time()
        self.findings, self.bounds = self.state.findings, self.state.findings.bounds
        self.starts, self.queries, self.threads = {}, {}, {}
        self.running, self.killed = set(), set()

    def begin(self, stage):
        self.pool = Pool(stage, self.state)
        return self

    def send(self, order):
        assert order.worker not in self.killed
        if isinstance(order, Start):
            assert order.worker not in self.starts
            self.starts[order.worker] = order
            self.running.add(order.worker)
        elif isinstance(order, Attempt):
            self.queries[order.worker] = order.query
        elif isinstance(order, News):
            self.threads[order.worker] = order.cores
        elif order == Signal(order.worker, "resume"):
            self.running.add(order.worker)
        elif isinstance(order, Signal):
            self.running.discard(order.worker)
            if order.what == "kill":
                self.killed.add(order.worker)

    def discard(self, files):
        pass

    def tick(self, cores, seconds=0.1, memory=1 << 30):
        self.now += seconds
        self.pool.direct(cores, memory)

    def cores(self):
        return sum(self.threads.get(number, 1) for number in self.running)

    def names(self):
        """The running workers by their members' names."""
        return {self.starts[number].member.name: number for number in sorted(self.running)}
