"""Who may send a request, and how a refusal is answered.

A browser sends requests for whatever site it shows, to loopback too. So a daemon without a token
must tell its own page from the others.
"""

import ipaddress
import socket
from collections.abc import Collection
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from portfolio.daemon.refusal import Refusal, refuse
from portfolio.daemon.security import Token
from portfolio.rpc.address import Address
from portfolio.web.reading import JSON, BadBody, peer

#: For the codes of gRPC. Any other is 500.
_STATUSES = {
    "INVALID_ARGUMENT": 400,
    "OUT_OF_RANGE": 400,
    "UNAUTHENTICATED": 401,
    "PERMISSION_DENIED": 403,
    "NOT_FOUND": 404,
    "UNIMPLEMENTED": 405,
    "ALREADY_EXISTS": 409,
    "FAILED_PRECONDITION": 409,
    "RESOURCE_EXHAUSTED": 429,
    "UNAVAILABLE": 503,
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Server": "portfolio",
}


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


class Guard:
    def __init__(self, address: Address, token: Token | None, public: Collection[str]) -> None:
        """The paths in `public` tell nothing about jobs, and need no token."""
        self._names = {"localhost", address.host}
        if not address.local:
            self._names.add(socket.gethostname().lower())
        self._token = token
        self._public = public

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._check_host(request)
            _check_site(request)
            self._check_token(request)
            _check_route(request)
            return await handler(request)
        except ConnectionError:
            raise  # The caller has left.
        except Exception as error:
            code, message = refuse(error, peer(request))
            if request.writer.output_size:
                raise ConnectionAbortedError("the answer had begun") from None
            status = error.status if isinstance(error, BadBody) else _STATUSES.get(code, 500)
        headers = {"WWW-Authenticate": "Bearer"} if code == "UNAUTHENTICATED" else {}
        return web.json_response({"code": code, "message": message}, status=status, headers=headers)

    def _check_host(self, request: web.Request) -> None:
        """Against DNS rebinding. Under TLS the browser has checked the name itself."""
        if request.secure:
            return
        try:
            name = urlsplit("//" + request.headers.get("Host", "localhost")).hostname or ""
            if name not in self._names:
                ipaddress.ip_address(name)
        except ValueError:
            names = ", ".join(sorted(self._names))
            message = f"without TLS, the Host header must be an IP address or one of: {names}"
            raise Refusal("PERMISSION_DENIED", message) from None

    def _check_token(self, request: web.Request) -> None:
        if self._token is None or (request.method == "GET" and request.path in self._public):
            return
        if not self._token.is_in(request.headers.get("Authorization", "")):
            raise Refusal("UNAUTHENTICATED", "the token is missing or wrong")


def _check_site(request: web.Request) -> None:
    """Browsers say whose page is asking, in headers that the page cannot change."""
    headers = request.headers
    if (request.method, request.path, headers.get("Sec-Fetch-Dest")) == ("GET", "/", "document"):
        return  # Another site may link to the page.
    own = f"{request.scheme}://{headers.get('Host')}"
    if site := headers.get("Sec-Fetch-Site"):
        foreign = site not in ("same-origin", "none")
    else:
        foreign = headers.get("Origin", own) != own
    if foreign:
        raise Refusal("PERMISSION_DENIED", "another site's page may not use this daemon")


def _check_route(request: web.Request) -> None:
    missing = request.match_info.http_exception
    if isinstance(missing, web.HTTPMethodNotAllowed):
        methods = " or ".join(sorted(missing.allowed_methods))
        raise Refusal("UNIMPLEMENTED", f"this path takes {methods}")
    if missing:
        raise Refusal("NOT_FOUND", f"there is nothing at {request.path[:100]!r}")
    # No form can send JSON, and another site's script would have to ask for permission first.
    has_body = request.body_exists or "Content-Type" in request.headers
    if request.method == "POST" and has_body and request.content_type != JSON:
        raise BadBody(415, "INVALID_ARGUMENT", f"send the header Content-Type: {JSON}")
