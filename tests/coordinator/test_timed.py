"""A timed job against a back end that follows a script."""

import json
from fractions import Fraction
from pathlib import Path

import pytest

from portfolio import Options, Source, Status, config
from portfolio.coordinator.job import Job, Request
from portfolio.members import KINDS, Kind, kind_of
from portfolio.protocol import (
    Bounded,
    Exited,
    Load,
    Piece,
    Proof,
    Ready,
    Retired,
    Scheduled,
    Shared,
    Start,
    Structure,
    TimedNews,
    Unsolvable,
)
from portfolio.result import Resource, Result
from portfolio.trusted.plans.timed_plan import Entry, TimedPlan
from portfolio.trusted.verify.proofs import PROOFS, Form
from tests.coordinator.test_job import MEMORY, Scripted
from tests.support.running import portfolio_of

THIRD = Fraction(10, 3)
READY = Ready(False, 1, 0, (), timed=True)


@pytest.fixture(autouse=True)
def kinds(monkeypatch):
    actor = Kind("", timed=True, refutes=True, certifies=lambda member: True, listens=True)
    monkeypatch.setitem(KINDS, "actor", actor)
    monkeypatch.setitem(KINDS, "assumer", actor._replace(assumes=True))
    monkeypatch.setitem(PROOFS, "word", Form(version=3, bounds=True, timed=True))


def plan(duration):
    entries = Entry(0, "(go)", Fraction(7, 2)), Entry(Fraction(3501, 1000), "(stop)", None)
    return lambda worker, folder: Scheduled(worker, TimedPlan(entries, duration, 2))


def bound(time, proved=False):
    def event(worker, folder):
        name = f"worker-{worker}.{float(time)}"
        if proved:
            Path(folder, name).write_text(str(time))
        return Bounded(worker, time, Proof("word", Piece(name, len(str(time)))) if proved else None)

    return event


def say(event, *words):
    return lambda worker, folder: event(worker, *words)


class Acted(Scripted):
    """Each member says its lines when it starts."""

    def __init__(self, lines):
        super().__init__()
        self.lines, self.news = lines, []

    def send(self, order):
        if isinstance(order, Load):
            self.events.append(READY)
        elif isinstance(order, Start):
            self.workers[order.worker] = order
            self.events += [x(order.worker, self.folder) for x in self.lines[order.member.name]]
        elif isinstance(order, TimedNews):
            self.news.append(order)
        else:
            super().send(order)


def job(backend, folder=None, saved=None, **options):
    """With `saved`, it starts from the last of those checkpoints and adds its own."""
    members = portfolio_of(*({"kind": "actor", "name": name} for name in backend.lines))
    options = Options(**{"config": members, "time_limit": 30} | options)
    request = Request(None, Source("task", b""), options, folder is not None)
    store = None if saved is None else lambda x: saved.append(json.loads(json.dumps(x)))
    checkpoint = saved[-1] if saved else None
    return Job(request, backend, folder=folder, checkpoint=checkpoint, on_checkpoint=store)


DONE = say(Retired)


@pytest.mark.parametrize(
    ("a", "b", "options", "status", "code", "said"),
    [
        ([plan(4), plan(THIRD)], [bound(THIRD)], {}, "optimal", 0, "no shorter"),
        ([plan(THIRD), DONE], [bound(THIRD - Fraction(1, 10**30)), DONE], {}, "feasible", 2, "gap"),
        (
            [plan(4), DONE],
            [say(Retired, "too wide")],
            {},
            "feasible",
            2,
            "b: too wide; a: nothing is left",
        ),
        ([plan(4), DONE], [say(Exited, "killed")], {}, "feasible", 2, "b kept failing"),
        ([plan(4), DONE], [say(Retired, "full", "memory")], {}, "feasible", 1, "memory"),
        ([DONE], [bound(2), DONE], {}, "unsupported", 34, "no plan ends before 2"),
        ([DONE], [say(Exited, "killed")], {}, "internal_error", 32, "b kept failing"),
        ([], [say(Unsolvable, None, "g can never hold")], {}, "unsolvable", 11, "exists: g can"),
        ([plan(4)], [bound(Fraction(39, 10))], {"gap": 0.1}, "feasible", 0, "within the gap"),
        ([plan(4)], [], {"gap": "any"}, "feasible", 0, "within the gap"),
        ([plan(4)], [bound(THIRD)], {"gap": 0.6, "time_limit": 0.1}, "feasible", 2, "--gap 0.667 "),
        ([], [bound(1)], {"time_limit": 0.1}, "timeout", 23, "no plan ends before 1"),
        ([plan(3)], [bound(THIRD)], {}, "internal_error", 32, "a found a valid plan"),
        (
            [bound(THIRD)],
            [plan(3)],
            {},
            "internal_error",
            32,
            "but a says that no plan ends before",
        ),
        ([plan(3)], [say(Unsolvable)], {}, "internal_error", 32, "no plan exists"),
        ([say(Unsolvable)], [plan(3)], {}, "internal_error", 32, "says that no plan exists"),
    ],
)
def test_how_a_job_ends(a, b, options, status, code, said):
    result = job(Acted({"a": a, "b": b}), **options).run()
    assert (result.status, result.exit_code) == (status, code)
    assert said in result.message
    assert result.makespan is result.steps is None


def test_one_core_runs_all_members_and_tells_them_the_news():
    backend = Acted({"a": [bound(1)], "b": [plan(4)], "c": [plan(THIRD), bound(THIRD)]})
    result = job(backend, cores=1, max_horizon=0, objective="steps,cost").run()
    assert (result.status, result.found_by, result.proved_by) == (Status.OPTIMAL, "c", "c")
    assert (backend.news[-1].bound, backend.news[-1].plan.duration) == (1, 4)
    assert [(x.duration_bound, x.duration) for x in result.history][-2:] == [(1, 4), (10 / 3,) * 2]
    assert result.to_json()["schedule"][1] == {"start": 3.501, "action": "(stop)", "duration": None}
    ignored = [note.split()[0] for note in result.notes]
    assert ignored == ["--max-horizon", "--objective"]


def test_the_largest_worker_goes_when_memory_is_short():
    backend = Acted({"a": [], "b": [], "c": [plan(2), bound(2)]})
    backend.sizes = {"a": 1, "b": MEMORY}
    members = [{"kind": "actor", "name": name, "after": 99 * (name == "c")} for name in "abc"]
    result = job(backend, config=portfolio_of(*members)).run()
    assert (result.status, result.notes) == ("optimal", ("b was stopped as memory ran short",))


def test_the_result_has_the_structure_that_was_found_as_far_as_the_plan_uses_it():
    shared = Shared("(crew)", 3, {"(go)": 2, "(wait)": 1}), Shared("(oven)", 1, {"(bake)": 1})
    lines = [say(Structure, "2 resources", shared), plan(4), bound(4)]
    result = job(Acted({"a": lines})).run()
    assert result.structure == "2 resources"
    assert result.resources == (Resource(name="(crew)", capacity=3, actions=(0,), amounts=(2,)),)
    assert Result.from_json(json.loads(json.dumps(result.to_json()))) == result


def manifest(folder):
    return json.loads((folder / "certificate" / "manifest.json").read_text())


def test_a_bound_without_a_proof_does_not_close_a_job_that_wants_one(tmp_path):
    backend = Acted({"a": [bound(2, proved=True), DONE], "b": [plan(4), bound(4), DONE]})
    result = job(backend, tmp_path).run()
    assert (result.status, result.duration_bound, result.proved_by) == (Status.FEASIBLE, 2, "a")
    assert manifest(tmp_path).items() >= {"claim": "bounds", "duration_bound": "2"}.items()


def test_a_proof_is_waited_for(tmp_path):
    backend = Acted({"a": [plan(THIRD), bound(THIRD)], "b": [bound(THIRD, proved=True)]})
    result = job(backend, tmp_path, cores=1).run()
    assert (result.status, result.proved_by, result.notes) == (Status.OPTIMAL, "b", ())
    assert manifest(tmp_path).items() >= {"claim": "optimal", "duration": "10/3"}.items()


@pytest.mark.parametrize("lost", [False, True])
def test_a_suspended_job_goes_on_with_exact_bounds(tmp_path, lost):
    saved = []

    def suspend(worker, folder):
        first.suspend()
        return Retired(worker)

    lines = [plan(4), bound(1, proved=True), bound(THIRD, proved=True), suspend]
    first = job(Acted({"a": lines}), tmp_path, saved)
    assert first.run() is None
    for path in (tmp_path / "proofs").iterdir() if lost else ():
        path.unlink()
    result = job(Acted({"b": [plan(THIRD), DONE]}), tmp_path, saved).run()
    assert result.history[-2].duration == 4
    assert result.status == ("feasible" if lost else "optimal")
    assert manifest(tmp_path)["duration_bound"] == ("0" if lost else "10/3")


@pytest.mark.parametrize("given", [{"config": "paper"}, {"solver": "minisat"}, {"encoding": "pe"}])
def test_a_portfolio_for_steps_gets_the_default_members_for_time(given):
    def chosen(**options):
        return config.fitting(config.resolve(Options(**options)), Options(), READY, True)

    assert chosen(**given) == chosen() != []
    assert all(kind_of(member).timed for member in chosen())


def test_a_portfolio_for_time_gets_the_default_members_for_steps():
    options, ready = Options(config=portfolio_of({"kind": "actor"})), Ready(True, 1, 0, ())
    default = config.fitting(config.resolve(Options()), options, ready, False)
    assert config.fitting(config.resolve(options), options, ready, False) == default
    assert not any(kind_of(member).timed for member in default)
