"""Who may call: the rule for listening addresses, TLS and the token."""

import hmac
import ssl
from collections.abc import Awaitable, Callable
from typing import Any

import grpc

from portfolio.daemon import logs, metrics
from portfolio.daemon.settings import Settings
from portfolio.errors import UsageError
from portfolio.rpc.address import parse_address
from portfolio.rpc.secrets import read_pem, read_token

_SHORTEST_TOKEN = 16
_HEALTH = "/grpc.health.v1.Health/"


def check_exposure(settings: Settings) -> None:
    """Refuse settings that would let strangers in, unless they say so outright."""
    if (settings.tls_cert is None) != (settings.tls_key is None):
        raise UsageError("a TLS certificate and its key go together")
    if settings.client_ca and not settings.tls_cert:
        raise UsageError("client certificates need TLS: add --tls-cert and --tls-key")
    guarded = settings.tls_cert and (settings.token_file or settings.client_ca)
    if settings.http_listen and parse_address(settings.http_listen).port is None:
        raise UsageError("--http needs an address of the form HOST:PORT")
    for address in filter(None, (settings.listen, settings.http_listen)):
        if not (parse_address(address).local or guarded or settings.insecure):
            raise UsageError(
                f"other machines can reach {address}: it needs TLS (--tls-cert, --tls-key) "
                "with --token-file or --client-ca, or else --insecure"
            )
    exported = settings.metrics_listen
    if exported and not (parse_address(exported).local or settings.metrics_public):
        raise UsageError(
            f"other machines can reach {exported}, and metrics have no password: "
            "use a loopback address, or set metrics.public in the settings file"
        )


def credentials(settings: Settings) -> grpc.ServerCredentials | None:
    if not (settings.tls_cert and settings.tls_key):
        return None
    pair = read_pem(settings.tls_key), read_pem(settings.tls_cert)
    roots = read_pem(settings.client_ca) if settings.client_ca else None
    tls_context(settings)  # Of bad files, gRPC would only say that it cannot bind the port.
    return grpc.ssl_server_credentials([pair], roots, require_client_auth=roots is not None)


def tls_context(settings: Settings) -> ssl.SSLContext | None:
    if not settings.tls_cert:
        return None
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
        if settings.client_ca:
            context.load_verify_locations(settings.client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except ssl.SSLError as error:
        raise UsageError(f"the TLS files are damaged, encrypted or not a pair: {error}") from None
    return context


class Token:
    def __init__(self, file: str) -> None:
        token = read_token(file)
        if len(token) < _SHORTEST_TOKEN:
            raise UsageError(f"{file}: a token has at least {_SHORTEST_TOKEN} characters")
        self._expected = f"Bearer {token}".encode()

    def is_in(self, authorization: str) -> bool:
        return hmac.compare_digest(authorization.encode(errors="replace"), self._expected)


async def _deny(_: object, context: grpc.aio.ServicerContext[Any, Any]) -> None:
    metrics.refused.labels("UNAUTHENTICATED").inc()
    logs.warning("refused", code="UNAUTHENTICATED", peer=context.peer())
    await context.abort(grpc.StatusCode.UNAUTHENTICATED, "the token is missing or wrong")


class TokenCheck(grpc.aio.ServerInterceptor):
    """Guards every call but the health check, since probes seldom carry a token."""

    def __init__(self, token: Token) -> None:
        self._token = token

    async def intercept_service(
        self, continuation: Callable[[Any], Awaitable[Any]], handler_call_details: Any
    ) -> Any:
        offered = dict(handler_call_details.invocation_metadata or ()).get("authorization", "")
        if self._token.is_in(offered) or handler_call_details.method.startswith(_HEALTH):
            return await continuation(handler_call_details)
        # As a stream, so that a stranger's request is refused before it is read.
        return grpc.stream_stream_rpc_method_handler(_deny)
