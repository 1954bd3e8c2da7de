"""A job against a back end that follows a script, for what real workers seldom do."""

import os
import time
from pathlib import Path

import pytest

from portfolio import Options, Source, Status
from portfolio.coordinator.job import Job, Request
from portfolio.coordinator.limits import HUNG, Limits
from portfolio.protocol import (
    Attempt,
    Check,
    Checked,
    Exited,
    Failed,
    Found,
    Load,
    Piece,
    Proof,
    Query,
    Ready,
    Refuted,
    Retired,
    Signal,
    Start,
    Unsolvable,
    Usage,
)
from tests.support.running import portfolio_of

MAKESPAN, MEMORY = 5, 1000


def plan(worker, horizon, steps=MAKESPAN):
    return Found(worker, None if horizon is None else Query(horizon), (("(go)",),) * steps, ())


class Scripted:
    """Its workers tell the truth about a task of `MAKESPAN` steps, unless `answer` is changed."""

    pools_cores = True

    def __init__(self):
        self.events, self.workers, self.sizes = [], {}, {}

    def answer(self, start, horizon):
        if horizon >= MAKESPAN:
            return [plan(start.worker, horizon)]
        proof = None
        if start.prove:
            name = f"worker-{start.worker}.definitions"
            Path(self.folder, name).write_text("\n")
            proof = Proof("steps", Piece(name, 1))
        return [Refuted(start.worker, Query(horizon), proof)]

    def open(self, folder):
        self.folder = folder

    def capacity(self):
        return 2, MEMORY

    def send(self, order):
        if isinstance(order, Load):
            self.events.append(Ready(True, 1, 0, ()))
        elif isinstance(order, Start):
            self.workers[order.worker] = order
            if order.member.kind != "sat":
                self.events.append(Retired(order.worker))
        elif isinstance(order, Attempt):
            self.events += self.answer(self.workers[order.worker], order.query.horizon)
        elif isinstance(order, Signal) and order.what == "kill":
            self.workers.pop(order.worker, None)
        elif isinstance(order, Check):
            self.events.append(Failed(order.worker, "internal_error", "rejected"))

    def receive(self, timeout):
        events, self.events = self.events, []
        time.sleep(0 if events else timeout)
        return events

    def usage(self):
        used = {n: (0.0, self.sizes.get(s.member.name, 0)) for n, s in self.workers.items()}
        return Usage(0.0, sum(memory for _, memory in used.values()), 0, used)

    def discard(self, files):
        for pattern in files:
            for path in Path(self.folder).glob(pattern):
                path.unlink()

    def wake(self):
        pass

    def close(self):
        self.workers = {}


def run(backend, *members, folder=None, **options):
    config = portfolio_of(*({"share": 0.5} | member for member in members))
    options = Options(config=config, time_limit=30, **options)
    request = Request(None, Source("task", b""), options, folder is not None)
    return Job(request, backend, folder=folder).run()


def scripted(answer):
    """`answer` returns None where the truth is to be told."""
    backend = Scripted()
    truth = backend.answer

    def either(start, horizon):
        events = answer(start, horizon)
        return truth(start, horizon) if events is None else events

    backend.answer = either
    return backend


@pytest.mark.parametrize(
    "events",
    [
        [plan(1, 0), Refuted(1, Query(MAKESPAN))],
        [Refuted(1, Query(MAKESPAN)), plan(1, 0)],
        [plan(1, 0), Unsolvable(1)],
        [Unsolvable(1), plan(1, 0)],
    ],
)
def test_answers_that_contradict_a_valid_plan_are_an_internal_error(events):
    result = run(scripted(lambda *_: events), {"name": "liar"}, cores=1)
    assert (result.status, result.exit_code) == (Status.INTERNAL_ERROR, 32)
    assert "liar" in result.message


def test_refutations_without_proofs_steer_but_do_not_close(tmp_path):
    def answer(start, horizon):
        return [] if start.prove and horizon < MAKESPAN - 1 else None

    members = {"solver": "minisat22"}, {"name": "proving", "solver": "glucose42"}
    result = run(scripted(answer), *members, folder=tmp_path)
    assert (result.status, result.proved_by) == (Status.OPTIMAL, "proving")
    assert {bounds.lower_bound for bounds in result.history} <= {0, MAKESPAN}


def test_a_certificate_that_fails_its_check_is_no_answer(tmp_path):
    result = run(Scripted(), {}, folder=tmp_path, check=True)
    assert (result.status, result.certified) == (Status.INTERNAL_ERROR, False)
    assert not result.verified and "proofs" not in os.listdir(tmp_path)


def test_when_memory_is_short_the_largest_worker_goes_and_the_other_ends_the_job():
    def answer(start, horizon):
        return [] if start.member.name == "large" or horizon == 0 else None

    backend = scripted(answer)
    backend.sizes = {"large": MEMORY, "small": 10}
    send = backend.send

    def release(order):
        send(order)
        if order == Signal(1, "kill"):
            backend.events.append(Refuted(2, Query(0)))

    backend.send = release
    result = run(backend, {"name": "large"}, {"name": "small"})
    assert (result.status, result.found_by) == (Status.OPTIMAL, "small")
    assert result.notes == ("large was stopped as memory ran short",)


def test_a_last_worker_that_outgrows_memory_leaves_its_plan():
    backend = scripted(lambda start, horizon: [plan(start.worker, None)])
    backend.sizes = {"large": MEMORY + 1}
    result = run(backend, {"name": "large"}, cores=1)
    assert (result.status, result.exit_code, result.makespan) == (Status.FEASIBLE, 1, MAKESPAN)


@pytest.mark.parametrize(
    ("event", "note", "alone"),
    [
        (lambda n: Retired(n, "too big", "memory"), "bad dropped out: too big", "out_of_memory"),
        (lambda n: Exited(n, "crash"), "bad kept failing: crash", "internal_error"),
    ],
)
def test_a_member_that_cannot_go_on_leaves_the_job_to_the_others(event, note, alone):
    def answer(start, _):
        return [event(start.worker)] if start.member.name == "bad" else None

    result = run(scripted(answer), {"name": "bad"}, {"name": "good"})
    assert result.status is Status.OPTIMAL and note in result.notes
    assert run(scripted(answer), {"name": "bad"}, cores=1).status == alone


def test_a_host_that_keeps_dying_ends_the_job():
    result = run(scripted(lambda *_: [Exited(0, "crash")]), {}, cores=1)
    assert result.status is Status.INTERNAL_ERROR and "crash" in result.message


def test_time_in_which_the_whole_job_stood_still_hangs_no_worker():
    limits = Limits(Options(), 0.0)
    assert limits.hung([1], 0) == limits.hung([1], 3600) == []
    assert any(limits.hung([1], 3600 + look / 10) == [1] for look in range(int(HUNG * 11)))


def test_the_last_worker_starts_again_by_itself_before_memory_ends_the_job():
    backend = scripted(lambda start, horizon: [] if start.worker < 3 else None)
    usage = backend.usage

    def crowded():
        used = {n: (0.0, MEMORY + 1 if n < 3 else 1) for n in backend.workers}
        return usage()._replace(memory=sum(size for _, size in used.values()), workers=used)

    backend.usage = crowded
    assert run(backend, {"name": "one"}, {"name": "two"}).status is Status.OPTIMAL


def test_a_full_disk_is_named(tmp_path):
    backend = scripted(lambda *_: [])
    backend.usage = lambda: Usage(0.0, 0, 2, {})
    result = run(backend, {}, folder=tmp_path, disk_limit=1)
    assert result.limit == "disk" and "disk" in result.message and "memory" not in result.message


def test_a_host_that_is_killed_during_the_check_is_replaced(tmp_path):
    backend, checks = Scripted(), []
    send = backend.send

    def check(order):
        if isinstance(order, Check):
            checks.append(order)
            backend.events.append(Checked(order.worker) if checks[1:] else Exited(0, "killed"))
        else:
            send(order)

    backend.send = check
    result = run(backend, {}, folder=tmp_path, check=True)
    assert (result.status, result.certified, result.verified) == (Status.OPTIMAL, True, True)


def test_the_check_pauses_while_the_job_has_no_core(tmp_path):
    backend, signals = Scripted(), []
    send = backend.send

    def check(order):
        if isinstance(order, Check):
            signals.append(order.worker)
            job.set_share(0, MEMORY)
        elif signals and isinstance(order, Signal):
            signals.append(order.what)
            job.set_share(1, MEMORY)
            backend.events += [Checked(order.worker)] * (order.what == "resume")
        else:
            send(order)

    backend.send = check
    options = Options(config=portfolio_of({}), check=True, time_limit=30)
    job = Job(Request(None, Source("task", b""), options, True), backend, folder=tmp_path)
    assert job.run().verified and signals[1:3] == ["pause", "resume"]


def test_a_job_outlasts_a_shortage_of_memory_that_comes_from_its_neighbours():
    def answer(start, horizon):
        return [Retired(start.worker, "too big", "memory")] if start.memory < MEMORY else None

    def grant(progress):
        if job.memory_wanted:
            job.set_share(2, job.memory_wanted)

    options = Options(config=portfolio_of({}), time_limit=30)
    request = Request(None, Source("task", b""), options, False)
    job = Job(request, scripted(answer), on_progress=grant)
    job.set_share(2, MEMORY // 2)
    result = job.run()
    assert (result.status, result.notes) == (Status.OPTIMAL, ())
