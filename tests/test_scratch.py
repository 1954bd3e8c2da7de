import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from portfolio.scratch import scratch
from scripts.daemons import PORTFOLIO
from scripts.puzzles import hanoi
from tests.support.puppets import dead, eventually
from tests.support.serving import write

DOWNLOAD = """
import sys
from portfolio.rpc.download import save_certificate
def chunks():
    yield "plan", b"(wait)"
    print(flush=True)
    sys.stdin.read()
save_certificate(chunks(), sys.argv[1])
"""


@contextmanager
def downloading(target):
    line = [sys.executable, "-c", DOWNLOAD, target]
    with subprocess.Popen(line, stdin=-1, stdout=-1, start_new_session=True) as run:
        assert run.stdout.readline()
        yield run


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_killed_download_leaves_nothing(tmp_path, how):
    with downloading(tmp_path / "a 'new' $folder") as run:
        assert list(tmp_path.glob("*/.partial-*/certificate/plan"))
        os.killpg(run.pid, how)
        run.wait()
    eventually(lambda: not os.listdir(tmp_path))


def test_a_killed_solve_leaves_only_what_was_there(tmp_path):
    target = tmp_path / "proof"
    target.mkdir()
    (target / "notes").touch()
    line = [PORTFOLIO, "solve", *write(tmp_path, hanoi(12)), "--certificate", target]
    with subprocess.Popen(line) as run:
        try:
            eventually(lambda: list(target.glob(".partial-*/proofs/*")))
        finally:
            run.kill()
    eventually(lambda: os.listdir(target) == ["notes"])


def test_the_next_run_removes_only_what_a_dead_owner_left(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / ".owner").touch()
    (tmp_path / ".partial-000000000000").symlink_to("elsewhere")
    (tmp_path / ".partial-111111111111").mkdir()
    with downloading(tmp_path):
        kept = set(tmp_path.rglob("*"))
        with downloading(tmp_path) as run:
            cleaners = psutil.Process(run.pid).children(recursive=True)
            os.killpg(os.getpgid(cleaners[0].pid), signal.SIGKILL)
            eventually(lambda: dead(*(each.pid for each in cleaners)))
            run.kill()
            run.wait()
        assert set(tmp_path.rglob("*")) > kept
        with scratch(str(tmp_path), ".partial-"):
            pass
        assert set(tmp_path.rglob("*")) == kept


def test_a_stopped_cleaner_holds_nothing_up_and_is_reaped(tmp_path):
    me = psutil.Process()
    before = set(me.children()), me.num_fds()
    with scratch(str(tmp_path)):
        [cleaner] = set(me.children()) - before[0]
        os.killpg(cleaner.pid, signal.SIGSTOP)
    assert (set(me.children()), me.num_fds()) == before
    assert not os.listdir(tmp_path)
