"""Where a daemon listens: `HOST:PORT` or `unix:PATH`."""

import ipaddress
import os
import re
from typing import NamedTuple

from portfolio.errors import UsageError

_HOST_AND_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+)):([0-9]{1,5})")
_LONGEST_SOCKET_PATH = 107


class Address(NamedTuple):
    host: str  # or the socket's path
    port: int | None  # None for a Unix socket

    def __str__(self) -> str:
        if self.port is None:
            return f"unix:{self.host}"
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def local(self) -> bool:
        """Whether traffic stays on this machine. Other names may resolve to anything."""
        if self.port is None or self.host == "localhost":
            return True
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False


def parse_address(text: str) -> Address:
    if text.startswith("unix:") and text != "unix:":
        path = os.path.abspath(text.removeprefix("unix:").removeprefix("//"))
        if len(os.fsencode(path)) > _LONGEST_SOCKET_PATH:
            raise UsageError(f"{path}: a socket's path has at most {_LONGEST_SOCKET_PATH} bytes")
        return Address(path, None)
    match = _HOST_AND_PORT.fullmatch(text)
    if not match or int(match[3]) > 65535:
        raise UsageError(f"{text!r} is not an address: use HOST:PORT or unix:PATH")
    return Address(match[1] or match[2].lower(), int(match[3]))
