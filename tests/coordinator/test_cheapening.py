"""The stage for `--objective steps,cost`, against a back end that follows a script."""

import json
from fractions import Fraction

import pytest

from portfolio import Options, Source, Status
from portfolio.coordinator.job import Job, Request
from portfolio.protocol import Cheapest, Exited, Failed, Found, Load, News, Ready, Retired, Start
from portfolio.trusted.plans.plan_file import parse_plan
from portfolio.trusted.read.files import load
from portfolio.trusted.read.model import METRIC_NOTE
from tests.coordinator.test_job import MAKESPAN, Scripted
from tests.support.running import portfolio_of

FIRST = 10


def costing(cost, steps=MAKESPAN):
    return lambda worker: Found(worker, None, ((f"(pay {cost})",),) * steps, (), cost)


def best(cost):
    return lambda worker: Cheapest(worker, cost)


class Bargaining(Scripted):
    """The search's plan costs `FIRST`. Each copy of `cheapest` says its lines once it has news."""

    def __init__(self, *lines, maximise=False):
        super().__init__()
        self.lines, self.maximise, self.seeds = dict(enumerate(lines)), maximise, []

    def answer(self, start, horizon):
        events = super().answer(start, horizon)
        return [x._replace(cost=FIRST) if isinstance(x, Found) else x for x in events]

    def send(self, order):
        if isinstance(order, Load):
            self.events.append(Ready(True, 1, 0, (METRIC_NOTE,), maximise=self.maximise))
        elif isinstance(order, Start) and order.member.kind == "cheapest":
            self.workers[order.worker] = order
            self.seeds.append(order.seed)
        elif isinstance(order, News) and self.workers[order.worker].member.kind == "cheapest":
            assert order.ceiling == len(order.steps) == MAKESPAN
            lines = self.lines.pop(self.workers[order.worker].seed, ())
            self.events += [line(order.worker) for line in lines]
        else:
            super().send(order)


def job(backend, folder=None, saved=None, **options):
    options = {"config": portfolio_of({}), "time_limit": 30, "objective": "steps,cost"} | options
    request = Request(None, Source("task", b""), Options(**options), folder is not None)
    store = None if saved is None else lambda x: saved.append(json.loads(json.dumps(x)))
    checkpoint = saved[-1] if saved else None
    return Job(request, backend, folder=folder, checkpoint=checkpoint, on_checkpoint=store)


@pytest.mark.parametrize(("maximise", "cost"), [(False, 3), (True, 12)])
def test_the_best_plan_is_kept_and_certified(tmp_path, maximise, cost):
    backend = Bargaining([best(cost)], [costing(3), costing(12), costing(7)], maximise=maximise)
    result = job(backend, tmp_path).run()
    assert (result.status, result.cost, result.cost_optimal) == (Status.OPTIMAL, cost, True)
    assert (backend.seeds, result.notes) == ([0, 1], ())
    assert f"(pay {cost})" in (tmp_path / "certificate" / "plan").read_text()


def test_the_default_objective_has_no_such_stage():
    result = job(backend := Bargaining(), objective="steps").run()
    assert (result.cost, result.cost_optimal, result.notes) == (FIRST, False, (METRIC_NOTE,))
    assert backend.seeds == []


@pytest.mark.parametrize(
    ("last", "options", "said"),
    [
        (costing(8), {"time_limit": 0.3}, "ran out of time"),
        (lambda worker: Retired(worker, "not linear"), {"cores": 1}, "not linear"),
        (lambda worker: Failed(worker, "unsupported", "too fine"), {}, "too fine"),
    ],
)
def test_the_makespan_stands_whatever_cuts_the_stage_short(last, options, said):
    result = job(Bargaining([costing(7), last], []), **options).run()
    assert (result.status, result.cost, result.cost_optimal) == (Status.OPTIMAL, 7, False)
    assert any("not known to be the cheapest" in note and said in note for note in result.notes)


@pytest.mark.parametrize("lines", [[best(11)], [best(5), costing(4)], [costing(1, MAKESPAN - 1)]])
def test_answers_that_contradict_each_other_end_the_job(lines):
    assert job(Bargaining(lines)).run().status is Status.INTERNAL_ERROR


def test_there_is_no_stage_after_a_gap():
    backend = Bargaining()
    result = job(backend, gap="any", config=portfolio_of({"strategy": "downward"})).run()
    assert (result.status, backend.seeds) == (Status.FEASIBLE, [])
    assert "the cost was not minimised" in result.notes[0]


def test_a_suspended_job_keeps_its_cheapest_plan():
    def suspend(worker):
        first.suspend()
        return Retired(worker)

    saved, third = [], Fraction(1, 3)
    backend = Bargaining([costing(third), suspend])
    first = job(backend, saved=saved, cores=1)
    assert first.run() is None
    result = job(Bargaining([best(third)]), saved=saved).run()
    assert (result.cost, result.cost_optimal, result.steps[0]) == (1 / 3, True, ("(pay 1/3)",))


def test_the_host_prices_the_plan_of_a_checkpoint_of_version_2():
    class Pricing(Bargaining):
        def send(self, order):
            if isinstance(order, Load):
                self.events.append(Found(0, None, parse_plan(order.plan), (), 4))
            super().send(order)

    bounds = {"floor": MAKESPAN, "lower_bound": MAKESPAN, "unsolvable": False, "proof": None}
    plan = {"steps": [["(old)"]] * MAKESPAN, "order": [], "found_by": "a", "proved_by": "b"}
    history = [{"time": 1.0, "lower_bound": MAKESPAN, "makespan": MAKESPAN}]
    saved = {"version": 2, "cubes": [], "history": history, **bounds, **plan}
    result = job(Pricing(), saved=[saved], objective="steps").run()
    assert (result.status, result.cost, result.found_by) == (Status.OPTIMAL, 4, "a")
    assert result.steps == (("(old)",),) * MAKESPAN


def test_a_host_that_is_killed_is_replaced_and_the_stage_goes_on(tmp_path):
    def kill(worker):
        backend.lines[0] = [costing(3), best(3)]
        return Exited(0, "killed")

    backend = Bargaining([costing(7), kill])
    result = job(backend, tmp_path).run()
    assert (result.status, result.cost, result.cost_optimal) == (Status.OPTIMAL, 3, True)
    assert result.certified and result.notes == ("the job's first process was replaced: killed",)


def test_a_full_disk_leaves_the_result_proved_and_with_the_plan_of_its_certificate(tmp_path):
    def fill(worker):
        (tmp_path / "certificate" / "plan.new").symlink_to("/dev/full")
        return costing(3)(worker)

    result = job(Bargaining([fill, best(3)]), tmp_path).run()
    assert (result.status, result.cost, result.cost_optimal) == (Status.OPTIMAL, FIRST, False)
    assert result.certified and "No space left" in result.notes[0]
    assert parse_plan(load(str(tmp_path / "certificate" / "plan"))) == result.steps
    assert not (tmp_path / "certificate" / "plan.new").is_symlink()


@pytest.mark.parametrize(
    ("objective", "lines", "said"),
    [
        ("steps", [], "optimal in its number of steps, not in the task's metric"),
        ("steps,cost", [Retired], "optimal in its number of steps, not in the task's metric"),
        ("steps,cost", [best(FIRST)], "no plan of that length has a better metric"),
    ],
)
def test_the_message_says_what_is_optimal(objective, lines, said):
    assert said in job(Bargaining(lines), objective=objective).run().message
