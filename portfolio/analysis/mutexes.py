"""Pairs of literals that no reachable state makes true: the fixpoint of h².

A step ends where some order of its actions does, so pairs that single actions cannot reach are
out of reach under every semantics.
"""

from itertools import chain

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import false_nodes, is_positive, literals_of
from portfolio.trusted.task import Action, Task

#: A part's `pre`, the literals that it makes true, and the set of those that it surely ends.
_Rule = tuple[tuple[int, ...], list[int], int]


def find_mutexes(task: Task) -> tuple[list[int], tuple[Action, ...]]:
    """Each literal's set of mutexes, and the actions whose preconditions can hold together."""
    count = len(task.atoms)
    negated = set(false_nodes(chain.from_iterable(action.pre for action in task.actions)))
    negated.update(atom for atom in false_nodes(task.goal) if 0 <= atom < count)
    tracked = literals_of(range(count), negated)
    start = literals_of(sorted(task.init), [atom for atom in negated if atom not in task.init])
    effects, beside = _effects_as_actions(task, negated)
    parts = [*task.actions, *effects]
    waiting: list[list[int]] = [[] for _ in task.literals]
    for number, action in enumerate(parts):
        for literal in action.pre:
            waiting[literal].append(number)
    missing = [len(action.pre) for action in parts]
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
    mutex = [0] * len(task.literals)  # among the literals reached so far
    rules: dict[int, _Rule] = {}  # of the actions that can run
    moved: set[int] = set()  # literals whose sets have lost a member

    def thin(literal: int, absent: int) -> None:
        """The literal has been seen with all that is not `absent`."""
        bit, gone = 1 << literal, members(mutex[literal] & ~absent)
        for other in gone:
            mutex[other] ^= bit
        mutex[literal] &= absent
        moved.update(gone, (literal,))

    def start_running(number: int) -> None:
        nonlocal reached
        action = parts[number]
        absent = needed = 0
        for literal in action.pre:
            absent |= mutex[literal]
            needed |= 1 << literal
        if absent & needed:
            return
        made, lost = _changes(action, negated)
        also_made, also_lost = beside.get(number, (0, 0))
        rules[number] = action.pre, made, lost | also_lost
        absent |= lost
        if also_made:
            absent = (absent | also_lost) & ~also_made
        for literal in made if len(made) > 1 else ():
            if absent >> literal & 1:
                absent ^= 1 << literal
        for literal in made:
            if literal not in seen:
                seen.add(literal)
                bit = 1 << literal
                mutex[literal] = absent & reached
                for other in members(mutex[literal]):
                    mutex[other] |= bit
                reached |= bit
                reach(literal)
            elif mutex[literal] & absent != mutex[literal]:
                thin(literal, absent)

    pending = queue
    while pending:
        before = reached
        for number in pending:
            if (rule := rules.get(number)) is None:
                start_running(number)
                continue
            pre, made, absent = rule
            for literal in pre:
                absent |= mutex[literal]
            for literal in made:
                if mutex[literal] & absent != mutex[literal]:
                    thin(literal, absent)
        # An action has more to give only if a literal is new, or a precondition has fewer mutexes.
        if reached != before:
            pending = queue
        else:
            touched = set(chain.from_iterable(waiting[literal] for literal in moved))
            pending = list(filter(touched.__contains__, queue))
        moved.clear()
    for literal in tracked:
        if literal not in seen:
            mutex[literal] = 1 << literal
    running = (number for number in queue if number in rules and number < len(task.actions))
    return mutex, tuple(parts[number] for number in running)


def _effects_as_actions(
    task: Task, negated: set[int]
) -> tuple[list[Action], dict[int, tuple[int, int]]]:
    """An action for each conditional effect, numbered after the task's own.

    For these and their owners, the sets of literals that the owner may make, and surely ends.
    """
    effects: list[Action] = []
    beside, negations = {}, set(literals_of((), negated))
    for number, action in enumerate(task.actions):
        if not action.effects:
            continue
        made, lost = _changes(action, negated)
        first = len(task.actions) + len(effects)
        for effect in action.effects:
            if effect.add or effect.delete:
                known = (x for x in task.implied(effect.when) if is_positive(x) or x in negations)
                effects.append(Action("", tuple({*action.pre, *known}), effect.add, effect.delete))
                made += _changes(effects[-1], negated)[0]
        numbers = [number, *range(first, len(task.actions) + len(effects))]
        beside.update(dict.fromkeys(numbers, (mask(made), lost)))
    return effects, beside


def _changes(action: Action, negated: set[int]) -> tuple[list[int], int]:
    add, delete, lost = action.add, action.delete, 0
    for atom in delete:
        lost |= 1 << 2 * atom  # a hot loop, so its literals are inline
    for atom in negated.intersection(add) if negated else ():
        lost |= 2 << 2 * atom
    return literals_of(add, [atom for atom in delete if atom in negated] if negated else ()), lost
