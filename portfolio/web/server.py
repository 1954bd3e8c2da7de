"""Accept HTTP connections, as many as the daemon has files for, and hand them to aiohttp."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

from aiohttp import web

from portfolio.daemon import logs, metrics, security
from portfolio.daemon.calls import Calls
from portfolio.daemon.settings import Settings
from portfolio.errors import UsageError
from portfolio.rpc.address import Address, parse_address
from portfolio.web import editors, page
from portfolio.web.guard import Guard, add_headers
from portfolio.web.jobs import Jobs
from portfolio.web.reading import PATIENCE

_HANDSHAKE = 10.0  # seconds for TLS
_GRACE = 1.0  # seconds that requests get to end when the daemon stops
_RETRY = 0.1  # seconds before accepting again, after a failure to


@asynccontextmanager
async def serving(
    settings: Settings, calls: Calls, token: security.Token | None, connections: int
) -> AsyncIterator[Address]:
    assert settings.http_listen
    address = parse_address(settings.http_listen)
    guard = Guard(address, token, public={editors.PACKAGES, *page.FILES})
    application = web.Application(middlewares=[guard.check], client_max_size=settings.request_size)
    application.on_response_prepare.append(add_headers)
    for part in Jobs(calls), editors.Editors(calls, settings), page.Page(calls):
        application.add_routes(part.routes())
    logger = logging.getLogger("aiohttp.server")
    logger.addFilter(_without_traceback)
    runner = web.AppRunner(
        application,
        access_log=None,
        logger=logger,
        handler_cancellation=True,  # so that hanging up cancels a job that is waited for
        auto_decompress=False,
        keepalive_timeout=PATIENCE,
        shutdown_timeout=_GRACE,
    )
    with _listen(address) as listening:
        await runner.setup()
        assert runner.server
        tls = security.tls_context(settings)
        accepting = asyncio.create_task(_accept(listening, runner.server, tls, connections))
        try:
            yield address._replace(port=listening.getsockname()[1])
        finally:
            accepting.cancel()
            await asyncio.wait([accepting])
            await runner.cleanup()


def _without_traceback(record: logging.LogRecord) -> bool:
    """aiohttp logs what is not HTTP as a failure of its own, with the caller's raw headers."""
    if record.exc_info:
        record.msg = f"{record.getMessage()}: {type(record.exc_info[1]).__name__}"
        record.args = record.exc_info = None
        record.levelname = "WARNING"
    return True


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listening = socket.create_server(tuple(address), family=family, backlog=socket.SOMAXCONN)
    except (OSError, UnicodeError):
        raise UsageError(f"cannot listen on {address}: it is in use, or not ours to use") from None
    listening.setblocking(False)
    return listening


async def _accept(
    listening: socket.socket,
    protocol: Callable[[], asyncio.Protocol],
    tls: ssl.SSLContext | None,
    most: int,
) -> None:
    """asyncio's own server has no limit, and shows no connection until its handshake is over."""
    loop = asyncio.get_running_loop()
    accepted: list[socket.socket] = []
    async with asyncio.TaskGroup() as handshakes:
        while True:
            try:
                connection, _ = await loop.sock_accept(listening)
            except OSError:
                await asyncio.sleep(_RETRY)
                continue
            accepted = [other for other in accepted if other.fileno() >= 0]
            if len(accepted) < most:
                accepted.append(connection)
                handshakes.create_task(_connect(connection, protocol, tls))
            else:
                connection.close()
            await asyncio.sleep(0)  # In a flood, accepting alone would never give way.


async def _connect(
    connection: socket.socket, protocol: Callable[[], asyncio.Protocol], tls: ssl.SSLContext | None
) -> None:
    with suppress(OSError):
        # Small answers go out at once. A caller who stops reading loses its connection.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, PATIENCE * 1000)
    try:
        await asyncio.get_running_loop().connect_accepted_socket(
            protocol, connection, ssl=tls, ssl_handshake_timeout=_HANDSHAKE if tls else None
        )
    except OSError as error:  # The transport has closed the connection.
        if isinstance(error, ssl.SSLError):
            metrics.refused.labels("TLS_HANDSHAKE").inc()
            logs.warning("refused", code="TLS_HANDSHAKE", reason=error.reason)
