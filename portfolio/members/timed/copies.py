"""The search over zones, for plans in which actions overlap themselves.

It searches tasks with ever more copies of the actions that may gain by that. Each task covers all
plans up to some time, so its bounds assume nothing.
"""

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.zones import Prover
from portfolio.trusted.verify.overlap import Overlap

_MOST_COPIES = 8  # Equal copies multiply the states.


def run(context: TimedContext) -> None:
    prover = Prover(context, ())
    if context.setting.assumes:
        overlap = Overlap(context.setting.task)
        for copies in range(1, _MOST_COPIES + 1):
            until = overlap.covered_until(copies)
            if prover.is_open_before(until):
                prover.search(overlap.with_copies(copies), copies, until)
    context.send(prover.farewell)
