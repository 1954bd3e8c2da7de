"""The client's connection: its security, its retries and its errors."""

import os
import time
from typing import Any

import grpc

from portfolio.errors import InputError, PortfolioError, Unsupported, UsageError
from portfolio.rpc.address import parse_address
from portfolio.rpc.jobs import STATUS_HEADER
from portfolio.rpc.secrets import File, read_pem

_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    # Pings find a daemon that vanished without closing the connection. The daemon allows them.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    # Otherwise a new client would inherit an old one's back-off.
    ("grpc.use_local_subchannel_pool", 1),
]
_RETRY_PAUSE = 0.05
_CALLERS_FAULTS = {
    "ALREADY_EXISTS",
    "FAILED_PRECONDITION",
    "NOT_FOUND",
    "OUT_OF_RANGE",
    "UNAUTHENTICATED",
}
_ERRORS = {error.status: error for error in (InputError, Unsupported, UsageError)}


class ServerError(PortfolioError):
    """The daemon refused a call, or cannot be reached. `code` is the gRPC code's name."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code
        if code in _CALLERS_FAULTS:
            self.status = UsageError.status


def session_name() -> str:
    """What the processes of one terminal, or of one service, have in common."""
    return f"session-{os.getsid(0) if hasattr(os, 'getsid') else os.getppid()}"


def open_channel(
    address: str, *, secret: bool, ca: File | None, cert: File | None, key: File | None
) -> grpc.Channel:
    """With `secret`, calls carry a token, which never leaves this machine unencrypted."""
    if (cert is None) != (key is None):
        raise UsageError("a client certificate and its key go together")
    target = parse_address(address)
    options = _OPTIONS + [("grpc.enable_http_proxy", 0)] * target.local
    if ca is None and cert is None and (target.local or not secret):
        return grpc.insecure_channel(str(target), options)
    roots, private_key, chain = (None if p is None else read_pem(p) for p in (ca, key, cert))
    credentials = grpc.ssl_channel_credentials(roots, private_key, chain)
    return grpc.secure_channel(str(target), credentials, options)


class RetryPolicy:
    """Decides whether a failed call is made again.

    A daemon that was there and went away is probably restarting, and is waited for. An address at
    which none has ever answered is probably wrong, and is reported at once.
    """

    def __init__(self, address: str, seconds: float) -> None:
        self._address = address
        self._seconds = seconds
        self._reached = False

    def answered(self) -> None:
        self._reached = True

    def wait(self, error: grpc.RpcError, since: float) -> None:
        """Return when it is time to try again, or raise. The failures began at `since`."""
        code, details = error.code(), error.details() or ""
        # A server that shuts down cancels the calls it still has.
        if code not in (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED):
            self._reached = True
            raise _refusal(error) from None
        self._reached |= was_connected(error)
        if not self._reached or time.monotonic() - since >= self._seconds:
            message = f"cannot reach a daemon at {self._address}: {details}"
            raise ServerError(message, "UNAVAILABLE") from None
        time.sleep(_RETRY_PAUSE)


def was_connected(error: grpc.RpcError) -> bool:
    """Whether there was a connection to lose. Only gRPC's wording tells."""
    details = (error.details() or "").lower()
    return not any(word in details for word in ("failed to connect", "resolving", "dns"))


def _refusal(error: grpc.RpcError) -> PortfolioError:
    details = error.details() or error.code().name
    metadata: Any = error.trailing_metadata() or ()
    if kind := _ERRORS.get(dict(metadata).get(STATUS_HEADER, "")):
        return kind(details)
    return ServerError(details, error.code().name)
