"""The daemon's settings file. configs/daemon/daemon.toml describes each key."""

import math
import os
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from portfolio.errors import InputError, UsageError
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import decode

VERSION = 1
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_BYTES = {"K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40}


def _default_state_dir() -> str:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    return os.path.join(home, "portfolio")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Times are in seconds and sizes in bytes."""

    listen: str = "127.0.0.1:7437"
    state_dir: str = field(default_factory=_default_state_dir)
    cores: int | None = None
    memory_limit: int | None = None
    ray: str | None = None

    token_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None
    client_ca: str | None = None
    insecure: bool = False

    queue_jobs: int = 1000
    queue_size: int = 4 << 30
    queue_running: int = 8
    queue_reconnect: float = 60
    request_size: int = 64 << 20
    request_calls: int = 2000

    job_time_limit: float | None = None
    job_cpu_limit: float | None = None
    job_memory_limit: int | None = None
    job_disk_limit: int = 16 << 30

    retention_age: float = 30 * 86400
    retention_size: int = 32 << 30
    retention_free: int = 64 << 20

    http_listen: str | None = None

    metrics_listen: str | None = None
    metrics_public: bool = False


def _amount(value: object, units: dict[str, int], example: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?([A-Za-z])", value) if isinstance(value, str) else None
    if not (match and match[2] in units and 0 < float(match[1]) < 1e12):
        raise ValueError(f"must be above zero and have a unit, such as {example}")
    return float(match[1]) * units[match[2]]


def _duration(value: object) -> float:
    return _amount(value, _SECONDS, '"90s", "10m", "2h" or "30d"')


def _size(value: object) -> int:
    return math.ceil(_amount(value, _BYTES, '"512K", "64M" or "4G"'))


def _count(value: object) -> int:
    if type(value) is not int or value < 1:
        raise ValueError("must be a whole number above zero")
    return value


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("must be true or false")
    return value


def _text(value: object) -> str:
    if not isinstance(value, str) or not value:
        raise ValueError("must be a string")
    return value


def _path(value: object) -> str:
    return os.path.expanduser(_text(value))


#: A key's field in `Settings` is `section_key`, or just `key` in the first two sections.
_SECTIONS: dict[str, dict[str, Callable[[object], object]]] = {
    "server": {
        "listen": _text,
        "state_dir": _path,
        "cores": _count,
        "memory_limit": _size,
        "ray": _text,
    },
    "security": {
        "token_file": _path,
        "tls_cert": _path,
        "tls_key": _path,
        "client_ca": _path,
        "insecure": _flag,
    },
    "queue": {"jobs": _count, "size": _size, "running": _count, "reconnect": _duration},
    "request": {"size": _size, "calls": _count},
    "job": {
        "time_limit": _duration,
        "cpu_limit": _duration,
        "memory_limit": _size,
        "disk_limit": _size,
    },
    "retention": {"age": _duration, "size": _size, "free": _size},
    "http": {"listen": _text},
    "metrics": {"listen": _text, "public": _flag},
}


def read_settings(path: str) -> Settings:
    try:
        with open(path, "rb") as file:
            document = tomllib.loads(decode(Source(path, file.read())))
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise UsageError(str(error)) from None
    except ValueError as error:
        raise UsageError(f"{path}: {error}") from None
    if document.pop("version", None) != VERSION:
        raise UsageError(f"{path}: this release reads settings that start `version = {VERSION}`")
    values: dict[str, Any] = {}
    for section, table in document.items():
        if section not in _SECTIONS or not isinstance(table, dict):
            raise UsageError(f"{path}: {section} is not a section: use {', '.join(_SECTIONS)}")
        readers = _SECTIONS[section]
        for key, raw in table.items():
            if key not in readers:
                raise UsageError(f"{path}: unknown key {section}.{key}: use {', '.join(readers)}")
            try:
                value = readers[key](raw)
            except ValueError as error:
                raise UsageError(f"{path}: {section}.{key} {error}, not {raw!r}") from None
            if readers[key] is _path:
                value = os.path.join(os.path.dirname(path), str(value))
            values[key if section in ("server", "security") else f"{section}_{key}"] = value
    return Settings(**values)
