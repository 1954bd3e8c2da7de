import random

import pytest

from portfolio.daemon import sharing
from portfolio.daemon.sharing import TRIAL, TURN, Claim

GB = 1 << 30


def old(job, priority=10, cores=64, **rest):
    return Claim(job, priority, cores, 64 * GB, served=TRIAL, **rest)


def new(job, priority=10):
    return Claim(job, priority, 64, 64 * GB)


def crowd(chance):
    count = chance.randint(1, 8)
    return [old(i, chance.choice([1, 5, 10, 30]), chance.choice([1, 2, 64])) for i in range(count)]


def play(claims, cores, turns):
    for _ in range(turns):
        granted = sharing.share_cores(claims, cores)
        assert sum(granted) == min(cores, sum(claim.wanted for claim in claims))
        assert all(given <= claim.cores for given, claim in zip(granted, claims))
        claims = sharing.charge(claims, granted, cores, TURN)
    return claims


def test_fair_shares_follow_priority_and_pass_on_what_a_job_cannot_use():
    assert sharing.fair_cores([old(0, 10), old(1, 30)], 8) == [2, 6]
    assert sharing.fair_cores([old(0, 10), old(1, 30, cores=1)], 8) == [7, 1]


@pytest.mark.parametrize("seed", range(20))
def test_over_time_each_job_gets_its_fair_share(seed):
    chance = random.Random(seed)
    claims, cores, turns = crowd(chance), chance.choice([1, 2, 3, 8]), 300
    for claim, fair in zip(play(claims, cores, turns), sharing.fair_cores(claims, cores)):
        assert claim.served - TRIAL == pytest.approx(fair * turns * TURN, abs=1)


@pytest.mark.parametrize("seed", range(20))
def test_a_new_job_of_the_lowest_priority_starts_at_once_among_long_ones(seed):
    chance = random.Random(seed)
    cores = chance.choice([1, 2, 4])
    claims = play(crowd(chance), cores, chance.randint(0, 30))
    admitted = sharing.admit([*claims, new(99, priority=1)], cores, GB, places=chance.randint(1, 8))
    granted = dict(zip((claim.job for claim in admitted), sharing.share_cores(admitted, cores)))
    assert granted[99] >= 1


def test_a_job_alone_starts_on_one_core_and_then_gets_all():
    assert sharing.share_cores([new(0)], 8) == [1]
    assert sharing.share_cores(sharing.charge([new(0)], [1], 8, sharing.RAMP), 8) == [8]


def test_a_flood_of_new_jobs_does_not_starve_a_long_one():
    long = old(0)
    for turn in range(400):
        claims = sharing.admit([long, *(new(32 * turn + i + 1) for i in range(32))], 2, GB, 8)
        long = play(claims, 2, 1)[-1]
    assert long.served > 0.25 * 400 * TURN * 2


def test_urgent_arrivals_do_not_starve_a_humble_one():
    humble = new(0, priority=1)
    for turn in range(1000):
        claims = sharing.admit([humble, new(turn + 1, 100)], 1, GB, 8)
        humble = min(play(claims, 1, 1))
    assert not humble.on_trial


def test_long_jobs_beyond_the_places_wait_by_priority_then_age():
    claims = [old(0, 5), old(1, 10), old(2, 10), old(3, 50)]
    assert [claim.job for claim in sharing.admit(claims, 2, GB, places=2)] == [3, 1]


def test_long_jobs_wait_until_they_fit_in_memory():
    claims = [old(0, footprint=5 * GB), old(1, footprint=4 * GB), old(2, footprint=GB), new(3)]
    assert [claim.job for claim in sharing.admit(claims, 2, 8 * GB, 8)] == [3, 0, 2]
    assert [claim.job for claim in sharing.admit(claims, 2, 4 * GB, 8)] == [3, 0]


def test_memory_is_lent_until_its_owner_needs_it():
    big = old(0, used_memory=7 * GB)
    assert sharing.share_memory([big, old(1, 30)], 8 * GB) == [8 * GB, 6 * GB]
    assert sharing.share_memory([big, old(1, 30, used_memory=3 * GB)], 8 * GB) == [5 * GB, 6 * GB]
    assert sharing.share_memory([big, old(1, 30, used_memory=7 * GB)], 8 * GB) == [2 * GB, 6 * GB]


def test_a_job_never_gets_more_memory_than_it_asked_for():
    assert sharing.share_memory([Claim(0, 10, 1, GB)], 8 * GB) == [GB]
