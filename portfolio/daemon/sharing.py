"""Who runs, on how many cores, and in how much memory. Pure functions, without clocks or I/O.

A job's fair share of the cores is in proportion to its priority, and is mostly a fraction. Jobs
get whole cores, so they take turns: each has a *credit*, the core-seconds it is owed, and a core
goes to whoever is owed most.

Nobody knows which jobs are small. So each starts *on trial*: for its first core-second it goes
ahead of all older jobs, and a small job is over before that is.
"""

from collections.abc import Sequence
from typing import NamedTuple

TURN = 0.25  # seconds between decisions, while jobs compete
TRIAL = 1.0  # core-seconds
#: Core-seconds on a single core. A tiny job is over sooner than a second worker could pay off.
RAMP = 0.04
#: A job that is owed this many core-seconds goes ahead even of trials, so that a flood of small
#: jobs cannot starve it. Credit beyond twice this is forgotten, and so is debt.
OVERDUE = 1.0


class Claim(NamedTuple):
    """An unfinished job."""

    job: int  # rises with the time of arrival
    priority: int
    cores: int  # the most it can use
    memory: int  # the most it may use
    used_memory: int = 0
    footprint: int = 0  # the memory that it held on to, when it last ran
    served: float = 0.0  # core-seconds so far
    credit: float = 0.0

    @property
    def on_trial(self) -> bool:
        return self.served < TRIAL

    @property
    def wanted(self) -> int:
        return 1 if self.served < RAMP else self.cores


def _precedence(claim: Claim) -> tuple[int, int]:
    return -claim.priority, claim.job


def admit(claims: Sequence[Claim], cores: int, memory: int, places: int) -> list[Claim]:
    """The jobs that compete: a trial for each core, and up to `places` others that fit in memory
    together. The rest wait on disk."""
    ranked = sorted(claims, key=_precedence)
    trials = [claim for claim in ranked if claim.on_trial]
    chosen = trials[:cores]
    # The oldest trial always has its chance, however many more urgent ones keep arriving.
    if trials and (oldest := min(trials)) not in chosen:
        chosen.append(oldest)
    long: list[Claim] = []
    for claim in ranked:
        if len(long) < places and not claim.on_trial and (claim.footprint <= memory or not long):
            long.append(claim)
            memory -= claim.footprint
    return chosen + long


def _fill(total: float, weights: Sequence[int], wants: Sequence[float]) -> list[float]:
    """Divide `total` by weight. What one does not want goes to the others."""
    parts = [0.0] * len(weights)
    weight = sum(weights)
    for i in sorted(range(len(weights)), key=lambda i: wants[i] / weights[i]):
        parts[i] = min(wants[i], total * weights[i] / weight)
        total -= parts[i]
        weight -= weights[i]
    return parts


def fair_cores(claims: Sequence[Claim], cores: int) -> list[float]:
    return _fill(cores, [claim.priority for claim in claims], [claim.wanted for claim in claims])


def share_cores(claims: Sequence[Claim], cores: int) -> list[int]:
    """Each admitted job's cores for the next turn."""
    fair = fair_cores(claims, cores)
    granted = [0] * len(claims)

    def rank(i: int) -> tuple[float, ...]:
        claim = claims[i]
        owed = claim.credit + (fair[i] - granted[i]) * TURN
        if granted[i] == 0 and claim.credit >= OVERDUE:
            return 0, -owed
        if granted[i] == 0 and claim.on_trial:
            return 1, *_precedence(claim)
        return 2, -owed, claim.job

    for _ in range(min(cores, sum(claim.wanted for claim in claims))):
        granted[min((i for i, c in enumerate(claims) if granted[i] < c.wanted), key=rank)] += 1
    return granted


def charge(
    claims: Sequence[Claim], granted: Sequence[int], cores: int, seconds: float
) -> list[Claim]:
    """The admitted jobs after `seconds` with these cores."""
    return [
        claim._replace(
            served=claim.served + given * seconds,
            credit=max(-2 * OVERDUE, min(2 * OVERDUE, claim.credit + (fair - given) * seconds)),
        )
        for claim, fair, given in zip(claims, fair_cores(claims, cores), granted)
    ]


def share_memory(claims: Sequence[Claim], memory: int) -> list[int]:
    """Each job's limit: what it would get if it wanted all, and the others only what they use.

    So a job may borrow what others leave, and is never pushed below its share by priority.
    """
    weights = [claim.priority for claim in claims]
    used = [claim.used_memory for claim in claims]
    return [
        max(1, int(_fill(memory, weights, [*used[:i], claim.memory, *used[i + 1 :]])[i]))
        for i, claim in enumerate(claims)
    ]
