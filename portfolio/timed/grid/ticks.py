"""Which lengths of a tick to try. Every choice here scales with the task's unit of time."""

from collections import Counter
from fractions import Fraction

from portfolio.trusted.ground.numeric.terms import common_unit
from portfolio.trusted.numbers import Number
from portfolio.trusted.timed_task import TimedTask

_CANDIDATES = 24  # durations, of which a coarse tick divides one


def exact_ticks(task: TimedTask) -> list[Fraction]:
    """One that measures the durations, and a finer one if the fixed events need that."""
    lengths = [x for a in task.activities for x in (a.shortest, a.longest or 0)]
    ticks = common_unit(*lengths), common_unit(*lengths, *(time for time, _ in task.fixed))
    return [Fraction(tick) for tick in dict.fromkeys(ticks) if tick]


def tick_near(task: TimedTask, least: Number) -> Fraction:
    """From `least` to twice that, the one which takes least off the durations that it rounds."""
    counts = Counter(activity.shortest for activity in task.activities if activity.shortest)
    common = [length for length, _ in counts.most_common(_CANDIDATES)]
    ticks = {Fraction(least)}
    for length in common:
        most = length // least
        ticks.update(
            Fraction(length, parts) for parts in range(most, max(most // 2, most - 40), -1)
        )
    return min(ticks, key=lambda tick: (sum(x % tick for x in common), -tick))
