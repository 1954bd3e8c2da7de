"""The scheduler's rules of thumb, each with its reason. None of them can change an answer."""

from typing import NamedTuple


class Policy(NamedTuple):
    # Spare cores go to the members that look cheapest. A cost is a time, relative to the average.
    #: Each further copy of a member costs this much more, as it mostly repeats the first.
    copy: float = 1.6
    #: A member's copies before one that is not yet due starts instead: another solver adds more.
    copies_before_latecomer: int = 2
    #: A member that starts late costs this until its pace is known, so that it gets a trial.
    untried: float = 0.7
    #: In a certified job a member without proofs costs this much more: it can only steer.
    unproved: float = 3.0
    #: A worker that exists costs this much less, since its formula is built.
    incumbent: float = 1.3
    #: And this much less again in the middle of a query, twice over if that is the lowest.
    busy: float = 4.0

    #: Each higher horizon is worth this much less, since the lowest is surely needed.
    higher: float = 1.3

    #: For so many seconds, a job whose team has not started runs no copies: it may be tiny, and
    #: they would only slow it.
    tiny: float = 0.04
    #: Seconds after which a timed job fills its spare cores with copies. Most are over by then.
    copies_after: float = 1.0
    #: Until a horizon takes so many seconds, a cooperative member's workers spread over a few,
    #: since loading a formula is most of the work. Then they form a team.
    hard: float = 0.04
    spread: int = 3
    #: Its first horizon may take this many times as long, as that includes building the encoding.
    start_up: float = 12.0
    #: It skips as many horizons as should make the next refutation this many times as long as the
    #: last. A greater leap would often end above the optimum, where a plan proves nothing.
    leap: float = 4.0
    first_stride: int = 2
    #: A stride has at most so many steps, or this part of the horizon if that is more.
    longest_stride: int = 3
    stride_part: float = 1 / 8
    #: Seconds that are added to each refutation's, since shorter ones say little about the next.
    instant: float = 0.004
    #: It goes straight to one below the best plan if that is at most so many steps further. It
    #: either finds a plan there with that one's help, or makes the only refutation that is needed.
    descent: int = 2
    #: After so many seconds on a horizon, one worker of a team refutes those that were skipped,
    #: so that a job which ends at a limit has the bound that it could have had.
    look_back: float = 4.0
    #: Beyond this size a team gains less from a worker, so every other one goes a horizon ahead.
    whole_team: int = 12
    #: Workers for each cube. In a team too small for two cubes, sharing alone does better.
    cube_team: int = 2

    #: A worker is overtaken if another refutes its horizon after at most 1/this of its time.
    overtaken: float = 0.7
    #: It is then taken to have needed this many times what it has spent.
    overtaken_need: float = 1.5

    #: A member with a share runs on for so many seconds, and this part of the job's age, since
    #: each switch cools the caches.
    turn: float = 0.02
    turn_growth: float = 1 / 40
    #: A search lags if to overtake the queried members it needs more than so many seconds, this
    #: many times the job's age, and the time since they last refuted a horizon.
    lag: float = 0.3
    lag_growth: float = 0.5
    #: A plan within so many steps of the floor is a sign that SAT is about to close the job.
    near: int = 4
    #: The queried members keep one core to themselves, or of two cores this part of one once a
    #: search is ahead.
    outrun: float = 0.4
    #: A search dominates if it leads all others by so many steps, and has lately gained as many.
    #: The queried members are then left this part of a core.
    lead: int = 5
    dominated: float = 0.15

    #: A worker takes about this many times its host's memory, with its formula and copied pages.
    worker_memory: float = 1.0

    #: Of a member whose workers crash, and of the host. A fault that comes back is no accident.
    restarts: int = 3


POLICY = Policy()
