from portfolio.coordinator.pace import Climb, Pace


def learnt(slowness):
    """Two members take turns on horizons that each take twice as long as the last."""
    pace = Pace()
    for horizon in range(8):
        member = "ab"[horizon % 2]
        pace.record(member, horizon, 0.1 * 2**horizon * (slowness if member == "b" else 1))
    return pace.cost("b") / pace.cost("a")


def test_harder_horizons_are_not_held_against_a_member():
    assert 0.9 < learnt(1) < 1.1


def test_a_slow_member_is_told_from_a_fast_one():
    assert learnt(4) > 2.5
    assert learnt(1 / 4) < 0.4


def test_a_search_that_slows_down_fast_is_far_from_the_floor():
    steady, exploding = Climb(), Climb()
    for horizon in range(6):
        steady.record(horizon, 0.2 * horizon)
        exploding.record(horizon, 5.0 ** (horizon - 5))
    assert steady.time_to(5, 1.0) == exploding.time_to(5, 1.0) == 0
    assert steady.time_to(10, 1.0) < 3 < 50 < exploding.time_to(10, 1.0)


def test_the_making_of_tables_is_not_held_against_a_search():
    late, stuck = Climb(), Climb()
    assert late.time_to(30, 1.0) == 0 < stuck.time_to(30, 5.0)
    for horizon in range(20):
        late.record(horizon, 1.0 + horizon / 50)
    assert late.time_to(30, 1.4) < 1
