"""The stage that explains, on made-up conflicts."""

import random

import pytest

from portfolio import Options, Source, Status
from portfolio.coordinator import explanation
from portfolio.coordinator.job import Job, Request
from portfolio.coordinator.stages.explain import Explain
from portfolio.explain.events import Conflict, Reached, Survey
from portfolio.protocol import (
    Attempt,
    Exited,
    Failed,
    Found,
    Member,
    Query,
    Refuted,
    Retired,
    Signal,
    Start,
)
from tests.coordinator.test_job import MAKESPAN, MEMORY, Scripted
from tests.support.machine import Machine
from tests.support.running import portfolio_of

GOALS = frozenset(range(9))


def survey(worker):
    taken = ((), ("(oven)",), (), ("(oven)",), ("(tin)",))
    return Survey(worker, tuple(f"(g{n})" for n in GOALS), tuple(GOALS), GOALS, (), {}, taken)


def explaining(searches, solvable=True):
    machine = Machine()
    if solvable:
        machine.bounds.found(Found(1, None, (("(go)",),) * 5, ()), "search")
        machine.bounds.bounded(5, None, "search")
    else:
        machine.bounds.no_plan(None, "search")
    machine.begin(Explain([Member("search", "breadth")] * searches, machine.findings, 6.0, True))
    machine.tick(1)
    machine.pool.hear(survey(1))
    return machine


@pytest.mark.parametrize("seed", range(60))
def test_answers_in_any_order_end_in_a_minimal_conflict(seed):
    rng = random.Random(seed)
    conflicts = [frozenset(rng.sample(sorted(GOALS), rng.randint(1, 7))) for _ in range(3)]
    machine = explaining(searches=seed % 3 > 0, solvable=seed % 3 != 1)
    stage, crashes = machine.pool.stage, 0
    for now in range(5000):
        if stage.finished(now):
            break
        cores = rng.choice([0, 1, 4]) if now % 7 == 0 else 1 + seed % 4
        machine.tick(cores, 1)
        assert machine.cores() <= cores
        for worker in [x for x in machine.running & machine.queries.keys() if rng.random() < 0.3]:
            goals = frozenset(machine.queries.pop(worker).goals)
            inside = [conflict for conflict in conflicts if conflict <= goals]
            if crashes < 2 and rng.random() < 0.1:
                crashes += 1
                machine.running.remove(worker)
                machine.pool.hear(Exited(worker, "crash"))
            elif machine.starts[worker].member.name == "explain-counting":
                machine.running.remove(worker)
                machine.pool.hear(Retired(worker))
            elif inside:
                machine.pool.hear(Conflict(worker, goals, rng.choice([goals, inside[0]])))
            else:
                machine.pool.hear(Reached(worker, goals, goals))
    core = stage.known.core
    assert stage.finished(now) and stage.known.minimal
    assert core in conflicts and not any(other < core for other in conflicts)


@pytest.mark.parametrize("least", [0, 1])
def test_workers_that_lose_their_cores_are_paused_and_keep_their_questions(least):
    machine = explaining(searches=1)
    for turn in range(40):
        machine.tick(2 if turn % 2 else least, 0.05)
    assert not machine.killed and len(machine.starts) <= 5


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
    monkeypatch.setattr(explanation, "LEAST", 0.3)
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
