"""Saying no to a call."""

import sqlite3

from portfolio.daemon import logs, metrics
from portfolio.errors import PortfolioError
from portfolio.rpc.messages import text

_LONGEST_MESSAGE = 600  # characters: gRPC clients drop answers with over 8 KiB of metadata


class Refusal(Exception):
    """`code` is the name of a gRPC status code."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def unknown_job(job: str) -> Refusal:
    return Refusal("NOT_FOUND", f"there is no job {job[:64]!r}, or it is no longer kept")


def refuse(error: Exception, peer: str) -> tuple[str, str]:
    """Log and count the error that is being handled. Returns its code and its message."""
    if isinstance(error, Refusal):
        code, message = error.code, str(error)
    elif isinstance(error, PortfolioError):
        code, message = "INVALID_ARGUMENT", str(error)
    elif isinstance(error, sqlite3.OperationalError):
        full = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_FULL
        code, message = "RESOURCE_EXHAUSTED" if full else "INTERNAL", f"the job store: {error}"
    else:
        logs.exception("call_failed", peer=peer)
        code, message = "INTERNAL", "the daemon failed; its log says more"
    message = text(message)[:_LONGEST_MESSAGE]
    metrics.refused.labels(code).inc()
    logs.warning("refused", code=code, message=message, peer=peer)
    return code, message
