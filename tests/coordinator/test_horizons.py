import pytest

from portfolio.coordinator.horizons import Ascent
from portfolio.protocol import Found, Member
from tests.support.findings import findings_of


@pytest.mark.parametrize(("size", "back"), [(1, 0), (2, 1), (8, 1)])
def test_one_of_a_team_goes_back_for_skipped_horizons_when_a_leap_takes_long(size, back):
    bounds = findings_of().bounds
    ascent = Ascent(Member("team", "cooperative"), bounds)

    def refute(horizon, seconds):
        bounds.bounded(horizon + 1, None, "team")
        ascent.refuted(horizon, seconds)

    refute(4, 0.0)
    refute(6, 0.0)
    assert ascent.horizons(size, 1.0) == [9] * size
    for floor in (7, 8):
        assert ascent.horizons(size, 5.0) == [9] * (size - back) + [floor] * back
        refute(floor, 0.01)
    assert ascent.horizons(size, 6.0) == [9] * size


@pytest.mark.parametrize(("makespan", "aim"), [(8, 7), (10, 9), (11, 7)])
def test_a_team_goes_straight_to_one_below_a_plan_that_is_near(makespan, aim):
    bounds = findings_of().bounds
    ascent = Ascent(Member("team", "cooperative"), bounds)
    bounds.bounded(7, None, "counting")
    assert ascent.horizons(2, 1.0) == [7, 7]
    bounds.found(Found(0, None, (("(go)",),) * makespan, ()), "greedy")
    assert ascent.horizons(2, 1.0) == [aim, aim]
