"""Breadth-first search by whole steps: `astar` without estimates."""

from portfolio.members import astar
from portfolio.members.context import Context


def run(context: Context) -> None:
    astar.run(context, informed=False)
