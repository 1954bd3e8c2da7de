"""The members `schedule` and `lns`, run in this process."""

from fractions import Fraction
from io import BytesIO
from json import loads
from pathlib import Path
from types import SimpleNamespace

import pytest

from portfolio.members.timed import lns, schedule, scheduling
from portfolio.members.timed.context import Setting, TimedContext
from portfolio.protocol import (
    Bounded,
    Member,
    Retired,
    Scheduled,
    Start,
    Structure,
    TimedNews,
    Unsolvable,
)
from portfolio.scheduling import encoding
from portfolio.timed.structure import found
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.ground.timed import ground_timed
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.proofs import Evidence
from portfolio.trusted.verify.proofs.schedule import check
from tests.support.random_timed import model_of, timed_model
from tests.support.tangled_timed import tangled_model
from tests.support.timed_oracle import shortest
from tests.support.timed_texts import durative, task

WORKSHOP = Path(__file__).parents[1] / "trusted/verify/stored/workshop-schedule"


def workshop():
    return model_of(*((WORKSHOP / name).read_text() for name in ("domain.pddl", "problem.pddl")))


def run(member, model, folder=None, news=None):
    setting, sent = Setting(model, ground_timed(model), Fraction(1, 1000)), []
    start, inbox = Start(1, Member(""), True, 1 << 30, 0), SimpleNamespace(timed_news=lambda: news)
    member.run(TimedContext(setting, start, folder and str(folder), inbox, sent.append))
    assert isinstance(sent[-1], Retired)
    return sent


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def verify(model, folder, event, bound):
    file, size = event.proof.definitions
    data = BytesIO((folder / file).read_bytes()[:size])
    head = loads(data.readline())
    del head["kind"]
    check(ground_timed(model), Evidence(bound, head, data, "", Means()))


def test_a_shop_is_closed_and_each_bound_has_its_proof(tmp_path):
    events = run(schedule, workshop(), tmp_path)
    assert only(Structure, events)[0].summary == "9 operations, 6 precedences and 3 machines"
    assert only(Scheduled, events)[-1].plan.duration == only(Bounded, events)[-1].bound == 20
    for event in only(Bounded, events):
        verify(workshop(), tmp_path, event, event.bound)
    with pytest.raises(Rejected):
        verify(workshop(), tmp_path, event, 20 + Fraction(1, 1000))


def test_neighbourhood_search_sends_only_plans():
    events = run(lns, workshop())
    assert only(Scheduled, events)[-1].plan.duration == 20
    assert only(Scheduled | Retired, events) == events


def test_a_plan_that_the_job_has_is_not_sent_again():
    plan = only(Scheduled, run(lns, workshop()))[-1].plan
    events = run(schedule, workshop(), news=TimedNews(1, 0, plan))
    assert not only(Scheduled, events) and only(Bounded, events)[-1].bound == 20


def test_two_actions_that_do_not_fit_into_one_window(tmp_path):
    def use(name):
        needs = "(at start (r)) (over all (= (x) 0)) (at end (= (x) 0))"
        return durative(
            f"make-{name}", 3, needs, f"(at start (not (r))) (at end (r)) (at end ({name}))"
        )

    domain, problem = task([use("p"), use("q")], "(r) (open) (at 5 (not (open)))", "(p) (q)")
    domain = domain.replace("(= (x) 0)", "(open)").replace("(:predicates", "(:predicates (open)")
    model = model_of(domain, problem)
    (event,) = only(Unsolvable, run(schedule, model, tmp_path))
    verify(model, tmp_path, event, None)


@pytest.mark.parametrize("make", [tangled_model, timed_model])
def test_bounds_and_plans_agree_with_the_oracle(make, tmp_path, monkeypatch):
    monkeypatch.setattr(scheduling, "FIRST_WAIT", 0)
    bounded = 0
    for seed in range(30):
        model = make(seed)
        answer, events = shortest(model, 100), run(schedule, model, tmp_path)
        for event in only(Bounded | Unsolvable, events)[-1:]:
            bound = event.bound if isinstance(event, Bounded) else None
            verify(model, tmp_path, event, bound)
            assert answer.duration is None or bound <= answer.duration, seed
            assert all(bound <= x.plan.duration for x in only(Scheduled, events)), seed
            bounded += 1
    assert bounded


def test_a_problem_that_is_too_large_is_left_to_others(monkeypatch):
    monkeypatch.setattr(encoding, "LONGEST_HORIZON", 5)
    assert "too many units of time" in run(schedule, workshop())[-1].reason


def test_it_retires_once_the_job_has_a_bound_that_its_model_cannot_beat():
    events = run(schedule, workshop(), news=TimedNews(1, 100, None))
    assert max(event.bound for event in only(Bounded, events)) < 20


def test_solutions_that_are_no_plans_end_only_the_neighbourhood_search(monkeypatch):
    offered = []
    monkeypatch.setattr(found.Structure, "happenings", lambda *given: offered.append(given))
    monkeypatch.setattr(scheduling, "FIRST_WAIT", 0)
    monkeypatch.setattr(scheduling, "MOST_FAILURES", 1)
    assert run(lns, workshop()) == [Retired(1)] and len(offered) == 1
    events = run(schedule, workshop())
    assert not only(Scheduled, events) and only(Bounded, events)[-1].bound == 20
