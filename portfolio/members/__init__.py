"""What a worker runs: one module for each kind of member."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from portfolio.members.context import Context

KINDS = ("sat", "greedy", "breadth", "exhaustive", "lmcut")


def run(context: "Context") -> None:
    import_module(f"{__name__}.{context.start.member.kind}").run(context)
