"""All that the coordinator may know about a kind of member."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from portfolio.protocol import Member, Ready


class Standing(NamedTuple):
    """How the job stands, as far as that decides what a member is worth."""

    floor: int  # the smallest horizon that no one has refuted
    has_plan: bool
    hopeless: bool  # a member says that no plan exists
    gap: bool  # a plan that is not the shortest may end the job
    # Of this member, beside the highest horizon that a queried member has refuted:
    leading: bool  # it has refuted a higher one
    lagging: bool  # at its pace, it will not get there, or to the best search, for a long time
    used: float  # its seconds of core time
    age: float = 0.0  # seconds since the members were first run
    actions: int = 0  # of the task
    overtaken: bool = False  # some search is ahead of the queried members
    dominated: bool = False  # some search is `dominant`
    # Of a search:
    searched: float = 0.0  # those of its seconds that came after the making of its tables
    dominant: bool = False  # it is well ahead of all, and still gaining fast
    branching: float = inf  # the successors of a state on average, if it has said
    # Of a plan in steps:
    excess: float = 0.0  # the part of its steps that lies beyond a team's reach from the floor
    near: bool = False  # it is only a few steps above the floor
    stalled: float = 0.0  # the member's seconds of core time since it last got shorter


class Kind(NamedTuple):
    #: Its `run(context)` is the body of a worker. The coordinator never imports it.
    module: str

    # What it can prove.
    #: It can refute horizons, or bound a duration, and so close a job.
    refutes: bool = False
    #: Its refutations, or its word that no plan exists, come with proofs if they are asked for.
    certifies: Callable[[Member], bool] = lambda member: False

    # What it supports.
    #: It takes timed tasks, and only those. Its context is a `TimedContext`, and it always listens.
    timed: bool = False
    #: A portfolio may list it. The coordinator starts the others itself.
    in_portfolios: bool = True
    #: Why it cannot take this task under this semantics, or nothing if it can.
    lacks: Callable[[Member, Ready, str], str] = lambda member, task, semantics: ""
    #: The member with its settings checked and its name filled in. Raises `ValueError`.
    complete: Callable[[Member], Member] = lambda member: member

    # When it is worth running.
    #: Seconds of search before it starts.
    delay: Callable[[Member, Ready], float] = lambda member, task: member.after
    #: Whether it starts at once nevertheless.
    urgent: Callable[[Standing], bool] = lambda standing: False
    #: The part of the job's core time that it gets.
    share: Callable[[Member, Standing], float] = lambda member, standing: member.share
    #: It is still of use once there is a plan.
    outlasts_plan: bool = True
    #: A member to add to a portfolio that has none of this kind.
    implied: Member | None = None

    # How it runs.
    #: It answers the queries that it is sent, in as many copies as there are spare cores.
    queried: bool = False
    #: It refutes one horizon after another unasked, so its pace can be set beside the others'.
    climbs: bool = False
    #: The most cores that its worker can use while it is ahead of the queried members, or alone.
    #: `News` tells it how many it has.
    threads: int = 1
    #: Its copies gain from each other, so once it has started it gets all those cores. They are
    #: sent to one horizon, and given cubes of it.
    cooperative: bool = False
    #: It is timed, and its search depends on `Start.seed`, so copies of it may use spare cores.
    varies: bool = False
    #: It can leave a query. If not, its worker is killed when the query is of no more use.
    interruptible: Callable[[Member], bool] = lambda member: True
    #: It is sent `News` when it starts, and whenever the bounds move.
    listens: bool = False
