"""Who runs on which horizon while a job searches, in a simulation."""

import random
from collections import Counter

import pytest

from portfolio import Options, config
from portfolio.coordinator.stages.search import Search
from portfolio.members import kind_of
from portfolio.protocol import Bounded, Found, Member, Piece, Proof, Query, Refuted, Retired
from portfolio.trusted.plans.timed_plan import TimedPlan
from tests.support.machine import Machine

PROOF = Proof("steps", Piece("definitions", 1))


def plan(steps, worker=9999, query=None):
    return Found(worker, query, (("(go)",),) * steps, ())


class Searching(Machine):
    def __init__(self, members, floor=0, room=1 << 30, pooled=True, **options):
        super().__init__(**options)
        self.bounds.bounded(floor, None, "analysis")
        self.begin(Search(members, self.findings, room, pooled))

    @property
    def horizons(self):
        return {number: query.horizon for number, query in self.queries.items()}

    def solving(self):
        return sorted(n for n in self.running if kind_of(self.starts[n].member).queried)

    def answer(self, number, makespan):
        query = self.queries.pop(number)
        if query.horizon >= makespan:
            self.pool.hear(plan(query.horizon, number, query))
        else:
            self.pool.hear(Refuted(number, query, PROOF if self.starts[number].prove else None))


DEFAULT = [member for member in config.resolve(Options()) if not kind_of(member).timed]
SAT, TEAM = Member("sat", share=0), Member("team", "cooperative", share=0)
GREEDY = Member("greedy", "greedy", share=0.3)
MIXED = [
    Member("up", solver="kissat404", incremental=False),
    Member("down", strategy="downward"),
    Member("wide", strategy="parallel", solver="cadical195", after=1.0),
    GREEDY,
]


@pytest.mark.parametrize("members", [DEFAULT, MIXED], ids=["default", "mixed"])
@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("most", [1, 2, 8, 64])
def test_every_core_does_useful_work_until_the_bounds_meet(members, certify, most):
    for seed in range(6):
        rng = random.Random(seed)
        machine, makespan = Searching(members, certify=certify), rng.randrange(1, 30)
        bounds = machine.bounds
        machine.tick(1, 0)
        while not bounds.closed:
            assert machine.now < 1000
            cores = rng.randint(0, most) if seed % 2 and machine.now else most
            machine.tick(cores, 0.1 + rng.random() / 2)
            assert machine.cores() == cores
            for number in machine.solving():
                horizon = machine.horizons[number]
                assert horizon >= bounds.bound and horizon >= bounds.floor - certify
                assert bounds.value is None or horizon < bounds.value
            assert bounds.plan is None or "exhaustive" not in machine.names()
            if machine.solving() and rng.random() < 0.7:
                machine.answer(rng.choice(machine.solving()), makespan)
        assert bounds.value == bounds.bound == makespan
        assert bool(bounds.proof) == certify


@pytest.mark.parametrize(("strategy", "horizon"), [("upward", 4), ("downward", 9), ("parallel", 4)])
def test_where_a_strategy_starts(strategy, horizon):
    machine = Searching([Member("one", strategy=strategy)], floor=4)
    machine.bounds.found(plan(10), "")
    machine.tick(1)
    assert machine.horizons == {1: horizon}


def test_parallel_workers_spread_over_horizons():
    machine = Searching([Member("one", strategy="parallel")])
    machine.tick(8)
    machine.tick(8)
    assert 0 in machine.horizons.values() and len(set(machine.horizons.values())) > 1


def test_a_solver_that_cannot_be_interrupted_is_killed_when_its_horizon_is_decided():
    machine = Searching([MIXED[0]])
    machine.tick(1)
    machine.bounds.bounded(4, None, "")
    machine.tick(1)
    assert (machine.running, machine.horizons[2]) == ({2}, 4)


def greedy_turns(gain):
    """Of 400 on one core, while it shortens a plan of 400 steps by so much in each."""
    machine, turns = Searching([SAT, GREEDY], floor=100), 0
    for _ in range(400):
        machine.tick(1)
        if number := machine.names().get("greedy"):
            turns += 1
            machine.pool.hear(plan(max(101, 400 - turns * gain), number))
    return turns


def test_shortening_keeps_its_time_only_while_it_gains():
    assert greedy_turns(12) > 3 * greedy_turns(0) > 0


def search_turns(gains):
    """The tenths of a second, of 100 on two cores, for searches that gain so many steps in each,
    and for a team, which has refuted 20."""
    searches = [Member(f"search{n}", "astar", share=0.5) for n in range(len(gains))]
    machine, turns = Searching([TEAM, *searches], floor=20), Counter()
    for _ in range(100):
        machine.tick(2)
        running = machine.names()
        turns.update(list(running))
        for member, gain in zip(searches, gains):
            if member.name in running:
                machine.pool.hear(
                    Refuted(running[member.name], Query(int(gain * turns[member.name])))
                )
    return [turns[member.name] for member in searches], turns["team"]


def test_a_search_that_stays_far_behind_gets_little_but_not_nothing():
    (slow,), solving = search_turns([0])
    assert 2 < slow < 12 and solving > 95


def test_searches_that_are_ahead_take_the_cores_but_leave_sat_a_part():
    (one, other), solving = search_turns([8, 8])
    assert min(one, other) > 65 and 3 < solving < 40
    (fast, slow), solving = search_turns([8, 0.2])
    assert fast > 75 and slow < 20 and 3 < solving < 40


@pytest.mark.parametrize(("cores", "gain", "least", "most"), [(8, 8, 7, 8), (8, 0.1, 1, 1)])
def test_a_search_gets_threads_only_while_it_is_ahead(cores, gain, least, most):
    machine, threads = Searching([TEAM, Member("search", "astar", share=0.5)], floor=20), 0
    for turn in range(50):
        machine.tick(cores)
        assert machine.cores() == cores
        if number := machine.names().get("search"):
            threads = max(threads, machine.threads[number])
            machine.pool.hear(Refuted(number, Query(int(gain * turn))))
    assert least <= threads <= most


@pytest.mark.parametrize(("cores", "pooled", "threads"), [(1, 1, 1), (8, 1, 8), (8, 0, 1)])
def test_a_search_by_itself_gets_all_the_cores_of_one_machine(cores, pooled, threads):
    machine = Searching([Member("search", "astar")], pooled=pooled)
    machine.tick(cores)
    assert machine.threads == {1: threads}


@pytest.mark.parametrize(("cores", "on_lowest"), [(2, 2), (12, 12), (32, 22)])
def test_a_team_forms_only_once_a_horizon_has_proved_hard(cores, on_lowest):
    machine = Searching([TEAM])
    machine.tick(cores, 0.01)
    assert set(machine.horizons.values()) == set(range(min(cores, 3)))
    machine.tick(cores, 1)
    assert list(machine.horizons.values()).count(0) == on_lowest


def test_a_team_takes_over_from_the_solvers_that_start_a_tiny_job():
    machine = Searching([TEAM._replace(after=0.04), SAT])
    machine.tick(8, 0.01)
    assert [start.member.name for start in machine.starts.values()] == ["sat"]
    machine.tick(8)
    assert [worker.member.name for worker in machine.pool.workers.values()] == ["team"] * 8


@pytest.mark.parametrize("member", [TEAM, SAT], ids=["team", "sat"])
def test_with_a_gap_the_first_horizon_is_one_that_can_end_the_job(member):
    machine = Searching([member], floor=10, gap=3)
    machine.tick(1)
    assert machine.horizons == {1: 13}
    machine.answer(1, 0)
    assert machine.bounds.closed


def test_a_brief_member_keeps_a_core_beside_the_team_only_until_there_is_a_plan():
    machine = Searching([TEAM, Member("agents", "agents", share=0.25)])

    def turns():
        count = 0
        for _ in range(40):
            machine.tick(2)
            count += "agents" in machine.names()
        return count

    assert turns() >= 25
    machine.bounds.found(plan(10), "")
    assert turns() <= 10


def test_no_more_workers_start_than_fit_beside_the_host():
    machine = Searching([TEAM], room=1)
    machine.tick(8)
    assert len(machine.running) == 1


def test_a_member_that_a_small_share_of_memory_has_cost_comes_back_with_more():
    machine, most = Searching([TEAM, Member("search", "astar", share=1)]), 1 << 30

    def retire(memory):
        while "search" not in machine.names():
            machine.tick(2, memory=memory)
            assert machine.now < 10
        number = machine.names()["search"]
        assert machine.starts[number].memory == memory
        machine.running.remove(number)
        machine.pool.hear(Retired(number, "no room", "memory"))
        machine.tick(2, memory=memory)
        assert "search" not in machine.names()

    retire(most // 8)
    assert most // 8 < machine.state.memory_wanted < most and not machine.state.notes
    retire(most - 1)
    assert machine.state.memory_wanted == most
    retire(most)
    assert (machine.state.memory_wanted, machine.state.notes) == (
        0,
        ["search dropped out: no room"],
    )


TIMED = [Member(kind, kind) for kind in ("forward", "zones", "grid")]


def test_cores_that_a_timed_job_leaves_idle_go_to_copies():
    machine = Searching(TIMED, timed=True)
    machine.tick(7)
    assert machine.cores() == 3
    machine.tick(7, 2)
    running = Counter(machine.starts[number].member.name for number in machine.running)
    assert running == {"forward": 3, "zones": 1, "grid": 3}


def test_the_timed_member_that_raises_the_bound_gets_most_of_the_time():
    machine, turns = Searching(TIMED, timed=True), Counter()
    machine.bounds.found(TimedPlan((), 1000, 0), "given")
    for _ in range(200):
        machine.tick(1)
        turns.update(list(machine.names()))
        if number := machine.names().get("zones"):
            machine.pool.hear(Bounded(number, turns["zones"]))
    assert turns["zones"] > 140 and min(turns["grid"], turns["forward"]) > 3


def test_neighbourhood_search_waits_until_its_model_has_given_the_best_bound():
    machine = Searching([Member(kind, kind) for kind in ("schedule", "lns")], floor=9, timed=True)
    for bound, expected in (5, {"schedule"}), (9, {"schedule", "lns"}):
        machine.tick(2)
        machine.pool.hear(Bounded(machine.names()["schedule"], bound))
        machine.tick(2)
        assert machine.names().keys() == expected


def test_the_search_for_a_timed_plan_keeps_its_time_until_there_is_one():
    machine, turns = Searching(TIMED, timed=True), 0
    for _ in range(200):
        machine.tick(1)
        turns += "forward" in machine.names()
    assert turns > 140
