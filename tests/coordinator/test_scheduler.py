"""The scheduler's promises, in a simulation without processes or clocks."""

import random
from collections import Counter

import pytest

from portfolio import Options, config
from portfolio.coordinator.ledger import Ledger
from portfolio.coordinator.scheduler import Scheduler
from portfolio.members import kind_of
from portfolio.protocol import Attempt, Found, Member, News, Piece, Proof, Query, Signal, Start

PROOF = Proof("steps", Piece("definitions", 1))


def plan(steps):
    return Found(0, None, (("(go)",),) * steps, ())


class Machine:
    """Knows of the workers only what the scheduler's orders say."""

    def __init__(self, members, certify=False):
        self.ledger = Ledger(certify, None)
        self.scheduler = Scheduler(members, self.ledger)
        self.starts, self.horizons, self.running, self.now = {}, {}, set(), 0.0
        self.threads = {}

    def tick(self, cores, seconds=0.1):
        self.now += seconds
        for order in self.scheduler.decide(self.now, cores, 1 << 30):
            if isinstance(order, Start):
                assert order.worker not in self.starts
                self.starts[order.worker] = order
                self.running.add(order.worker)
            elif isinstance(order, Attempt):
                self.horizons[order.worker] = order.query.horizon
            elif isinstance(order, News):
                self.threads[order.worker] = order.cores
            elif order == Signal(order.worker, "resume"):
                self.running.add(order.worker)
            elif isinstance(order, Signal):
                self.running.discard(order.worker)

    def cores(self):
        return sum(self.threads.get(number, 1) for number in self.running)

    def solving(self):
        return sorted(n for n in self.running if kind_of(self.starts[n].member).queried)

    def answer(self, number, makespan):
        start, horizon = self.starts[number], self.horizons.pop(number)
        if horizon >= makespan:
            self.ledger.found(plan(horizon), start.member.name)
        else:
            self.ledger.refuted(Query(horizon), PROOF if start.prove else None, start.member.name)
        self.scheduler.answered(number, Query(horizon), horizon < makespan, self.now)


DEFAULT = [member for member in config.resolve(Options()) if not kind_of(member).timed]
MIXED = [
    Member("up", solver="kissat404", incremental=False),
    Member("down", strategy="downward"),
    Member("wide", strategy="parallel", solver="cadical195", after=1.0),
    Member("greedy", "greedy", share=0.3),
]


@pytest.mark.parametrize("members", [DEFAULT, MIXED], ids=["default", "mixed"])
@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("most", [1, 2, 8, 64])
def test_every_core_does_useful_work_until_the_bounds_meet(members, certify, most):
    for seed in range(6):
        rng = random.Random(seed)
        machine, makespan = Machine(members, certify), rng.randrange(1, 30)
        ledger = machine.ledger
        while not ledger.closed:
            assert machine.now < 1000
            cores = rng.randint(0, most) if seed % 2 else most
            machine.tick(cores, 0.1 + rng.random() / 2)
            assert machine.cores() == cores
            for number in machine.solving():
                horizon = machine.horizons[number]
                assert horizon >= ledger.lower_bound and horizon >= ledger.floor - certify
                assert ledger.makespan is None or horizon < ledger.makespan
            assert ledger.plan is None or all(
                machine.starts[n].member.kind != "exhaustive" for n in machine.running
            )
            if machine.solving() and rng.random() < 0.7:
                machine.answer(rng.choice(machine.solving()), makespan)
        assert ledger.makespan == ledger.lower_bound == makespan
        assert bool(ledger.proof) == certify


@pytest.mark.parametrize(("strategy", "horizon"), [("upward", 4), ("downward", 9), ("parallel", 4)])
def test_where_a_strategy_starts(strategy, horizon):
    machine = Machine([Member("one", strategy=strategy)])
    machine.ledger.refuted(Query(3), None, "")
    machine.ledger.found(plan(10), "")
    machine.tick(1)
    assert machine.horizons == {1: horizon}


def test_parallel_workers_spread_over_horizons():
    machine = Machine([Member("one", strategy="parallel")])
    machine.tick(8)
    assert 0 in machine.horizons.values() and len(set(machine.horizons.values())) > 1


def test_a_solver_that_cannot_be_interrupted_is_killed_when_its_horizon_is_decided():
    machine = Machine([MIXED[0]])
    machine.tick(1)
    machine.ledger.refuted(Query(3), None, "")
    machine.tick(1)
    assert (machine.running, machine.horizons[2]) == ({2}, 4)


def test_a_search_gets_about_its_share_of_one_core():
    machine, turns = Machine([Member("sat", share=0), MIXED[3]]), 0
    for _ in range(1000):
        machine.tick(1)
        turns += not machine.solving()
    assert 200 < turns < 400


def greedy_turns(floor, gaining):
    """Of 200 on one core, with a plan of at most 400 steps."""
    machine, turns = Machine([Member("sat", share=0), MIXED[3]]), 0
    machine.ledger.refuted(Query(floor - 1), None, "")
    for turn in range(200):
        machine.ledger.found(plan(400 - turn // 20 * gaining), "greedy")
        machine.tick(1)
        turns += not machine.solving()
    return turns


def test_shortening_keeps_its_share_only_while_it_gains_far_above_the_floor():
    assert greedy_turns(100, gaining=True) > 50
    assert greedy_turns(100, gaining=False) < 25
    assert greedy_turns(385, gaining=True) < 15


def search_turns(gains, branching=100.0):
    """The tenths of a second, of 100 on two cores, for searches that gain so many steps in each,
    and for SAT, which has refuted 20."""
    searches = [Member(f"search{n}", "astar", share=0.5) for n in range(len(gains))]
    machine, turns = Machine([Member("sat", share=0), *searches]), Counter()
    machine.scheduler.shares.frontier = 20
    machine.scheduler.shares.branching = {member.name: branching for member in searches}
    for _ in range(100):
        machine.tick(2)
        running = {machine.starts[number].member.name: number for number in machine.running}
        turns.update(list(running))
        for member, gain in zip(searches, gains):
            if member.name in running:
                reached = Query(int(gain * turns[member.name]))
                machine.scheduler.answered(running[member.name], reached, True, machine.now)
    return [turns[member.name] for member in searches], turns["sat"]


def test_a_search_that_stays_far_behind_has_a_longer_trial_if_its_states_have_few_successors():
    ([wide], _), ([narrow], _) = search_turns([0]), search_turns([0], branching=2.0)
    assert 0 < wide < 10 < narrow < 25


@pytest.mark.parametrize("kind", ["astar", "symbolic", "counting"])
def test_a_member_that_is_behind_yields_for_a_while_once_a_plan_is_near_the_floor(kind):
    def turns(makespan, tenths):
        machine = Machine([Member("sat", share=0), Member("other", kind, share=0.25)])
        machine.scheduler.shares.frontier = 20
        machine.ledger.refuted(Query(20), None, "sat")
        machine.ledger.found(plan(makespan), "sat")
        count = 0
        for _ in range(tenths * 10):
            machine.tick(2, 0.01)
            count += len(machine.solving()) < 2
        return count

    assert 0 < 3 * turns(24, 10) < turns(40, 10) < 2 * turns(24, 50)


def test_searches_that_are_ahead_take_the_cores_but_leave_sat_a_part():
    (one, other), solving = search_turns([8, 8])
    assert min(one, other) > 65 and 10 < solving < 60
    (fast, slow), solving = search_turns([8, 0.2])
    assert fast > 85 and slow < 20 and 10 < solving < 30  # The fast one has a second thread.


@pytest.mark.parametrize(("cores", "gain", "threads"), [(8, 8, 7), (64, 8, 8), (8, 0.1, 1)])
def test_a_search_gets_threads_only_while_it_is_ahead(cores, gain, threads):
    machine, most = Machine([Member("sat", share=0), Member("search", "astar", share=0.5)]), 0
    machine.scheduler.shares.frontier = 20
    for turn in range(50):
        machine.tick(cores)
        assert machine.cores() == cores and machine.solving()
        for number in machine.running.difference(machine.solving()):
            most = max(most, machine.threads[number])
            machine.scheduler.answered(number, Query(int(gain * turn)), True, machine.now)
    assert most == threads


@pytest.mark.parametrize("cores", [1, 2, 8])
def test_a_search_without_sat_members_gets_all_cores(cores):
    machine = Machine([Member("search", "astar")])
    machine.tick(cores)
    assert machine.threads == {1: cores}


def test_a_search_has_one_thread_where_cores_lie_on_several_machines():
    machine = Machine([Member("search", "astar")])
    machine.scheduler.shares.pooled = False
    machine.tick(8)
    assert machine.threads == {1: 1}


TEAM = Member("team", "cooperative", share=0)


@pytest.mark.parametrize(("cores", "on_lowest"), [(2, 2), (12, 12), (32, 22)])
def test_a_team_forms_only_once_a_horizon_has_proved_hard(cores, on_lowest):
    machine = Machine([TEAM])
    machine.tick(cores, 0.01)
    assert set(machine.horizons.values()) == set(range(min(cores, 3)))
    machine.tick(cores, 1)
    assert list(machine.horizons.values()).count(0) == on_lowest


def test_a_team_takes_over_from_the_solvers_that_start_a_tiny_job():
    machine = Machine([TEAM._replace(after=0.04), Member("sat", share=0)])
    machine.tick(8, 0.01)
    assert [start.member.name for start in machine.starts.values()] == ["sat"]
    machine.tick(8)
    machine.tick(8)
    assert [worker.member.name for worker in machine.scheduler.workers.values()] == ["team"] * 8


@pytest.mark.parametrize("member", [TEAM, Member("sat")], ids=["team", "sat"])
def test_with_a_gap_the_first_horizon_is_one_that_can_end_the_job(member):
    machine = Machine([member])
    machine.ledger.gap = 3
    machine.ledger.refuted(Query(9), None, "")
    machine.tick(1)
    assert machine.horizons == {1: 13}
    machine.answer(1, 0)
    assert machine.ledger.closed


def test_no_more_workers_start_than_fit_beside_the_host():
    machine = Machine([TEAM])
    machine.scheduler.afford(100 << 20, 57 << 20)
    machine.tick(8)
    assert len(machine.running) == 1
