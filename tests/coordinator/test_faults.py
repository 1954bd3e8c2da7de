"""Real processes that die or stand still change no answer."""

import os
import signal

import pytest

from portfolio import Options, Status
from portfolio.coordinator import limits
from portfolio.coordinator.job import Job, Request
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.verify.certificate import verify
from portfolio.workers.forkserver import shared
from portfolio.workers.local import LocalBackend
from scripts.puzzles import hanoi
from tests.support.running import portfolio_of

TASK, MAKESPAN = hanoi(4), 15
# No search takes a turn, since the end of one would resume a worker that a test has stopped.
ALONE = portfolio_of({}, {"kind": "exhaustive", "after": 1000})
OPTIONS = Options(config=ALONE, cores=1, time_limit=120)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.parametrize("victim", ["worker", "host"])
def test_a_process_that_is_lost_changes_no_answer(tmp_path, monkeypatch, victim, how):
    monkeypatch.setattr(limits, "HUNG", 1.0)
    backend, hit = LocalBackend(shared()), []

    def strike(progress):
        if not hit and progress.lower_bound >= 9 and (pid := backend._workers.get(1)):
            hit.append(pid if victim == "worker" else backend._host.pid)
            os.kill(hit[0], how)

    job = Job(Request(*TASK, OPTIONS, True), backend, folder=tmp_path, on_progress=strike)
    result = job.run()
    assert hit and (result.status, result.makespan) == (Status.OPTIMAL, MAKESPAN)
    if (victim, how) != ("host", signal.SIGSTOP):  # That one is only told to go on.
        assert any("replaced" in note for note in result.notes)
    assert verify(str(tmp_path / "certificate"), read_model(*TASK)).lower_bound == MAKESPAN


def test_useless_proofs_are_deleted_as_the_job_goes(tmp_path):
    counts = []

    def count(_):
        counts.append(len(list(tmp_path.glob("proofs/*.cnf"))))

    options = Options(config=portfolio_of({"incremental": False}), cores=1)
    request = Request(*TASK, options, True)
    result = Job(request, LocalBackend(shared()), folder=tmp_path, on_progress=count).run()
    assert sum(work.outcome == "refuted" for work in result.work) > 4
    assert 0 < max(counts) <= 2  # the last refutation's, and the next one's
    assert os.listdir(tmp_path) == ["certificate"]


@pytest.mark.parametrize("proofs_lost", [False, True])
def test_a_suspended_job_goes_on_from_its_checkpoint(tmp_path, proofs_lost):
    request, saved = Request(*TASK, OPTIONS, True), {}

    def keep(checkpoint):
        saved.update(checkpoint)
        if checkpoint["lower_bound"] >= 10:
            first.suspend()

    first = Job(request, LocalBackend(shared()), folder=tmp_path, on_checkpoint=keep)
    assert first.run() is None
    for file in tmp_path.glob("proofs/*") if proofs_lost else ():
        file.unlink()
    result = Job(request, LocalBackend(shared()), folder=tmp_path, checkpoint=saved).run()
    assert min(w.horizon for w in result.work if w.horizon is not None) >= 9
    assert verify(str(tmp_path / "certificate"), read_model(*TASK)).lower_bound == MAKESPAN
