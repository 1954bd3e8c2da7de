"""All that the coordinator may know about a kind of member."""

from collections.abc import Callable
from typing import NamedTuple

from portfolio.protocol import Member, Ready


class Kind(NamedTuple):
    #: Its `run(context)` is the body of a worker. The coordinator never imports it.
    module: str

    # What it can prove.
    #: It can refute horizons, or bound a duration, and so close a job.
    refutes: bool = False
    #: Its refutations, or its word that no plan exists, come with proofs if they are asked for.
    certifies: Callable[[Member], bool] = lambda member: False
    #: Its bounds rest on the task's assumptions, so it is told only of plans that keep to them.
    assumes: bool = False

    # What it supports.
    #: It takes timed tasks, and only those. Its context is a `TimedContext`.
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
    #: It is there to find plans, so it starts at once if any plan may end the job.
    finds_plans_only: bool = False
    #: It soon has a plan or retires, so until the job has a plan it gets a whole share.
    brief: bool = False
    #: It is there to prove that no plan exists, and is of no use once there is one.
    proves_unsolvable_only: bool = False
    #: The kind of prover on whose model of the task it works. It is of use only if that gives the
    #: job's best bound, as the model may otherwise leave out most of the task.
    follows: str = ""
    #: It repeats a search without the task's assumptions, so it waits until there is an answer
    #: under them.
    lifts_assumption: bool = False
    #: A member to add to a portfolio that has none of this kind.
    implied: Member | None = None

    # How it runs.
    #: It answers the queries that it is sent, in as many copies as there are spare cores.
    queried: bool = False
    #: It works its way up to the job's bound from below. Other provers start from that bound.
    climbs: bool = False
    #: The most cores that its worker can use while it is in front. `News` says how many it has.
    threads: int = 1
    #: How much of its work each further core repeats, as the allotter's `Claim` takes it.
    overhead: float = 0.0
    #: Its copies gain from each other, so once it has started it gets all those cores. They are
    #: sent to one horizon, and given cubes of it.
    cooperative: bool = False
    #: It is timed, and its search depends on `Start.seed`, so copies of it may use spare cores.
    varies: bool = False
    #: It can leave a query. If not, its worker is killed when the query is of no more use.
    interruptible: Callable[[Member], bool] = lambda member: True
    #: It is sent `News` when it starts, and whenever the bounds move.
    listens: bool = False
