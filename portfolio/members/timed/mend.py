"""Once the duration is settled, look for a plan as short that is nearer to the old one.

It mends the old plan in several ways, and proves nothing.
"""

from contextlib import suppress

from portfolio.members.timed.context import TimedContext
from portfolio.members.timed.forward import planner_for
from portfolio.protocol import Nearest

_ATTEMPTS = 40


def run(context: TimedContext) -> None:
    with suppress(MemoryError):
        planner_for(context).mend(context.setting.near, _ATTEMPTS)
    doubt = "for a timed task, nearer plans are searched for but not ruled out"
    context.send(Nearest(context.start.worker, doubt))
