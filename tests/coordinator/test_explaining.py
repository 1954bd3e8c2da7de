"""The scheduler that explains, on made-up conflicts, and the stage around it."""

import random

import pytest

from portfolio import Options, Source, Status
from portfolio.coordinator import explaining
from portfolio.coordinator.explain_scheduler import ExplainScheduler, Inquiry
from portfolio.coordinator.job import Job, Request
from portfolio.explain.events import Conflict, Reached, Survey
from portfolio.protocol import Attempt, Exited, Failed, Member, Query, Refuted, Signal, Start
from tests.coordinator.test_job import MAKESPAN, MEMORY, Scripted
from tests.support.running import portfolio_of

GOALS = frozenset(range(9))


def survey(worker):
    taken = ((), ("(oven)",), (), ("(oven)",), ("(tin)",))
    return Survey(worker, tuple(f"(g{n})" for n in GOALS), tuple(GOALS), GOALS, (), {}, taken)


@pytest.mark.parametrize("seed", range(60))
def test_answers_in_any_order_end_in_a_minimal_conflict(seed):
    rng = random.Random(seed)
    conflicts = [frozenset(rng.sample(sorted(GOALS), rng.randint(1, 7))) for _ in range(3)]
    searches = [Member("search", "breadth")] * (seed % 3 > 0)
    scheduler = ExplainScheduler(Inquiry(None if seed % 3 == 1 else 4, None, searches, 3.0), 1)
    live, asked, crashes = {}, {}, 0
    for now in range(5000):
        if scheduler.finished:
            break
        cores = rng.choice([0, 1, 4]) if now % 7 == 0 else 1 + seed % 4
        for order in scheduler.decide(now, cores, 100):
            if isinstance(order, Start):
                live[order.worker] = order.member.settings
                if live[order.worker]["survey"]:
                    scheduler.hear(survey(order.worker))
            elif isinstance(order, Attempt):
                assert order.worker not in asked or not live[order.worker]["search"]
                asked[order.worker] = frozenset(order.query.goals)
            else:
                del live[order.worker]
                asked.pop(order.worker, None)
        assert len(asked) <= cores and asked.keys() <= live.keys()
        for worker in [worker for worker in asked if rng.random() < 0.3]:
            goals = asked.pop(worker)
            inside = [conflict for conflict in conflicts if conflict <= goals]
            if crashes < 2 and rng.random() < 0.1:
                crashes += 1
                del live[worker]
                scheduler.hear(Exited(worker, "crash"))
            elif inside:
                scheduler.hear(Conflict(worker, goals, rng.choice([goals, inside[0]])))
            else:
                scheduler.hear(Reached(worker, goals, goals))
    core = scheduler.known.core
    assert scheduler.finished and scheduler.known.minimal
    assert core in conflicts and not any(other < core for other in conflicts)


class Explaining(Scripted):
    """The workers that explain list the goals, and then do as `react` says."""

    def __init__(self, react):
        super().__init__()
        self.react = react

    def answer(self, start, horizon):
        events = super().answer(start, horizon)
        if horizon < MAKESPAN:
            return [
                Refuted(start.worker, Query(horizon), None, f"{horizon + 1} compete for (oven)")
            ]
        return events

    def send(self, order):
        if isinstance(order, Start) and order.member.kind == "explain":
            self.workers[order.worker] = order
            self.events += [survey(order.worker)] * order.member.settings["survey"]
        elif isinstance(order, Attempt) and order.query.goals is not None:
            self.events += self.react(self, order.worker, frozenset(order.query.goals)) or []
        else:
            assert not isinstance(order, Signal) or order.worker
            super().send(order)


def run(react, checkpoint=None, saved=None, **options):
    backend = Explaining(react)
    request = Request(
        None, Source("t", b""), Options(config=portfolio_of({}), explain=True, **options), False
    )
    backend.job = Job(request, backend, checkpoint=checkpoint, on_checkpoint=saved)
    return backend.job.run()


def truth(backend, worker, goals):
    return [(Conflict if goals >= {2, 5} else Reached)(worker, goals, goals)]


@pytest.mark.parametrize(
    ("react", "options", "said"),
    [
        (lambda *_: None, {"time_limit": 0.5}, "the time limit"),
        (lambda *_: None, {}, "took too long"),
        (lambda backend, *_: backend.job.cancel(), {}, "cancelled"),
        (
            lambda backend, *_: backend.sizes.update(explain=MEMORY + 1),
            {"time_limit": 60},
            "memory",
        ),
        (lambda _, worker, goals: [Exited(worker, "crash")], {"time_limit": 60}, "crash"),
        (lambda _, worker, goals: [Failed(worker, "internal_error", "bug")], {}, "bug"),
        (lambda *_: [Exited(0, "killed")], {}, "killed"),
    ],
)
def test_the_answer_stands_whatever_cuts_explaining_short(react, options, said, monkeypatch):
    monkeypatch.setattr(explaining, "LEAST", 0.3)
    result = run(react, **options)
    assert (result.status, result.exit_code, result.limit) == (Status.OPTIMAL, 0, None)
    assert (len(result.explanation.goals), result.explanation.minimal) == (len(GOALS), False)
    assert said in result.explanation.text


def test_a_suspended_job_explains_later_and_keeps_the_reason_for_its_bound():
    saved = []
    assert run(lambda backend, *_: backend.job.suspend(), saved=saved.append) is None
    why = run(truth, checkpoint=saved[-1]).explanation
    assert (why.goals, why.minimal) == (("(g2)", "(g5)"), True)
    assert (why.resource, why.resource_users) == ("5 compete for (oven)", (1, 3))
    assert why.resource in why.text
