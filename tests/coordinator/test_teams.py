"""Whole jobs whose workers are forced to share and to split, and are killed at random."""

import json
import os
import random
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from portfolio import Options, Status
from portfolio.coordinator import horizons, pool, teams
from portfolio.coordinator.job import Job, Request
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import Means, verify
from portfolio.workers.forkserver import PRELOAD, ForkServer
from portfolio.workers.local import LocalBackend
from tests.support import random_tasks
from tests.support.couriers import courier_task
from tests.support.oracle import makespan
from tests.support.running import KILN, pigeons, portfolio_of


@pytest.fixture(scope="module")
def server():
    server = ForkServer((*PRELOAD, "tests.support.eager_teams"))
    yield server
    server.close()


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(horizons, "HARD", -1.0)
    monkeypatch.setattr(teams, "CUBE_TEAM", 1)
    monkeypatch.setattr(pool, "RESTARTS", 10**6)


class Killing(LocalBackend):
    """Kills a worker after some of the events."""

    def __init__(self, server, seed, kills):
        super().__init__(server)
        self.random, self.kills = random.Random(seed), kills

    def receive(self, timeout):
        events = super().receive(timeout)
        pids = [pid for pid in self._workers.values() if pid]
        if events and pids and self.kills and self.random.random() < 0.15:
            self.kills -= 1
            with suppress(ProcessLookupError):
                os.kill(self.random.choice(pids), signal.SIGKILL)
        return events


def request(sources, semantics="graphplan", sharing=True, certify=True, **options):
    config = portfolio_of({"kind": "cooperative", "share": 0})
    settings = f"settings = {{split_after = 0, sharing = {json.dumps(sharing)}}}\n"
    config = config._replace(data=config.data + settings.encode())
    options = Options(semantics=semantics, config=config, cores=4, time_limit=120, **options)
    return Request(*sources, options, certify)


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_teams_agree_with_the_oracle(server, tmp_path, semantics):
    for seed in range(int(os.environ.get("PORTFOLIO_SEEDS", 12))):
        make = (courier_task, random_tasks.strips_task, courier_task, random_tasks.adl_task)
        sources = make[seed % 4](seed)
        model, folder = read_model(*sources), tmp_path / str(seed)
        known = makespan(model, semantics)
        asked = request(sources, semantics, sharing=seed % 3 > 0, max_horizon=known or 6)
        result = Job(asked, Killing(server, seed, 3), folder=folder).run()
        assert result.makespan == known and result.lower_bound >= (known or 0), seed
        if result.certified:
            claim = verify(str(folder / "certificate"), model)
            assert claim.makespan == known and known in (None, claim.lower_bound), seed


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("sharing", [False, True])
def test_cubes_are_joined_into_one_proof(server, tmp_path, sharing, certify):
    asked = request(pigeons(6), sharing=sharing, certify=certify)
    result = Job(asked, Killing(server, 1, 4), folder=tmp_path).run()
    assert (result.status, result.makespan) == (Status.OPTIMAL, 2)
    assert max(work.cubes_done for work in result.work) > 2
    for checker in {None, os.environ.get("PORTFOLIO_DRAT_TRIM")} if certify else ():
        claim = verify(str(tmp_path / "certificate"), read_model(*pigeons(6)), Means(checker, 2))
        assert claim.lower_bound == 2


def test_a_suspended_job_keeps_its_refuted_cubes(server, tmp_path):
    asked, saved, counts = request(pigeons(7)), {}, []

    def keep(checkpoint):
        saved.update(json.loads(json.dumps(checkpoint)))
        if any(len(splits) + 1 - len(left) >= 2 for _, _, left, splits, _ in saved["cubes"]):
            first.suspend()

    first = Job(asked, LocalBackend(server), folder=tmp_path, on_checkpoint=keep)
    assert first.run() is None
    ((_, _, left, splits, _),) = saved["cubes"]

    def share(progress):  # Cores come and go.
        counts.extend(work.cubes_done for work in progress.running if work.horizon == 1)
        second.set_share(1 + len(counts) % 4, 1 << 32)

    second = Job(asked, LocalBackend(server), folder=tmp_path, checkpoint=saved, on_progress=share)
    assert second.run().status is Status.OPTIMAL
    assert counts[0] >= len(splits) + 1 - len(left)
    assert verify(str(tmp_path / "certificate"), read_model(*pigeons(7))).lower_bound == 2


def test_every_interpreter_builds_the_same_formula():
    program = """if 1:
        import sys
        from portfolio.members.cooperative import COOPERATIVE, Tuned, _fingerprint
        from portfolio.trusted.read.files import load_task
        from tests.support.couriers import courier_task
        from tests.support.random_tasks import adl_task
        from tests.support.searches import analysed
        for sources in load_task(None, sys.argv[1]), courier_task(1), *map(adl_task, range(9)):
            print(_fingerprint(Tuned(analysed(sources), COOPERATIVE)))"""
    prints = {
        subprocess.check_output(
            [sys.executable, "-c", program, KILN],
            cwd=KILN.parents[2],
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        for seed in "123"
    }
    assert len(prints) == 1
