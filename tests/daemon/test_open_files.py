import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

from portfolio import Options, Status, UsageError
from portfolio.daemon.descriptors import divide
from portfolio.rpc.address import parse_address
from scripts.daemons import PORTFOLIO, Daemon, until
from scripts.puzzles import hanoi, tiles
from tests.support.running import KILN, KILN_MAKESPAN
from tests.support.serving import write


def under(limit):
    return ["sh", "-c", f'ulimit {limit}; exec "$@"', "sh"]


@pytest.mark.parametrize(("limit", "capped"), [("-Sn 256", False), ("-n 256", True)])
def test_idle_connections_take_no_files_from_jobs(tmp_path, limit, capped):
    daemon = Daemon(tmp_path, "--cores", 1, "--metrics", "127.0.0.1:0", prefix=under(limit))
    with daemon, daemon.client() as client:
        job, files = client.submit(*tiles()), psutil.Process(daemon.process.pid).num_fds
        with ExitStack() as stack:
            for address in [daemon.address] * 260 + [daemon.metrics] * 12:
                stack.enter_context(socket.create_connection(parse_address(address)))
            assert client.solve(*hanoi(2), certificate=tmp_path / "proof").certified
            until(lambda: (files() < 256) == capped)
            assert client.cancel(job).status is Status.CANCELLED
        until(lambda: files() < 40)
        with daemon.client() as newcomer:
            assert newcomer.solve(*hanoi(1)).makespan == 1


def test_many_cores_and_jobs_fit_in_few_files(tmp_path):
    with Daemon(tmp_path, "--cores", 64, prefix=under("-n 128")) as daemon:
        with daemon.client() as client:
            jobs = [client.submit(*hanoi(2)) for _ in range(10)]
            assert {list(client.watch(job))[-1].makespan for job in jobs} == {3}
            result = client.solve(*tiles(), Options(cpu_limit=1))
        assert (result.limit, result.notes) == ("cpu", ())


@pytest.mark.parametrize("files", [128, 256, 1024, 65536])
@pytest.mark.parametrize("cores", [0, 1, 64])
def test_there_is_always_room_for_some_of_each(files, cores):
    quotas = divide(files, cores, places=8)
    assert min(quotas) > 0
    assert quotas.trials + quotas.places < quotas.jobs
    assert 8 * quotas.jobs + 6 * quotas.downloads + quotas.connections < files


def test_a_hopeless_limit_is_named():
    with pytest.raises(UsageError, match="ulimit -n"):
        divide(64, 1, 8)


def test_the_command_uses_no_more_cores_than_it_has_files_for(tmp_path):
    solve = [PORTFOLIO, "solve", *write(tmp_path, tiles()), "--cores", "64", "--cpu-limit", "1.5"]
    done = subprocess.run([*under("-n 96"), *solve, "--json"], capture_output=True)
    result = json.loads(done.stdout)
    assert (result["limit"], result["notes"]) == ("cpu", [])


CROWDED = """
import os, resource, sys, portfolio
before = resource.getrlimit(resource.RLIMIT_NOFILE)
held = [os.dup(1) for _ in range(1100)]
print(portfolio.solve(sys.argv[1]).makespan, resource.getrlimit(resource.RLIMIT_NOFILE) == before)
"""


@pytest.mark.skipif(os.sysconf("SC_OPEN_MAX") < 1200, reason="too few open files are allowed")
def test_the_library_takes_high_descriptors_and_leaves_its_callers_limit_alone():
    line = [*under("-Sn 1200"), sys.executable, "-c", CROWDED, KILN]
    assert subprocess.check_output(line, text=True).split() == [str(KILN_MAKESPAN), "True"]
