"""Follow a daemon's job, then end as solve does. Ctrl-C leaves the job running."""

import argparse

from portfolio.cli.arguments import add_outputs
from portfolio.cli.connection import add_connection, connect
from portfolio.cli.output import check_outputs, progress_view
from portfolio.cli.remote import conclude
from portfolio.result import Result
from portfolio.rpc.download import check_target


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="the id that submit printed")
    add_connection(parser)
    add_outputs(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args)
    check_target(args.certificate)
    with connect(args) as client:
        with progress_view(args) as show:
            for update in client.watch(args.job):
                if isinstance(update, Result):
                    result = update
                if show:
                    show(update)
        return conclude(client, args.job, result, args)
