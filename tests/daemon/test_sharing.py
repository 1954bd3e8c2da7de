import random

import pytest

from portfolio.daemon import sharing
from portfolio.daemon.sharing import GROWTH, TRIAL, TURN, Caller, Claim

GB = 1 << 30
ANN, BOB, FAR = Caller("here", "a", "ann"), Caller("here", "a", "bob"), Caller("there", "a", "ann")


def old(job, priority=10, cores=64, served=TRIAL, **rest):
    return Claim(job, priority, cores, 64 * GB, served=served, **rest)


def new(job, priority=10, **rest):
    return Claim(job, priority, 64, 64 * GB, **rest)


def crowd(chance):
    count = chance.randint(1, 8)
    return [old(i, chance.choice([1, 5, 10, 30]), chance.choice([1, 2, 64])) for i in range(count)]


def admitted(claims, trials=2, places=8, memory=8 * GB):
    return [claim.job for claim in sharing.admit(claims, trials, places, memory)]


class Machine:
    """Plays the dispatcher's part."""

    def __init__(self, cores, memory=64 * GB):
        self.cores, self.memory, self.credits = cores, memory, {}

    def play(self, claims, turns=1):
        for _ in range(turns):
            chosen = sharing.admit(claims, self.cores, 8, self.memory)
            granted = sharing.share_cores(chosen, self.cores, self.credits)
            assert sum(granted.values()) == min(self.cores, sum(claim.wanted for claim in chosen))
            assert all(granted[claim.job] <= claim.cores for claim in chosen)
            self.credits = sharing.charge(chosen, granted, self.credits, TURN)
            claims = [x._replace(served=x.served + TURN * granted.get(x.job, 0)) for x in claims]
        return claims


def average_cores(claims, cores, turns=400):
    after = Machine(cores).play(claims, turns)
    return [(late.served - early.served) / (turns * TURN) for early, late in zip(claims, after)]


@pytest.mark.parametrize(
    ("claims", "cores", "expected"),
    [
        ([old(0, 10), old(1, 30)], 8, [2, 6]),
        ([old(0, 10), old(1, 30, cores=1)], 8, [7, 1]),
        ([old(0, 10, caller=ANN), old(1, 30, caller=BOB)], 1, [1 / 4, 3 / 4]),
        ([*(old(i, caller=ANN) for i in range(4)), old(4, caller=BOB)], 1, [*[1 / 8] * 4, 1 / 2]),
        ([old(0, caller=ANN), old(1, caller=BOB), old(2, caller=FAR)], 3, [3 / 4, 3 / 4, 3 / 2]),
        ([old(0, caller=ANN), old(1, caller=ANN), old(2, cores=1, caller=BOB)], 8, [3.5, 3.5, 1]),
    ],
)
def test_cores_go_to_origins_then_clients_then_jobs_by_priority(claims, cores, expected):
    assert average_cores(claims, cores) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_over_time_each_job_gets_its_share_by_priority(seed):
    chance = random.Random(seed)
    claims, cores = [x._replace(cores=64) for x in crowd(chance)], chance.choice([1, 2, 3, 8])
    fair = [cores * x.priority / sum(claim.priority for claim in claims) for x in claims]
    assert average_cores(claims, cores) == pytest.approx(fair, abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_a_new_job_of_the_lowest_priority_starts_at_once_among_long_ones(seed):
    chance = random.Random(seed)
    machine = Machine(chance.choice([1, 2, 4]))
    claims = machine.play(crowd(chance), chance.randint(0, 30))
    assert machine.play([*claims, new(99, priority=1)])[-1].served > 0


@pytest.mark.parametrize("cores", [1, 2, 8])
@pytest.mark.parametrize("head_start", [0, 10, 100])
@pytest.mark.parametrize(("needed", "within"), [(0.5, 0.5), (3, 2 * (3 + sharing.OVERDUE))])
def test_one_clients_many_jobs_do_not_hold_up_anothers(cores, head_start, needed, within):
    machine, turns = Machine(cores), int(within / TURN)
    claims = machine.play([new(job, caller=ANN) for job in range(16)], head_start)
    assert machine.play([*claims, new(99, caller=BOB)], turns)[-1].served >= needed


def test_one_sessions_many_processes_do_not_hold_up_another_session():
    batch = [new(job, caller=Caller("here", "batch", str(job))) for job in range(100)]
    assert Machine(1).play([*batch, new(100, caller=ANN)], turns=2)[-1].served == 2 * TURN


def test_a_job_alone_starts_on_one_core_and_then_gets_all():
    assert sharing.share_cores([new(0)], 8, {}) == {0: 1}
    assert sharing.share_cores([new(0, served=sharing.RAMP)], 8, {}) == {0: 8}


@pytest.mark.parametrize(("caller", "cores", "part"), [(ANN, 2, 0.25), (BOB, 8, 0.45)])
def test_a_flood_of_new_jobs_does_not_starve_a_long_one(caller, cores, part):
    long, machine = old(0, caller=caller), Machine(cores)
    for turn in range(200):
        long, *_ = machine.play([long, *(new(32 * turn + i + 1, caller=ANN) for i in range(32))])
    assert long.served > part * 200 * TURN * cores


def test_urgent_arrivals_do_not_starve_a_humble_one():
    humble, machine = new(0, priority=1), Machine(1)
    for turn in range(1000):
        humble, _ = machine.play([humble, new(turn + 1, 100)])
    assert not humble.on_trial


def test_a_clients_long_jobs_wait_by_priority_then_age():
    claims = [old(0, 5), old(1, 10, served=1000), old(2, 10), old(3, 50)]
    assert admitted(claims, places=2) == [3, 1]


def test_every_client_has_a_place_before_any_has_two():
    claims = [*(old(job, 100, caller=ANN) for job in range(16)), old(99, 1, caller=BOB)]
    assert admitted(claims, places=3) == [0, 99, 1]


def test_more_clients_than_places_take_turns():
    claims = [old(job, caller=Caller("here", str(job))) for job in range(12)]
    served = [claim.served for claim in Machine(8).play(claims, 400)]
    assert max(served) < GROWTH**2 * min(served)


def test_long_jobs_wait_until_they_fit_in_memory():
    claims = [old(job, needed_memory=size * GB) for job, size in enumerate([5, 4, 1])]
    assert admitted([*claims, new(3)], memory=8 * GB) == [3, 0, 2]
    assert admitted([*claims, new(3)], memory=4 * GB) == [3, 0]


def test_jobs_that_each_need_all_the_memory_take_ever_longer_turns():
    claims, machine = [old(job, needed_memory=GB) for job in range(3)], Machine(1, GB)
    order = []
    for _ in range(4 * 3 * (GROWTH**2 - 1)):
        order += admitted(claims, memory=GB)
        claims = machine.play(claims)
    assert order == [job for turns in (12, 48) for job in range(3) for _ in range(turns)]


def test_no_more_trials_start_than_fit_in_memory():
    claims = [new(job) for job in range(64)]
    assert admitted(claims, trials=64, memory=3 * sharing.LEAST_MEMORY) == [0, 1, 2]
    assert admitted(claims, trials=64, memory=1) == [0]


def limits(*claims):
    shares = sharing.share_memory(claims, 8 * GB)
    return [shares[claim.job] / GB for claim in claims]


def test_memory_is_lent_until_its_owner_needs_it():
    big = old(0, used_memory=7 * GB)
    assert limits(big, old(1, 30)) == [8, 6]
    assert limits(big, old(1, 30, used_memory=3 * GB)) == [5, 6]
    assert limits(big, old(1, 30, used_memory=7 * GB)) == [2, 6]


def test_memory_goes_to_clients_first():
    many = [old(job, caller=ANN, used_memory=2 * GB) for job in range(4)]
    assert limits(*many, old(9, caller=BOB, used_memory=5 * GB)) == [1, 1, 1, 1, 4]


def test_a_job_never_gets_more_memory_than_it_asked_for():
    assert limits(Claim(0, 10, 1, GB)) == [1]
