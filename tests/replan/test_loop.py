import subprocess
import sys

import pytest

import portfolio
from portfolio import Source
from scripts.daemons import Daemon
from tests.support.running import KILN, ROOT


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon")) as daemon:
        yield daemon


def test_the_example_takes_its_robot_round_the_blocked_door(daemon):
    line = [sys.executable, ROOT / "examples" / "loop" / "loop.py", daemon.address]
    output = subprocess.check_output(line, text=True, timeout=150)
    assert [line[9:] for line in output.splitlines()] == [
        "(pick samples dock)",
        "(drive dock hall)",
        "(pick letter hall)",
        "(clear hall lab) no longer holds",
        "the new plan drops 1 and adds 2",
        "(drive hall yard)",
        "(drive yard lab)",
        "(drop samples lab)",
        "(drive lab office)",
        "(drop letter office)",
        "done, in the office",
    ]
    times = {line[9:]: line[:7] for line in output.splitlines()}
    assert float(times["(drive hall yard)"]) == float(times["(pick letter hall)"]) + 2


def test_the_daemon_advances_as_the_library_does(daemon):
    plan = Source("plan", "(throw jug left) (lift jug left)")
    with daemon.client() as client:
        assert client.advance(None, KILN, plan, until=1) == portfolio.advance(
            None, KILN, plan, until=1
        )
        with pytest.raises(portfolio.InputError, match="cannot have got that far"):
            client.advance(None, KILN, Source("plan", "(lift jug left)"), until=1)
