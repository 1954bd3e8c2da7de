import signal
import socket

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from portfolio import UsageError
from portfolio.daemon.state import StateFolder
from scripts.daemons import Daemon, until
from scripts.puzzles import hanoi
from tests.support.keys import TOKEN, make_keys, tls
from tests.support.serving import command, refused


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return make_keys(tmp_path_factory.mktemp("keys"))


def test_tls_with_a_token(tmp_path, keys):
    ca = keys / "server.pem"
    with Daemon(tmp_path, *tls(keys), "--token-file", keys / "token") as daemon:
        with daemon.client(ca=ca, token=TOKEN) as client:
            job = client.submit(*hanoi(2))
        for token in (None, TOKEN[:-1], TOKEN + "x"):
            with daemon.client(ca=ca, token=token) as client:
                for call in (client.get, client.cancel, lambda job: list(client.watch(job))):
                    with refused("UNAUTHENTICATED"):
                        call(job)
                with refused("UNAUTHENTICATED"):
                    client.solve(*hanoi(1))
        for wrong in (None, keys / "stranger.pem"):
            with daemon.client(ca=wrong, token=TOKEN) as client, refused("UNAVAILABLE"):
                client.get(job)
        credentials = grpc.ssl_channel_credentials(ca.read_bytes())
        with grpc.secure_channel(daemon.address, credentials) as channel:
            answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
            assert answer.status == answer.SERVING
            with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
                ProtoReflectionDescriptorDatabase(channel).get_services()
        flags = "--server", daemon.address, "--tls-ca", ca, "--token-file", keys / "token"
        assert command("watch", job, *flags)[1]["makespan"] == 3
    assert TOKEN[:-1] not in str(daemon.log())


def test_client_certificates(tmp_path, keys):
    def identity(name):
        return {"cert": keys / f"{name}.pem", "key": keys / f"{name}.key"}

    ca = keys / "server.pem"
    with Daemon(tmp_path, *tls(keys), "--client-ca", keys / "friend.pem") as daemon:
        for other in ({}, identity("stranger")):
            with daemon.client(ca=ca, reconnect=3600, **other) as client, refused("UNAVAILABLE"):
                client.submit(*hanoi(1))
        with daemon.client() as client, refused("UNAVAILABLE"):
            client.submit(*hanoi(1))
        for reason in "NOT_RETURN_A_CERTIFICATE", "CERTIFICATE_VERIFY_FAILED", "WRONG_VERSION":
            until(lambda reason=reason: reason in str(daemon.log()))
        with daemon.client(ca=ca, **identity("friend")) as client:
            assert client.solve(*hanoi(2)).makespan == 3
            assert len(list(client.jobs())) == 1
    (origin,) = (line["origin"] for line in daemon.log() if line["event"] == "accepted")
    assert not origin.startswith("ipv4")
    warnings = {
        (line["event"], line.get("code")) for line in daemon.log() if line["level"] != "info"
    }
    assert warnings == {("refused", "TLS_HANDSHAKE")}


def test_bad_secrets_are_named(tmp_path, keys):
    (tmp_path / "short").write_text("1234")
    for flags, cause in [
        (("--token-file", tmp_path / "short"), "at least 16"),
        (("--tls-cert", keys / "server.pem", "--tls-key", keys / "friend.key"), "not a pair"),
    ]:
        place = "--listen", "127.0.0.1:0", "--state-dir", tmp_path / "state"
        code, answer = command("serve", *place, *flags)
        assert code == 36 and cause in answer["message"]


def test_a_unix_socket_is_private_and_not_taken_from_a_living_daemon(tmp_path, monkeypatch):
    path = tmp_path / "socket"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as supervisor:
        supervisor.bind(str(tmp_path / "notify"))
        supervisor.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        with Daemon(tmp_path, listen=f"unix:{path}") as daemon, daemon.client() as client:
            assert supervisor.recv(100) == b"READY=1"
            assert path.stat().st_mode & 0o077 == 0
            code, answer = command(
                "serve", "--listen", daemon.address, "--state-dir", tmp_path / "2"
            )
            assert code == 36 and "is listening" in answer["message"]
            daemon.restart(signal.SIGKILL)
            assert client.solve(*hanoi(1)).makespan == 1
    assert not path.exists()


def test_a_folder_with_another_use_is_not_adopted(tmp_path):
    tmp_path.chmod(0o755)
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(UsageError, match="neither empty nor"):
        StateFolder(str(tmp_path))
    assert tmp_path.stat().st_mode & 0o777 == 0o755
