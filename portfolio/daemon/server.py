"""Put the daemon together, and run it until it is told to stop."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, AsyncExitStack, ExitStack, closing, suppress

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from portfolio import __version__
from portfolio.daemon import descriptors, logs, metrics, security
from portfolio.daemon.calls import Calls
from portfolio.daemon.manager import Manager
from portfolio.daemon.service import Service
from portfolio.daemon.settings import Settings
from portfolio.daemon.state import StateFolder
from portfolio.errors import UsageError
from portfolio.protocol import Backend
from portfolio.rpc.address import Address, parse_address
from portfolio.v1 import planner_pb2, planner_pb2_grpc
from portfolio.workers import resources

SERVICE = planner_pb2.DESCRIPTOR.services_by_name["Planner"].full_name
_GRACE = 1.0  # seconds that calls get to end when the daemon stops
_LARGEST = 2**31 - 1

#: Serves the calls over HTTP on at most so many connections, and gives the address.
Web = Callable[[Settings, Calls, security.Token | None, int], AbstractAsyncContextManager[Address]]


def serve(
    settings: Settings,
    backend: Callable[[], Backend],
    capacity: Callable[[], tuple[int, int]],
    on_ready: Callable[[dict[str, str]], None],
    web: Web | None = None,
) -> None:
    security.check_exposure(settings)
    logs.start()
    asyncio.run(_serve(settings, backend, capacity, on_ready, web))


async def _serve(
    settings: Settings,
    backend: Callable[[], Backend],
    capacity: Callable[[], tuple[int, int]],
    on_ready: Callable[[dict[str, str]], None],
    web: Web | None,
) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    loop.set_default_executor(ThreadPoolExecutor(4, "call"))
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, stop.set)
    files, cores = resources.raise_file_limit(), settings.cores or capacity()[0]
    quotas = descriptors.divide(files, cores, settings.queue_running)
    token = security.Token(settings.token_file) if settings.token_file else None
    # An HTTP connection carries one call at a time.
    for_http = min(quotas.connections // 2, settings.request_calls) if web else 0
    server = _create_server(settings, token, quotas.connections - for_http)
    credentials = security.credentials(settings)
    with ExitStack() as stack:
        folder = stack.enter_context(closing(StateFolder(settings.state_dir)))
        manager = stack.enter_context(closing(Manager(settings, folder, backend, capacity, quotas)))
        addresses = {}
        if settings.metrics_listen:
            exporting = metrics.exporting(parse_address(settings.metrics_listen))
            addresses["metrics"] = str(stack.enter_context(exporting))
        addresses["address"] = str(_bind(server, parse_address(settings.listen), credentials))

        calls = Calls(manager, quotas.downloads)
        planner_pb2_grpc.add_PlannerServicer_to_server(Service(calls), server)
        checker = health.aio.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(checker, server)
        await checker.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        names = (SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME)
        reflection.enable_server_reflection(names, server)

        unfinished = manager.recover()
        await server.start()
        http = AsyncExitStack()
        try:
            if web:
                address = await http.enter_async_context(web(settings, calls, token, for_http))
                addresses["http"] = str(address)
            size = dict(zip(("cores", "memory"), manager.capacity()), unfinished=unfinished)
            logs.info(
                "listening",
                **addresses,
                **size,
                connections=quotas.connections,
                version=__version__,
            )
            on_ready(addresses)
            _tell_systemd("READY=1")
            await stop.wait()
        finally:
            logs.info("stopping")
            await checker.enter_graceful_shutdown()
            manager.dispatcher.stop()
            await asyncio.gather(server.stop(_GRACE), http.aclose())
            await loop.shutdown_default_executor()
    logs.info("stopped")


def _create_server(
    settings: Settings, token: security.Token | None, connections: int
) -> grpc.aio.Server:
    options = [
        ("grpc.so_reuseport", 0),  # or a second daemon could share the port
        ("grpc.max_receive_message_length", min(settings.request_size, _LARGEST)),
        ("grpc.max_allowed_incoming_connections", connections),
        # Connections without a call give their places back. A client reconnects when it needs to.
        ("grpc.server_handshake_timeout_ms", 10_000),
        ("grpc.max_connection_idle_ms", 60_000),
        # Notice callers that vanish, and let callers ping during a long silent call.
        ("grpc.keepalive_time_ms", 60_000),
        ("grpc.http2.max_pings_without_data", 0),
        ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
        ("grpc.keepalive_permit_without_calls", 1),
    ]
    guards = [security.TokenCheck(token)] if token else []
    return grpc.aio.server(
        interceptors=guards, options=options, maximum_concurrent_rpcs=settings.request_calls
    )


def _bind(
    server: grpc.aio.Server, address: Address, credentials: grpc.ServerCredentials | None
) -> Address:
    if address.port is None:
        # gRPC would take a living daemon's socket away from it.
        with socket.socket(socket.AF_UNIX) as probe:
            probe.settimeout(1)
            if probe.connect_ex(address.host) == 0:
                raise UsageError(f"another program is listening on {address}")
    elif address.host == "localhost":
        # For a name with two addresses gRPC is content with one, and two daemons could start.
        address = address._replace(host="127.0.0.1")
    try:
        if credentials:
            port = server.add_secure_port(str(address), credentials)
        else:
            port = server.add_insecure_port(str(address))
    except RuntimeError:
        raise UsageError(f"cannot listen on {address}: it is in use, or not ours to use") from None
    return address if address.port is None else address._replace(port=port)


def _tell_systemd(message: str) -> None:
    """See sd_notify(3)."""
    if path := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notice:
            notice.sendto(message.encode(), "\0" + path[1:] if path[0] == "@" else path)
