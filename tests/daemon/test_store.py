import sqlite3
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest

from portfolio import Options, Result, Source, Status, UsageError
from portfolio.daemon.archive import Archive
from portfolio.daemon.schema import MIGRATIONS, migrate
from portfolio.daemon.settings import Settings
from portfolio.daemon.sharing import Caller
from portfolio.daemon.state import StateFolder
from portfolio.daemon.store import Store
from portfolio.rpc.jobs import Submission
from scripts.daemons import Daemon, until
from scripts.puzzles import hanoi
from tests.support.serving import ending

TASK = Submission(domain=None, problem=Source("p", b"text"), options=Options())


def version_1(path):
    database = sqlite3.connect(path, isolation_level=None)
    database.executescript(Path(__file__).with_name("store_v1.sql").read_text())
    return database


def test_a_daemon_carries_on_from_a_store_of_version_1(tmp_path):
    (tmp_path / "state").mkdir()
    version_1(tmp_path / "state" / "jobs.sqlite3").close()
    with Daemon(tmp_path, settings="retention.age = '99999d'") as daemon, daemon.client() as client:
        suspended, finished = client.jobs()
        assert client.get(finished.id).result.steps[1] == ("(move d1 left right)",)
        assert (
            client.submit(*hanoi(2), request_key="finished", keep_certificate=False) == finished.id
        )
        assert suspended.lower_bound > 10
        result = ending(client, suspended.id)
        assert (result.status, result.makespan, result.semantics) == (Status.OPTIMAL, 31, "forall")


def test_a_migration_happens_completely_or_not_at_all(tmp_path):
    column = "ALTER TABLE jobs ADD COLUMN owner TEXT"
    with closing(version_1(tmp_path / "store")) as database:
        with pytest.raises(sqlite3.Error):
            migrate(database, (*MIGRATIONS, f"{column}; DROP TABLE missing"))
        for _ in range(2):
            migrate(database, (*MIGRATIONS, column))
        assert database.execute("SELECT owner FROM jobs").fetchall() == [(None,), (None,)]
    with pytest.raises(UsageError, match="newer release"):
        Store(tmp_path / "store")


def test_a_damaged_store_is_named(tmp_path):
    (tmp_path / "store").write_text("not a database, " * 100)
    with pytest.raises(UsageError, match="cannot open the job store"):
        Store(tmp_path / "store")


@pytest.fixture
def folder(tmp_path):
    with closing(StateFolder(str(tmp_path))) as folder:
        yield folder


@pytest.fixture
def store(folder):
    with closing(Store(folder.store)) as store:
        yield store


def ended(stored, age):
    result = Result(status=Status.TIMEOUT)
    fields = {"state": "finished", "finished": time.time() - age, "status": result.status}
    return replace(stored.info, result=result, **fields)


def test_after_a_power_cut_only_a_synced_checkpoint_counts(store):
    job = store.add("a", TASK, b"", attached=False, caller=Caller())
    store.save_checkpoint(job.number, {"floor": 3}, 2.5, boot="first")
    assert store.checkpoint(job.number, "first") == {"floor": 3}
    assert store.checkpoint(job.number, "second") is None
    store.save_checkpoint(job.number, {"floor": 4}, 2.5, boot=None)
    assert store.checkpoint(job.number, "second") == {"floor": 4}
    assert store.unfinished() == [job._replace(served=2.5)]


def test_the_oldest_results_make_room(store, folder):
    with closing(Archive(store, folder, Settings(retention_size=25_000))) as archive:
        for number, job in enumerate("abcd"):
            stored = store.add(job, TASK, b"", attached=True, caller=Caller())
            folder.certificate(job).mkdir()
            archive.add(stored.number, ended(stored, age=1000 - number), {"plan": 10_000})
        until(lambda: not archive.find("b"))
        assert [job for job in "abcd" if archive.find(job)] == ["c", "d"]
        assert [job for job in "abcd" if folder.certificate(job).exists()] == ["c", "d"]


def test_a_result_that_meets_a_full_store_is_served_and_stored_later(store, folder):
    stored = store.add("a", TASK, b"", attached=True, caller=Caller())
    info = ended(stored, age=0)
    info = replace(info, result=replace(info.result, message="long" * 10_000))
    with closing(Archive(store, folder, Settings())) as archive:
        store._rows("PRAGMA max_page_count = 1")  # no more pages than it has
        archive.add(stored.number, info, {})
        assert archive.find("a") == (info, {})
        assert store.finished("a") is None
        store._rows("PRAGMA max_page_count = 10000")
    assert store.finished("a") == (info, {})
    assert store.unfinished() == []


def test_a_job_still_counts_for_its_client_after_a_restart(tmp_path):
    with closing(Store(tmp_path / "store")) as store:
        store.add("a", TASK, b"", attached=False, caller=Caller("here", "shell", "me"))
    with closing(Store(tmp_path / "store")) as store:
        assert [job.caller for job in store.unfinished()] == [("here", "shell", "me")]
