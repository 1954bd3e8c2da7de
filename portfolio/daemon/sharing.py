"""Who runs, on how many cores, and in how much memory: hierarchical fair sharing.

These are pure functions, without clocks or I/O. Everything is divided first between the origins of
the jobs, then between an origin's sessions, then between a session's clients, and last between a
client's jobs. So no one gains by sending more jobs, or by starting more processes. At each level a
group weighs as much as its highest priority.

A fair share of the cores is mostly a fraction. Jobs get whole cores, so they take turns: each group
has a *credit*, the core-seconds it is owed, and a core goes to whoever is owed most.

Nobody knows which jobs are small. So each starts *on trial*: for its first core-second it goes
ahead of all older jobs, and a small job is over before that is.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

TURN = 0.25  # seconds between decisions, while jobs compete
TRIAL = 1.0  # core-seconds
#: Core-seconds on a single core. A tiny job is over sooner than a second worker could pay off.
RAMP = 0.04
#: A group that is owed this many core-seconds goes ahead even of trials, so that a flood of small
#: jobs cannot starve it. Credit beyond twice this is forgotten, and so is debt.
OVERDUE = 1.0
#: Jobs that cannot be in memory together take turns, each this many times as long as the last.
#: A job loses what its solvers have learnt when its turn ends, so the turns have to grow.
GROWTH = 4
LEAST_MEMORY = 32 << 20  # for the host and one worker of a tiny job

#: An origin, a session, a client or a job, each with the groups above it.
Group = tuple[str | int, ...]


class Caller(NamedTuple):
    """Whom a job counts for. Jobs from a store that did not record this all count as one's."""

    origin: str = ""  # the identity in a TLS certificate, or else the machine
    session: str = ""  # such as the processes of one terminal
    client: str = ""  # one connection, even if it is lost and made again


_LEVELS = len(Caller._fields) + 1


class Claim(NamedTuple):
    """An unfinished job."""

    job: int  # rises with the time of arrival
    priority: int
    cores: int  # the most it can use
    memory: int  # the most it may use
    caller: Caller = Caller()
    used_memory: int = 0
    needed_memory: int = 0  # to run all its members, as far as is known
    served: float = 0.0  # core-seconds so far

    @property
    def on_trial(self) -> bool:
        return self.served < TRIAL

    @property
    def wanted(self) -> int:
        return 1 if self.served < RAMP else self.cores


def _groups(claims: Sequence[Claim], level: int) -> dict[Group, list[Claim]]:
    groups: dict[Group, list[Claim]] = {}
    for claim in claims:
        groups.setdefault((*claim.caller, claim.job)[: level + 1], []).append(claim)
    return groups


# The order of the queue. A key takes a job and the number of jobs in its group.

_Key = Callable[[Claim, int], tuple[float, ...]]


def _most_urgent(claim: Claim, _: int) -> tuple[float, ...]:
    return -claim.priority, claim.job


def _least_served(claim: Claim, _: int) -> tuple[float, ...]:
    return -claim.priority, int(math.log(claim.served / TRIAL, GROWTH)), claim.job


def _shortest_queue(claim: Claim, jobs: int) -> tuple[float, ...]:
    return jobs / claim.priority, claim.job


def _round_robin(
    claims: Sequence[Claim], between: _Key, within: _Key, level: int = 0
) -> list[Claim]:
    """Every group's first job, then every group's second, and so on. The keys give the order
    `between` groups, and `within` the jobs of one client."""
    if level == _LEVELS - 1:
        return sorted(claims, key=lambda claim: within(claim, 1))
    ranked = [
        (place, between(claim, len(group)), claim)
        for group in _groups(claims, level).values()
        for place, claim in enumerate(_round_robin(group, between, within, level + 1))
    ]
    return [claim for *_, claim in sorted(ranked)]


def _fitting(claims: Sequence[Claim], memory: int) -> list[Claim]:
    """The first job, and those of the others that fit in memory beside it."""
    chosen: list[Claim] = []
    for claim in claims:
        needed = max(claim.needed_memory, LEAST_MEMORY)
        if needed <= memory or not chosen:
            chosen.append(claim)
            memory -= needed
    return chosen


def admit(claims: Sequence[Claim], trials: int, places: int, memory: int) -> list[Claim]:
    """The jobs that compete for the cores: so many `trials`, and then long jobs for so many
    `places`, as far as each sort fits in memory. The rest wait on disk."""
    new = [claim for claim in claims if claim.on_trial]
    chosen = _fitting(_round_robin(new, _shortest_queue, _most_urgent)[:trials], memory)
    # The oldest trial always has its chance, however many more urgent ones keep arriving.
    if new and (oldest := min(new)) not in chosen:
        chosen.append(oldest)
    long = [claim for claim in claims if not claim.on_trial]
    placed = _round_robin(long, _least_served, _most_urgent)[:places]
    return chosen + _fitting(_round_robin(placed, _least_served, _least_served), memory)


# Shares.


def _fill(
    total: float, groups: Mapping[Group, Sequence[Claim]], wants: Mapping[Group, float]
) -> dict[Group, float]:
    """Divide `total` by weight. What one group does not want goes to the others."""
    weights = {name: max(claim.priority for claim in group) for name, group in groups.items()}
    parts, weight = {}, sum(weights.values())
    for name in sorted(groups, key=lambda name: wants[name] / weights[name]):
        parts[name] = min(wants[name], total * weights[name] / weight)
        total -= parts[name]
        weight -= weights[name]
    return parts


def _wanted_cores(groups: Mapping[Group, Sequence[Claim]]) -> dict[Group, int]:
    return {name: sum(claim.wanted for claim in group) for name, group in groups.items()}


def share_cores(
    claims: Sequence[Claim], cores: int, credits: Mapping[Group, float], level: int = 0
) -> dict[int, int]:
    """Each job's cores for the next turn, by its number. `claims` is what `admit` has returned."""
    if level == _LEVELS:
        return {claims[0].job: cores}
    groups = _groups(claims, level)
    wanted = _wanted_cores(groups)
    fair = _fill(cores, groups, wanted)
    trials = {name: sum(claim.on_trial for claim in group) for name, group in groups.items()}
    granted = dict.fromkeys(groups, 0)

    def rank(name: Group) -> tuple[int, float]:
        credit = credits.get(name, 0.0) - granted[name] * TURN
        owed = credit + fair[name] * TURN
        if credit >= OVERDUE:
            return 0, -owed
        if granted[name] < trials[name]:
            return 1, granted[name]
        return 2, -owed

    for _ in range(min(cores, sum(wanted.values()))):
        granted[min((name for name in groups if granted[name] < wanted[name]), key=rank)] += 1
    shares: dict[int, int] = {}
    for name, group in groups.items():
        shares |= share_cores(group, granted[name], credits, level + 1)
    return shares


def charge(
    claims: Sequence[Claim],
    granted: Mapping[int, int],
    credits: Mapping[Group, float],
    seconds: float,
    level: int = 0,
) -> dict[Group, float]:
    """The credits after `seconds` with these cores. A group without a job here loses its credit."""
    if level == _LEVELS:
        return {}
    groups = _groups(claims, level)
    given = {name: sum(granted[claim.job] for claim in group) for name, group in groups.items()}
    fair = _fill(sum(given.values()), groups, _wanted_cores(groups))
    later = {}
    for name, group in groups.items():
        credit = credits.get(name, 0.0) + (fair[name] - given[name]) * seconds
        later[name] = max(-2 * OVERDUE, min(2 * OVERDUE, credit))
        later |= charge(group, granted, credits, seconds, level + 1)
    return later


def share_memory(claims: Sequence[Claim], memory: int, level: int = 0) -> dict[int, int]:
    """Each job's limit: what it would get if it wanted all, and the others only what they use.

    So a job may borrow what others leave, and is never pushed below its fair share.
    """
    if level == _LEVELS:
        return {claims[0].job: max(1, min(memory, claims[0].memory))}
    groups = _groups(claims, level)
    used = {name: sum(claim.used_memory for claim in group) for name, group in groups.items()}
    limits: dict[int, int] = {}
    for name, group in groups.items():
        most = _fill(memory, groups, used | {name: memory})[name]
        limits |= share_memory(group, round(most), level + 1)
    return limits
