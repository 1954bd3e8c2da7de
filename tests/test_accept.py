"""Arguments of the wrong type, to the library and the client."""

import io
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import numpy
import pytest

import portfolio
from portfolio import Client, Options, Source, UsageError
from scripts.daemons import Daemon
from tests.support.running import KILN, KILN_MAKESPAN

PROBLEM = Path(KILN)
DOMAIN = PROBLEM.with_name("domain.pddl")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon")) as daemon, daemon.client() as client:
        yield client


@pytest.fixture(params=["library", "client"])
def solve(request):
    return (
        portfolio.solve if request.param == "library" else request.getfixturevalue("client").solve
    )


@pytest.mark.parametrize(
    "name, given, meant",
    [
        ("time_limit", "60s", 60.0),
        ("time_limit", "1.5", 1.5),
        ("cpu_limit", timedelta(minutes=2), 120.0),
        ("memory_limit", "4G", 4 << 30),
        ("disk_limit", 2e9, 2 * 10**9),
        ("cores", "2", 2),
        ("cores", numpy.int64(2), 2),
        ("max_horizon", 7.0, 7),
        ("check", 1, True),
        ("config", Source("mine", "version = 1"), Source("mine", b"version = 1")),
    ],
)
def test_an_option_with_one_meaning(name, given, meant):
    value = getattr(Options(**{name: given}), name)
    assert (value, type(value)) == (meant, type(meant))


@pytest.mark.parametrize("name", [*Options.__dataclass_fields__, "timeout"])
def test_an_option_without_one_is_named(name):
    values = [[], {}, object(), 1j, float("nan"), -1, numpy.zeros(2)]
    if name.endswith("limit") or name in ("cores", "max_horizon"):
        values += [True, "soon", "", b"1", 10**400, float("inf")]
    values += {"memory_limit": ["512"], "cores": [1.5], "check": ["no"]}.get(name, [])
    for value in values:
        with pytest.raises(UsageError, match=name.replace("_", ".")):
            Options(**{name: value})


def test_calls_with_one_meaning(solve):
    for arguments in [
        (str(PROBLEM),),
        (PROBLEM, Options(time_limit="1h")),
        (DOMAIN, PROBLEM, {"cores": 1}),
        (Source(DOMAIN, DOMAIN.read_text()), Source("p", bytearray(PROBLEM.read_bytes()))),
        (io.StringIO(DOMAIN.read_text()), io.BytesIO(PROBLEM.read_bytes())),
    ]:
        assert solve(*arguments).makespan == KILN_MAKESPAN
    assert solve(problem=PROBLEM).makespan == KILN_MAKESPAN


def test_calls_without_one(solve):
    for arguments, keywords, cause in [
        ((), {}, "no problem"),
        ((0,), {}, "problem must be a path"),
        (([DOMAIN], PROBLEM), {}, "domain must be a path"),
        ((DOMAIN.read_text(), PROBLEM), {}, "domain is a file's text"),
        ((DOMAIN, PROBLEM.read_bytes()), {}, "problem is a file's text"),
        ((Source("p", None),), {}, "data of the Source"),
        ((Source("p", "\ud800"),), {}, "data of the Source"),
        ((Source(b"(define)", "p"),), {}, "name of the Source"),
        ((DOMAIN, PROBLEM, 60), {}, "options must be"),
        ((DOMAIN, PROBLEM, {"limit": 60}), {}, "'limit'"),
        ((PROBLEM,), {"time_limit": 60}, "'time_limit'"),
        ((PROBLEM,), {"certificate": True}, "certificate must be a path"),
        ((PROBLEM,), {"certificate": "a\0b"}, "certificate must be a path"),
        ((PROBLEM,), {"on_progress": True}, "on_progress must be a function"),
    ]:
        with pytest.raises(UsageError, match=cause):
            solve(*arguments, **keywords)


def test_a_callbacks_own_error_is_left_as_it_is(solve):
    with pytest.raises(TypeError):
        solve(PROBLEM, on_progress=lambda: None)


def test_the_clients_own_arguments(client):
    job = client.submit(PROBLEM, priority="20")
    assert client.get(client.get(job)).priority == 20
    closed = Client("127.0.0.1:1", reconnect="2m")
    closed.close()
    for call, cause in [
        (lambda: Client(), "address"),
        (lambda: Client(7437), "address must"),
        (lambda: Client("127.0.0.1:1", token=b"secret"), "token must be a string, not bytes$"),
        (lambda: Client("127.0.0.1:1", ca=0), "ca must"),
        (lambda: Client("127.0.0.1:1", key=b"-----BEGIN secret"), "not its text$"),
        (lambda: Client("127.0.0.1:1", reconnect=None), "reconnect must"),
        (lambda: client.submit(PROBLEM, priority="high"), "priority must"),
        (lambda: client.submit(PROBLEM, request_key=1), "request_key must"),
        (lambda: client.submit(PROBLEM, keep_certificate="no"), "keep_certificate must"),
        (lambda: client.get(1), "id must"),
        (lambda: client.cancel(None), "id must"),
        (lambda: list(client.watch(None)), "id must"),
        (lambda: list(client.jobs(unfinished="no")), "unfinished must"),
        (lambda: client.fetch_certificate(job, None), "folder must"),
        (lambda: closed.get(job), "closed"),
    ]:
        with pytest.raises(UsageError, match=cause):
            call()


WITHOUT_UNIX = """
import os, select, signal, sys
del os.fork, os.killpg, os.wait4, os.sysconf, select.poll
del signal.SIGHUP, signal.SIGKILL, signal.SIGSTOP, signal.SIGCONT, signal.SIGPIPE
sys.modules["fcntl"] = sys.modules["resource"] = None
from portfolio import Unsupported, solve
from portfolio.cli.main import main
try:
    solve(sys.argv[1])
except Unsupported as error:
    print(error)
print(*{main([command, sys.argv[1]]) for command in ("solve", "serve", "encode", "analyze")})
"""


def test_an_unsupported_platform_gets_a_sentence():
    run = subprocess.run([sys.executable, "-c", WITHOUT_UNIX, KILN], capture_output=True, text=True)
    sentence, code = run.stdout.splitlines()
    assert "needs Linux" in sentence
    assert (code, run.stderr) == ("34", f"portfolio: {sentence}\n" * 4)
