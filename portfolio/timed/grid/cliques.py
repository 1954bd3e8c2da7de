"""Cover the mutexes that matter most with few clauses."""

from collections import defaultdict
from collections.abc import Iterator

from portfolio.trusted.bits import mask, members
from portfolio.trusted.timed_task import TimedTask


def cover(task: TimedTask, mutexes: list[int]) -> Iterator[list[list[int]]]:
    """Lists of groups of items. No two groups of a list have items that hold together."""
    atoms = len(task.atoms)
    live = mask([item for item, others in enumerate(mutexes) if not others >> item & 1])
    left = [others & live & (1 << atoms) - 1 for others in mutexes[:atoms]]
    for clique in _cliques(task, mutexes, live):
        yield [[item] for item in members(clique)]
        for atom in members(clique & (1 << atoms) - 1):
            left[atom] &= ~clique
    alike: dict[int, list[int]] = defaultdict(list)
    for atom in members(live & (1 << atoms) - 1):
        if others := left[atom] >> atom << atom:
            alike[others].append(atom)
    for others, group in alike.items():
        yield [group, members(others)]


def _cliques(task: TimedTask, mutexes: list[int], live: int) -> Iterator[int]:
    """Sets that act as variables: they grow along the changes that events make."""
    links: list[list[int]] = [[] for _ in mutexes]

    def link(olds: int, news: int) -> None:
        for old in members(olds & live):
            for new in members(news & live & mutexes[old]):
                links[old].append(new)
                links[new].append(old)

    for place, activity in enumerate(task.activities, len(task.atoms)):
        start, end, runs = activity.start, activity.end, 1 << place
        link(start.always.delete, start.always.add | runs * bool(end))
        if end:
            link(end.always.delete | runs, end.always.add)
    done = [0] * len(mutexes)  # what shares a set with each item
    for seed in range(len(task.atoms)):
        for _ in range(2):
            fresh = [item for item in links[seed] if not done[seed] >> item & 1]
            if not fresh:
                break
            found, common = [seed, fresh[0]], mutexes[seed] & mutexes[fresh[0]]
            for item in found:
                for other in links[item]:
                    if common >> other & 1:
                        found.append(other)
                        common &= mutexes[other]
            clique = mask(found)
            for item in found:
                done[item] |= clique
            yield clique
