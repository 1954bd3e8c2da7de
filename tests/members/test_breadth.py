import pytest

from portfolio.members import breadth
from portfolio.protocol import Query, Refuted, Retired, Unsolvable
from portfolio.trusted.task import SEMANTICS
from tests.support.searches import analysed, events, lamps, random_task, sliding_tiles, task, towers


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_it_agrees_with_the_oracle(semantics, seeds=60):
    for seed in range(seeds):
        analysis, best = random_task("strips", seed, semantics)
        *refuted, last = events(breadth, analysis)
        if best is None:
            assert last == Unsolvable(7), seed
        else:
            assert len(last.steps) == best, seed
            assert refuted == [Refuted(7, Query(horizon)) for horizon in range(best)], seed


def test_the_hardest_eight_puzzle_takes_31_moves():
    *_, refuted, plan = events(breadth, analysed(sliding_tiles(3, [8, 6, 7, 2, 5, 4, 3, 0, 1])))
    assert (refuted.horizon, len(plan.steps)) == (30, 31)


def test_it_proves_a_task_unsolvable():
    assert events(breadth, analysed(sliding_tiles(2, [2, 1, 3, 4, 5, 0])))[-1] == Unsolvable(7)


def test_a_step_may_hold_many_actions():
    assert [len(step) for step in events(breadth, analysed(lamps(10)))[-1].steps] == [10]


def test_it_retires_at_once_when_the_first_step_has_too_many_choices():
    assert events(breadth, analysed(lamps(40))) == [Retired(7)]


@pytest.mark.parametrize("count", [30, 100])
def test_it_claims_no_bound_for_a_layer_that_it_could_not_finish(count):
    names = [f"l{number}" for number in range(count)]
    domain = """(:predicates (power) (on ?x) (off ?x))
        (:action plug :effect (power))
        (:action switch :parameters (?x) :precondition (power) :effect (on ?x))
        (:action break :parameters (?x) :precondition (power)
         :effect (and (off ?x) (not (on ?x))))"""
    goal = " ".join(f"({word} {name})" for name in names for word in ("on", "off"))
    sent = events(breadth, analysed(task(domain, " ".join(names), "", goal)))
    assert sent == [Refuted(7, Query(0)), Refuted(7, Query(1)), Retired(7)]


def test_it_retires_beyond_strips():
    tasks = (random_task("adl", seed, "graphplan")[0] for seed in range(40))
    assert events(breadth, next(a for a in tasks if not a.task.is_strips)) == [Retired(7)]


def test_it_retires_when_memory_is_short():
    assert events(breadth, analysed(towers(8)), memory=100_000)[-1].limit == "memory"
