"""A bound past the last time at which a plan could end shows that there is none."""

import os
import random

import pytest

from portfolio.members.timed import grid, relaxed
from portfolio.protocol import Bounded, Unsolvable
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.verify.certificate import verify
from portfolio.trusted.verify.deadline import NO_DEADLINE, Deadline, deadline_of
from tests.support.gridded import certificate, events_of
from tests.support.random_timed import model_of
from tests.support.timed_oracle import shortest
from tests.support.timed_texts import durative, instant, task
from tests.support.zones import is_accepted, run

SEEDS = range(int(os.environ.get("PORTFOLIO_SEEDS", 150)))
CLOSES = "(p) (at 5 (not (p)))"


def maker(when, duration=2):
    return durative("a", duration, f"({when} (p))", "(at end (q)) (at start (increase (x) 1))")


@pytest.mark.parametrize(
    ("actions", "init", "deadline"),
    [
        ([maker("at end")], CLOSES, Deadline(5, False)),
        ([maker("over all")], CLOSES, Deadline(5, True)),
        ([maker("at start")], CLOSES, Deadline(7, False)),
        ([maker("at start", "(>= ?duration 1)")], CLOSES, NO_DEADLINE),
        ([maker("at end")], f"{CLOSES} (at 6 (p))", NO_DEADLINE),
        ([maker("at end")], f"{CLOSES} (at 6 (p)) (at 9 (not (p)))", Deadline(9, False)),
        ([maker("at end"), instant("open", does="(p)")], CLOSES, NO_DEADLINE),
        (
            [maker("at end"), durative("useless", 50, "", "(at end (r))")],
            CLOSES,
            Deadline(5, False),
        ),
        # An action without a deadline may still be running when the goal is reached.
        (
            [
                durative("a", 2, "(at end (p)) (over all (r))", "(at end (q))"),
                durative("b", 50, "", "(at start (r))"),
            ],
            CLOSES,
            Deadline(55, False),
        ),
        # It may then have to wait for any number of others.
        (
            [
                durative("a", 2, "(at end (p)) (over all (r))", "(at end (q))"),
                durative("b", "(>= ?duration 1)", "(at end (> (x) 9))", "(at start (r))"),
                durative("c", 50, "", "(at end (increase (x) 1))"),
            ],
            CLOSES,
            NO_DEADLINE,
        ),
    ],
)
def test_deadlines(actions, init, deadline):
    assert deadline_of(ground_timed(model_of(*task(actions, init, "(q)")))) == deadline


def pressed_model(seed):
    """Most actions need (p), which timed literals change. Some can change it too."""
    rng = random.Random(seed)

    def literal(atoms):
        atom = f"({rng.choice(atoms)})"
        return atom if rng.random() < 0.8 else f"(not {atom})"

    def timed(times, part):
        return f"({rng.choice(times)} {part})"

    actions = []
    for name in "abc":
        needs = ["(p)"] * (rng.random() < 0.75) + [literal("qr")] * (rng.random() < 0.5)
        does = [literal("qqqrrrrp") for _ in range(rng.randint(1, 2))]
        needs = [timed(["at start", "over all", "at end"], part) for part in needs]
        does = [timed(["at start", "at end"], part) for part in does]
        actions.append(durative(name, rng.randint(1, 4), " ".join(needs), " ".join(does)))
    changes = [
        f"(at {time} {literal('pq')})" for time in rng.sample(range(1, 7), rng.randint(0, 1))
    ]
    init = f"(p) (at {rng.randint(0, 4)}.5 (not (p))) {' '.join(changes)}"
    return model_of(*task(actions, init, rng.choice(["(q)", "(q) (r)", "(q) (not (r))"])))


def test_no_shortest_plan_ends_after_the_deadline():
    checked = 0
    for seed in SEEDS:
        model = pressed_model(seed)
        deadline = deadline_of(ground_timed(model))
        if deadline != NO_DEADLINE:
            answer = shortest(model, 100)
            if answer.exhaustive and answer.duration is not None:
                checked += 1
                assert not deadline.is_passed_by(answer.duration), seed
    assert checked > len(SEEDS) / 10


def one_machine(closing):
    """Two jobs of 3 and 4 take turns, and the workshop closes."""
    does = "(at start (not (p))) (at end (p)) (at end ({}))"
    needs = "(at start (p)) (over all (not (s)))"
    actions = [durative(x, n, needs, does.format(x)) for x, n in (("q", 3), ("r", 4))]
    domain, problem = task(actions, f"(p) (at {closing} (s))", "(q) (r)")
    return model_of(domain.replace("(:predicates", "(:predicates (s)"), problem)


@pytest.mark.parametrize("member", [relaxed, grid])
def test_a_bound_past_the_deadline_is_a_proof_that_no_plan_exists(member, tmp_path):
    model = one_machine(6.5)
    last = events_of(member, model, tmp_path)[-1]
    assert isinstance(last, Unsolvable)
    assert "end by 6.5" in last.reason
    assert verify(str(certificate(tmp_path, last)), model)


@pytest.mark.parametrize("member", [relaxed, grid])
def test_a_bound_just_at_the_deadline_is_not(member, tmp_path):
    model = one_machine(7)
    last = [x for x in events_of(member, model, tmp_path) if isinstance(x, Bounded)][-1]
    assert last.bound == 7
    with pytest.raises(Rejected, match="only"):
        verify(str(certificate(tmp_path, Unsolvable(1, last.proof))), model)


def test_the_search_over_zones_stops_at_the_deadline(tmp_path):
    assert isinstance(run(one_machine(6.5), tmp_path).last, Unsolvable)
    assert is_accepted(one_machine(6.5), None)
    assert run(one_machine(7.5), tmp_path).duration == 7
    assert not is_accepted(one_machine(7.5), None)
