"""The options by which a command reaches a daemon. A local `solve` imports this too."""

import argparse
import os
from collections.abc import Callable

from portfolio.errors import UsageError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from portfolio.client import Client


DEFAULT_SERVER = "127.0.0.1:7437"  # where `serve` listens unless it is told otherwise
_DAEMON_ONLY = ("priority", "no_certificate", "token_file", "tls_ca", "tls_cert", "tls_key")


def add_connection(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    """With `optional`, the command runs here unless it is given a server."""
    group = parser.add_argument_group("daemon")
    add = group.add_argument
    server = None if optional else os.environ.get("PORTFOLIO_SERVER") or DEFAULT_SERVER
    default = "run here" if optional else f"$PORTFOLIO_SERVER, then {DEFAULT_SERVER}"
    add(
        "--server",
        metavar="ADDRESS",
        default=server,
        help=f"HOST:PORT or unix:PATH (default: {default})",
    )
    add_credentials(add)
    if optional:
        add_submission(parser)


def add_credentials(add: Callable[..., object]) -> None:
    add("--token-file", metavar="FILE", help="holds the token (default: $PORTFOLIO_TOKEN)")
    add("--tls-ca", metavar="FILE", help="use TLS, and trust this authority")
    add("--tls-cert", metavar="FILE", help="your client certificate")
    add("--tls-key", metavar="FILE", help="its private key")


def add_submission(parser: argparse.ArgumentParser) -> None:
    """The options of a job that only a daemon knows."""
    add = parser.add_argument_group("on a daemon").add_argument
    add("--priority", type=int, metavar="N", help="weight from 1 to 100 (default: 10)")
    add("--no-certificate", action="store_true", help="have the daemon keep no certificate")


def refuse_daemon_options(args: argparse.Namespace) -> None:
    for name in _DAEMON_ONLY:
        if (value := getattr(args, name)) is not None and value is not False:
            raise UsageError(f"--{name.replace('_', '-')} needs a daemon: give --server too")


def priority(args: argparse.Namespace) -> int:
    from portfolio.rpc.jobs import DEFAULT_PRIORITY

    return DEFAULT_PRIORITY if args.priority is None else int(args.priority)


def connect(args: argparse.Namespace, as_session: bool = False, reconnect: float = 60) -> "Client":
    """With `as_session`, all such commands of one terminal count as one client."""
    # gRPC's own log would bury the one line that says what is wrong.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from portfolio.client import Client
    from portfolio.rpc.channel import session_name
    from portfolio.rpc.secrets import read_token

    token = read_token(args.token_file) if args.token_file else os.environ.get("PORTFOLIO_TOKEN")
    name = session_name() if as_session else None
    tls = {"ca": args.tls_ca, "cert": args.tls_cert, "key": args.tls_key}
    return Client(args.server, token=token or None, name=name, reconnect=reconnect, **tls)
