"""Log refused TLS handshakes.

gRPC has no hook for them. Its C core only writes a line to descriptor 2, at the level INFO and
without the peer's address. So that descriptor becomes a pipe, and a thread reads it.
"""

import os
import re
import sys
import threading

from portfolio.daemon import logs, metrics

_REFUSAL = re.compile(r"\] Handshake failed with (?:fatal )?error (?:.*OPENSSL_internal:)?(.*)")
_CHATTER = re.compile(r"[IW]\d{4} |WARNING: All log messages before")


def watch() -> None:
    """Call this before gRPC is imported. It lasts as long as the process."""
    os.environ["GRPC_VERBOSITY"] = "INFO"
    sys.stderr = open(os.dup(2), "w", buffering=1, errors="backslashreplace")  # noqa: SIM115
    reading, writing = os.pipe()
    os.set_blocking(writing, False)  # In a flood, lose lines and do not hold up gRPC's threads.
    os.dup2(writing, 2)
    os.close(writing)
    threading.Thread(target=_relay, args=(reading,), name="handshakes", daemon=True).start()


def _relay(fd: int) -> None:
    with open(fd, errors="replace") as lines:
        for line in lines:
            if refusal := _REFUSAL.search(line):
                metrics.refused.labels("TLS_HANDSHAKE").inc()
                logs.warning("refused", code="TLS_HANDSHAKE", reason=refusal[1])
            elif line.strip() and not _CHATTER.match(line):
                logs.warning("library", logger="stderr", message=line.rstrip())
