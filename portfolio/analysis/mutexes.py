"""Pairs of literals that no reachable state makes true: the fixpoint of h².

A step ends where some order of its actions does, so pairs that single actions cannot reach are
out of reach under every semantics.
"""

from portfolio.bits import mask, members
from portfolio.task import Action, Task


def find_mutexes(task: Task) -> tuple[list[int], tuple[Action, ...]]:
    """Each literal's set of mutexes, and the actions whose preconditions can hold together."""
    count = len(task.atoms)
    negated = {x >> 1 for action in task.actions for x in action.pre if x & 1}
    negated.update(x >> 1 for x in task.goal if x & 1 and 0 <= x < 2 * count)
    tracked = [2 * atom for atom in range(count)] + [2 * atom + 1 for atom in negated]
    start = [x for x in tracked if (x >> 1 in task.init) != x & 1]
    waiting: list[list[int]] = [[] for _ in range(2 * count)]
    for number, action in enumerate(task.actions):
        for literal in action.pre:
            waiting[literal].append(number)
    missing = [len(action.pre) for action in task.actions]
    # Actions join as their preconditions are reached, which is also the best order to try them in.
    queue = [number for number, needs in enumerate(missing) if not needs]

    def reach(literal: int) -> None:
        for number in waiting[literal]:
            missing[number] -= 1
            if not missing[number]:
                queue.append(number)

    for literal in start:
        reach(literal)
    reached = mask(start)
    seen = set(start)
    mutex = [0] * (2 * count)  # among the literals reached so far
    changes = [_changes(action, negated) for action in task.actions]
    alive = [False] * len(task.actions)
    changed = True
    while changed:
        changed = False
        for number in queue:
            pre, made, made_set, lost_set = changes[number]
            absent = 0
            for literal in pre:
                absent |= mutex[literal]
            if not alive[number]:
                if absent & mask(pre):
                    continue
                alive[number] = True
                for literal in made:
                    if literal not in seen:
                        seen.add(literal)
                        bit = 1 << literal
                        mutex[literal] = (absent | lost_set) & reached & ~made_set
                        for other in members(mutex[literal]):
                            mutex[other] |= bit
                        reached |= bit
                        reach(literal)
                        changed = True
            absent |= lost_set
            absent ^= absent & made_set
            for literal in made:
                still = mutex[literal] & absent
                if still != mutex[literal]:
                    bit = 1 << literal
                    for other in members(mutex[literal] ^ still):
                        mutex[other] ^= bit
                    mutex[literal] = still
                    changed = True
    for literal in tracked:
        if literal not in seen:
            mutex[literal] = 1 << literal
    return mutex, tuple(task.actions[number] for number in queue if alive[number])


def _changes(action: Action, negated: set[int]) -> tuple[tuple[int, ...], list[int], int, int]:
    """Its `pre`, the literals it may make true (as a list and a set), and those it surely ends."""
    add, delete = action.add, action.delete
    lost = [2 * atom for atom in delete]
    if negated:
        lost += [2 * atom + 1 for atom in add if atom in negated]
    for effect in action.effects:
        add += effect.add
        delete += effect.delete
    made = [2 * atom for atom in add]
    if negated:
        made += [2 * atom + 1 for atom in delete if atom in negated]
    return action.pre, made, mask(made), mask(lost)
