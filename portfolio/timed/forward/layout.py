"""The flat arrays on which the kernels work.

A plan is a sequence of *moves*. Times are whole *ticks*, and one tick separates dependent events.
"""

from typing import NamedTuple

from portfolio.kernels.rows import Rows
from portfolio.trusted.compiled import Floats, Int8s, Int32s, Int64s

#: What a move is: an action's start and end back to back, its start, an instant action, an end, or
#: what the problem has fixed for some time.
WHOLE, START, INSTANT, END, FIXED = range(5)
#: A move's lists in `Moves.uses`: those of its start, those of its end, and those that would break
#: its invariant.
AT_START, AT_END, BREAKING, LISTS = range(4)
#: A *use* is `WAYS` times a variable, plus a way of `timed_task` or this one: in an invariant.
WATCHES, WAYS = 5, 8
FOREVER = 1 << 60
MOST_STEPS = 1 << 14

#: Places in `World.counters`. The world is `SPOILT` if a move has failed halfway.
WORK, SEED, LENGTH, RUNNING, FINISH, SPOILT, COUNTERS = range(7)


class Moves(NamedTuple):
    total: int
    literals: int  # Atoms of our own say which actions run, and which fixed event is next.
    fluents: int
    variables: int
    rate: float  # ticks in a unit of time
    usual: float  # a typical duration, in units of time
    usual_ticks: float  # the same in ticks, and at least 1
    init: Int8s  # by literal
    values: Floats
    keys: Int64s  # for hashing: of each literal, then of each fluent. 0 if it does not matter.
    code: Int32s
    constants: Floats
    program: Int32s  # of each move, and then of the goal
    invariant: Int32s  # the program for what it has beyond literals, or -1
    part: Int8s
    copy: Int32s  # the first move of the same copy of its action, or -1 if it waits for no copy
    uses: Rows
    windows: Int64s  # rows: the first and last time of each span in which the move may start


class Operators(NamedTuple):
    """The task without deletes. An operator makes *facts* once it has all that it needs.

    The first facts are the literals, and the first operators the moves. Then comes the goal.
    """

    total: int
    facts: int
    tests: int
    test_facts: Int32s
    test_programs: Int32s
    owner: Int32s  # a move, or -1 for an operator that only joins facts
    lag: Floats  # its duration, in usual ones
    stride: Floats  # how much closer to a test one change of a fluent comes, or 0 if unknown
    needs: Rows
    makes: Rows  # twice the fact, and 1 more if it comes only after the lag
    breaks: Rows  # the literals that a move leaves false
    users: Rows
    makers: Rows
    is_goal: Int8s  # by fact: it is a literal of the goal, and false at first


class World(NamedTuple):
    """The state after some steps, and their schedule."""

    counters: Int64s
    truth: Int8s  # by fact
    guards: Int32s  # by literal: how many running actions need it
    values: Floats
    stack: Floats
    effects: Int32s  # instructions that wait for the end of their event
    amounts: Floats  # theirs
    running: Int32s  # the steps that have started an action which has not ended
    ready: Int64s  # by use: the earliest time for it
    latest: Int32s  # by copy: the step that last started it, unless this is out of date
    # By step:
    path: Int32s
    opener: Int32s  # the step that started its action
    duration: Floats
    least: Int64s
    most: Int64s
    release: Int64s  # It starts no earlier, for the sake of its end.
    delays: Int8s
    begins: Int64s
    ends: Int64s


def draw(counters: Int64s) -> float:
    """A random number between 0 and 1, by Lehmer's generator."""
    counters[SEED] = counters[SEED] * 48271 % 2147483647
    return counters[SEED] / 2147483647
