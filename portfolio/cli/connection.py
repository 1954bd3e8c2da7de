"""The options by which a command reaches a daemon. A local `solve` imports this too."""

import argparse
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from portfolio.client import Client


def add_connection(parser: argparse.ArgumentParser, required: bool) -> None:
    group = parser.add_argument_group("daemon")
    add = group.add_argument
    add("--server", metavar="ADDRESS", required=required, help="HOST:PORT or unix:PATH")
    add("--token-file", metavar="FILE", help="holds the token (default: $PORTFOLIO_TOKEN)")
    add("--tls-ca", metavar="FILE", help="use TLS, and trust this authority")
    add("--tls-cert", metavar="FILE", help="your client certificate")
    add("--tls-key", metavar="FILE", help="its private key")
    if not required:
        add_submission(parser)


def add_submission(parser: argparse.ArgumentParser) -> None:
    """The options of a job that only a daemon knows."""
    add = parser.add_argument_group("on a daemon").add_argument
    add("--priority", type=int, default=10, metavar="N", help="weight from 1 to 100 (default: 10)")
    add("--no-certificate", action="store_true", help="have the daemon keep no certificate")


def connect(args: argparse.Namespace) -> "Client":
    # gRPC's own log would bury the one line that says what is wrong.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    from portfolio.client import Client
    from portfolio.rpc.secrets import read_token

    token = read_token(args.token_file) if args.token_file else os.environ.get("PORTFOLIO_TOKEN")
    return Client(
        args.server, token=token or None, ca=args.tls_ca, cert=args.tls_cert, key=args.tls_key
    )
