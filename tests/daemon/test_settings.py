import re
from dataclasses import replace
from pathlib import Path

import pytest

from portfolio import UsageError
from portfolio.daemon.security import check_exposure
from portfolio.daemon.settings import Settings, read_settings

EXAMPLE = Path(__file__).parents[2] / "configs" / "daemon" / "daemon.toml"
TLS = {"tls_cert": "cert", "tls_key": "key"}


def test_the_example_shows_the_defaults():
    assert read_settings(str(EXAMPLE)) == Settings()


def test_the_example_names_every_setting(tmp_path):
    path = tmp_path / "all.toml"
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", EXAMPLE.read_text()))
    settings = read_settings(str(path))
    assert None not in vars(settings).values()
    assert settings.token_file == str(tmp_path / "token")
    assert (settings.job_time_limit, settings.memory_limit) == (86400, 16 << 30)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "version = 1"),
        ("version = 2", "version = 1"),
        ("version = 1\n[queue", "line 2|end of document"),
        ("version = 1\n[queues]", "queues is not a section"),
        ("version = 1\nqueue.job = 1", "unknown key queue.job"),
        ("version = 1\nqueue.jobs = 0", "queue.jobs must be"),
        ("version = 1\nqueue.jobs = true", "queue.jobs must be"),
        ("version = 1\nretention.age = '3 weeks'", "retention.age must be"),
        ("version = 1\nretention.size = nan", "retention.size must be"),
        ("version = 1\nsecurity.insecure = 'no'", "true or false"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(UsageError, match=cause):
        read_settings(str(path))


@pytest.mark.parametrize("listen", ["0.0.0.0:1", "[::]:1", "planner.example:1", "127.example:1"])
def test_a_reachable_address_needs_tls_and_a_way_to_tell_callers(listen):
    """This only judges the settings: nothing is bound or looked up."""
    for weak in ({}, TLS, {"token_file": "token"}):
        with pytest.raises(UsageError, match="needs TLS"):
            check_exposure(Settings(listen=listen, **weak))
    for enough in (TLS | {"token_file": "token"}, TLS | {"client_ca": "ca"}, {"insecure": True}):
        check_exposure(Settings(listen=listen, **enough))


def test_local_addresses_need_nothing_and_half_of_tls_is_refused():
    for listen in (Settings().listen, "localhost:1", "[::1]:1", "unix:socket"):
        check_exposure(Settings(listen=listen))
    for half in ({"tls_cert": "cert"}, {"client_ca": "ca"}):
        with pytest.raises(UsageError, match="TLS"):
            check_exposure(Settings(**half))


def test_metrics_stay_on_loopback_unless_they_are_declared_public():
    settings = Settings(metrics_listen="0.0.0.0:1", insecure=True)
    with pytest.raises(UsageError, match="metrics.public"):
        check_exposure(settings)
    check_exposure(replace(settings, metrics_public=True))
