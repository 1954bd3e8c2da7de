import socket
import ssl
from contextlib import ExitStack

import psutil
import pytest

from portfolio import UsageError
from portfolio.daemon.security import check_exposure
from portfolio.daemon.settings import Settings
from portfolio.rpc.address import parse_address
from scripts.daemons import Daemon, job_request, until
from scripts.puzzles import hanoi
from tests.support.keys import TOKEN, make_keys, tls

HTTP = "--http", "127.0.0.1:0"
SMALL = job_request(hanoi(1))
GETS = ["/v1/jobs", "/page/queue", "/page/jobs/x"]
GETS += [f"/v1/jobs/x{end}" for end in ("", "/watch", "/report", "/certificate")]
POSTS = ["/v1/jobs", "/v1/solve", "/v1/jobs/x/cancel", "/solve", "/request", "/package/0/solve"]
POSTS += ["/v1/advance"]
REQUESTS = [(path, None) for path in GETS] + [(path, SMALL) for path in POSTS]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    few_files = ["sh", "-c", 'ulimit -n 256; exec "$@"', "sh"]
    with Daemon(tmp_path_factory.mktemp("daemon"), *HTTP, prefix=few_files) as daemon:
        yield daemon


def test_http_is_off_by_default_and_has_the_rule_of_grpc_for_addresses():
    """This only judges the settings: nothing is bound."""
    assert Settings().http_listen is None
    with pytest.raises(UsageError, match="0.0.0.0:1: it needs TLS"):
        check_exposure(Settings(http_listen="0.0.0.0:1", token_file="token"))
    with pytest.raises(UsageError, match="HOST:PORT"):
        check_exposure(Settings(http_listen="unix:socket"))
    check_exposure(Settings(http_listen="0.0.0.0:1", token_file="t", tls_cert="c", tls_key="k"))


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.example", "Sec-Fetch-Site": "same-origin"},
    ],
)
def test_another_site_is_refused_everywhere(daemon, headers):
    for path, body in REQUESTS:
        answer = daemon.call(path, body, headers)
        assert (answer.status, answer.json()["code"]) == (403, "PERMISSION_DENIED")
        assert not any(name.lower().startswith("access-control") for name in answer.headers)


def test_what_a_form_can_send_is_refused_even_without_an_origin(daemon):
    for kind in "text/plain", "application/x-www-form-urlencoded", "multipart/form-data":
        for path in POSTS:
            assert daemon.call(path, SMALL, {"Content-Type": kind}).status == 415
    assert daemon.call("/v1/jobs").json()["jobs"] == []


def test_the_page_may_be_linked_to_but_not_framed(daemon):
    for host in daemon.http, "localhost:1", "[::1]:1":
        assert (
            daemon.call("/v1/jobs", None, {"Host": host, "Origin": f"http://{host}"}).status == 200
        )
    page = daemon.call("/", None, {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert (
        page.status == 200 and "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    )
    framed = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}
    assert daemon.call("/", None, framed).status == 403


def test_idle_connections_take_nothing_from_jobs_or_from_grpc(daemon):
    files = psutil.Process(daemon.process.pid).num_fds
    with ExitStack() as stack:
        address = parse_address(daemon.http)
        idle = [stack.enter_context(socket.create_connection(address)) for _ in range(300)]
        assert idle[-1].recv(1) == b""
        assert files() < 100
        with daemon.client() as client:
            assert client.solve(*hanoi(2)).makespan == 3
    until(lambda: files() < 40)
    assert daemon.call("/v1/solve", SMALL).json()["status"] == "optimal"


def test_tls_client_certificates_and_the_token(tmp_path):
    keys = make_keys(tmp_path)

    def context(name):
        made = ssl.create_default_context(cafile=keys / "server.pem")
        if name:
            made.load_cert_chain(keys / f"{name}.pem", keys / f"{name}.key")
        return made

    guards = *tls(keys), "--token-file", keys / "token", "--client-ca", keys / "friend.pem"
    right, friend = {"Authorization": f"Bearer {TOKEN}"}, context("friend")
    with Daemon(tmp_path / "daemon", *HTTP, *guards) as daemon:
        for other in None, context(None), context("stranger"):
            with pytest.raises(OSError):
                daemon.call("/v1/jobs", SMALL, right, other)
        for path, body in REQUESTS:
            for wrong in {}, {"Authorization": f"Bearer {TOKEN[:-1]}"}:
                assert daemon.call(path, body, wrong, friend).status == 401
        for public in "/", "/page.js", "/package":
            assert daemon.call(public, tls=friend).status == 200
        assert daemon.call("/v1/solve", SMALL, right, friend).json()["status"] == "optimal"
        identity = {"cert": keys / "friend.pem", "key": keys / "friend.key"}
        with daemon.client(ca=keys / "server.pem", token=TOKEN, **identity) as client:
            client.submit(*hanoi(1))
        # A handshake that never starts must not hold up the daemon's end.
        with socket.create_connection(parse_address(daemon.http)):
            daemon.call("/", tls=friend)
            assert daemon.stop() == 0
    log = daemon.log()
    http, grpc = (line["origin"] for line in log if line["event"] == "accepted")
    assert http == grpc and not http.startswith("ipv4")
    assert "TLS_HANDSHAKE" in {line.get("code") for line in log}
    assert TOKEN[:-1] not in str(log) and "error" not in {line["level"] for line in log}
