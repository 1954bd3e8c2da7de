"""Files as earlier releases wrote or read them. Never change them.

`state_v1.tar.xz` is a daemon's state folder. It has a finished job with its certificate, and a
certified job that was suspended at a lower bound of 18, with its checkpoint and its proof files.
`state_v2.tar.xz` is the same from commit 7ec38a6, with a finished and a suspended timed job too.
"""

import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from portfolio import Status
from portfolio.daemon.settings import read_settings
from scripts.daemons import Daemon
from scripts.puzzles import hanoi
from tests.support.serving import command, ending, write

STORED = Path(__file__).with_name("stored")
KEEP = "retention.age = '99999d'"


@pytest.fixture
def folder(tmp_path):
    with tarfile.open(STORED / "state_v1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def verified(client, job, discs, folder):
    """What `verify` says of a job's certificate."""
    client.fetch_certificate(job.id, folder / job.id)
    code, verdict = command("verify", folder / job.id, *write(folder, hanoi(discs)))
    assert code == 0, verdict
    return verdict


def test_stored_jobs_end_with_certificates_that_verify(folder):
    with Daemon(folder, settings=KEEP) as daemon, daemon.client() as client:
        suspended, finished = client.jobs()
        assert verified(client, finished, 2, folder)["makespan"] == 3
        assert ending(client, suspended.id).status is Status.OPTIMAL
        assert verified(client, suspended, 5, folder)["makespan"] == 31


def test_a_suspended_jobs_proof_files_still_prove_its_bound(folder):
    # With no horizon left to try, only the stored files can give the certificate.
    with closing(sqlite3.connect(folder / "state" / "jobs.sqlite3")) as store, store:
        store.execute("UPDATE requests SET options = json_set(options, '$.max_horizon', 10)")
    with Daemon(folder, settings=KEEP) as daemon, daemon.client() as client:
        suspended, _ = client.jobs()
        assert ending(client, suspended.id).lower_bound == 18
        assert verified(client, suspended, 5, folder)["lower_bound"] == 18


def test_settings_of_version_1_are_read():
    settings = read_settings(str(STORED / "settings_v1.toml"))
    assert (settings.cores, settings.job_time_limit, settings.queue_size) == (8, 86400, 4 << 30)


def test_a_portfolio_of_version_1_runs(tmp_path):
    files = write(tmp_path, hanoi(2))
    code, result = command("solve", *files, "--config", STORED / "portfolio_v1.toml")
    assert (code, result["status"], result["makespan"]) == (0, "optimal", 3)


def test_a_store_of_version_2_goes_on_from_its_checkpoints_of_version_3(tmp_path):
    with tarfile.open(STORED / "state_v2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    with Daemon(tmp_path, settings=KEEP) as daemon, daemon.client() as client:
        towers, endless, joinery, finished = client.jobs()
        assert verified(client, finished, 2, tmp_path)["makespan"] == 3
        assert client.get(joinery).result.duration == 13.5
        result = ending(client, towers.id)
        assert result.status is Status.OPTIMAL and 18 in [x.lower_bound for x in result.history]
        assert verified(client, towers, 5, tmp_path)["makespan"] == 31
        assert client.cancel(endless).duration == 4
