"""The rule by which cores are shared, and the clock that it goes by."""

import random
from collections import Counter
from fractions import Fraction
from math import inf

import pytest

from portfolio.coordinator.allotter import GROWTH, MOST_BEHIND, Claim, Pace, allot
from portfolio.coordinator.clock import Clock
from portfolio.protocol import Usage


def parts(claims, cores=1, turns=2000):
    used = Counter()
    for turn in range(turns):
        granted = allot([x._replace(used=used[x.name] / 20) for x in claims], turn / 20, cores)
        used.update(granted)
    return {name: count / turns / cores for name, count in used.items()}


@pytest.mark.parametrize("seed", range(10))
def test_time_goes_by_share_over_the_factor_behind(seed):
    chance = random.Random(seed)
    claims = [
        Claim(f"m{n}", chance.choice([0.1, 0.4, 1]), 0, chance.choice([1, 3, MOST_BEHIND]))
        for n in range(chance.randint(1, 5))
    ]
    total = sum(claim.share / claim.behind for claim in claims)
    for claim in claims:
        expected = claim.share / claim.behind / total
        assert parts(claims)[claim.name] == pytest.approx(expected, abs=0.01)


def test_a_latecomer_is_owed_nothing_for_the_time_before():
    late = parts([Claim("early", 1, 0), Claim("late", 1, 0, after=50)])["late"]
    assert late == pytest.approx(0.25, abs=0.01)


def test_idle_cores_go_to_those_that_are_not_due_and_then_to_copies():
    claims = [Claim("copies", 1, 0, cores=9, overhead=inf), Claim("late", 1, 0, after=50)]
    assert allot(claims, 1, 1) == {"copies": 1}
    assert allot(claims, 1, 2) == {"copies": 1, "late": 1}
    assert allot(claims, 1, 5) == {"copies": 4, "late": 1}
    assert allot(claims, 1, 64) == {"copies": 9, "late": 1}


def test_a_core_that_was_just_given_is_kept_unless_the_job_loses_it():
    claims = [Claim("owed", 1, 0), Claim("fresh", 1, 9, fresh=1)]
    assert allot(claims, 9, 1) == {"fresh": 1}
    assert allot(claims, 9, 0) == {}


@pytest.mark.parametrize("unit", [1, Fraction(1, 1000), 10**400])
def test_the_forecast_follows_the_recent_gain_in_any_unit(unit):
    pace = Pace()
    for used, level in (1, 10), (2, 12), (3, 13):
        pace.record(used, level * unit)
    assert pace.behind(3, 13 * unit, unit) == 1
    assert pace.behind(3, 17 * unit, unit) == pytest.approx(GROWTH)
    assert pace.behind(3, 10**6 * unit, unit) == MOST_BEHIND
    assert pace.behind(30, 15 * unit, unit) == pytest.approx(GROWTH**2)  # It has stalled.


def test_a_member_that_says_nothing_falls_behind_by_degrees():
    factors = [Pace().behind(used, 5, 1) for used in (0, 0.5, 2, 1000)]
    assert factors == sorted(set(factors)) and (factors[0], factors[-1]) == (1, MOST_BEHIND)


@pytest.mark.parametrize("speed", [1, 0.25])
def test_the_clock_shows_the_time_that_the_job_has_really_had(speed):
    clock = Clock(0.0)
    for look in range(1, 401):
        wall = look / 20
        clock.advance(wall, {1, 2})
        clock.measure(wall, Usage(0, 0, 0, {1: (wall * speed, 0), 2: (0.0, 0)}), {1, 2})
    assert clock.now == pytest.approx(20 * speed, abs=0.3)
    assert clock.advance(100.0, ()) == 0
