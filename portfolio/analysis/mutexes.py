"""Pairs of literals that no reachable state makes true: the fixpoint of h².

A step ends where some order of its actions does, so pairs that single actions cannot reach are
out of reach under every semantics. `bulk` takes the same turns in machine code.
"""

from collections.abc import Callable
from itertools import chain
from operator import attrgetter

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import false_nodes, is_positive, literals_of, node_of
from portfolio.trusted.task import Action, Task

_Numbers = tuple[int, ...]
#: A part's `pre`, the literals that it makes true, and those that it surely ends.
_Rule = tuple[_Numbers, _Numbers, _Numbers]
#: The last two of those, for its adds and deletes.
_Changer = Callable[[_Numbers, _Numbers], tuple[_Numbers, _Numbers]]


def find_mutexes(task: Task) -> tuple[list[int], tuple[Action, ...]]:
    """Each literal's set of mutexes, and the actions whose preconditions can hold together."""
    count = len(task.atoms)
    negated = negated_atoms(task)
    tracked, start = tracked_literals(task, negated)
    # Until the end, sets hold places in `tracked` and not literals, which makes them half as long.
    places = {literal: place for place, literal in enumerate(tracked)}
    changes = _changer(task, negated)
    effects, beside = _effect_parts(task, negated, changes, places)
    parts = [*task.actions, *effects]
    waiting: list[list[int]] = [[] for _ in task.literals]
    for number, action in enumerate(parts):
        for literal in action.pre:
            waiting[literal].append(number)
    missing = [len(action.pre) for action in parts]
    # Actions join as their preconditions are reached, which is also the best order to try them in.
    queue = [number for number, needs in enumerate(missing) if not needs]
    bits = [0] * len(task.literals)  # of each literal that is reached

    def reach(literal: int) -> None:
        bits[literal] = 1 << places[literal]
        for number in waiting[literal]:
            missing[number] -= 1
            if not missing[number]:
                queue.append(number)

    for literal in start:
        reach(literal)
    reached = mask([places[literal] for literal in start])
    seen = set(start)
    mutex = [0] * len(task.literals)  # among the literals reached so far
    rules: list[_Rule | None] = [None] * len(parts)  # of the actions that can run
    blocked: dict[int, tuple[int, int]] = {}  # of others: two preconditions that were mutex
    moved: set[int] = set()  # literals whose sets have lost a member

    def thin(literal: int, absent: int) -> None:
        """The literal has been seen with all that is not `absent`."""
        kept, bit = mutex[literal] & absent, bits[literal]
        gone = list(map(tracked.__getitem__, members(mutex[literal] ^ kept)))
        for other in gone:
            mutex[other] ^= bit
        mutex[literal] = kept
        moved.update(gone, (literal,))

    def start_running(number: int) -> None:
        nonlocal reached
        action = parts[number]
        absent = 0
        for literal in action.pre:
            absent |= mutex[literal]
        for literal in action.pre:
            if absent & bits[literal]:
                blocked[number] = next(x for x in action.pre if mutex[x] & bits[literal]), literal
                return
        made, lost = changes(action.add, action.delete)
        also_made, also_lost = beside.get(number, (0, ()))
        lost += also_lost
        rules[number] = action.pre, made, lost
        for literal in lost:
            absent |= bits[literal]
        if also_made:
            absent &= ~also_made
        for literal in made if len(made) > 1 else ():
            if absent & bits[literal]:
                absent ^= bits[literal]
        for literal in made:
            if literal not in seen:
                seen.add(literal)
                reach(literal)
                bit = bits[literal]
                mutex[literal] = absent & reached
                for place in members(mutex[literal]):
                    mutex[tracked[place]] |= bit
                reached |= bit
            elif mutex[literal] & absent != mutex[literal]:
                thin(literal, absent)

    pending = queue
    while pending:
        before = reached
        for number in pending:
            if (rule := rules[number]) is None:
                pair = blocked.get(number)
                if not pair or not mutex[pair[0]] & bits[pair[1]]:
                    start_running(number)
                continue
            pre, made, lost = rule
            absent = 0
            for literal in lost:
                absent |= bits[literal]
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
        mutex[literal] = spread(mutex[literal], tracked, count) if literal in seen else 1 << literal
    running = (number for number in queue if rules[number] and number < len(task.actions))
    return mutex, tuple(parts[number] for number in running)


def negated_atoms(task: Task) -> set[int]:
    """Those that a precondition or the goal needs false."""
    needed = set(task.goal).union(*map(attrgetter("pre"), task.actions))
    return {atom for atom in false_nodes(needed) if 0 <= atom < len(task.atoms)}


def tracked_literals(task: Task, negated: set[int]) -> tuple[list[int], list[int]]:
    """The literals whose pairs are sought, and those of them that hold at first."""
    tracked = literals_of(range(len(task.atoms)), sorted(negated))
    return tracked, literals_of(sorted(task.init), sorted(negated - task.init))


def effects_as_actions(task: Task, action: Action, negated: set[int]) -> list[Action]:
    """One for each conditional effect that changes an atom."""
    parts = []
    for effect in action.effects:
        if effect.add or effect.delete:
            known = [
                x for x in task.implied(effect.when) if is_positive(x) or node_of(x) in negated
            ]
            parts.append(Action("", tuple({*action.pre, *known}), effect.add, effect.delete))
    return parts


def spread(places: int, tracked: list[int], count: int) -> int:
    """The set of the literals at these places. The first `count` are the positive ones."""
    negative = [tracked[count + place] for place in members(places >> count)]
    # Binary digits, read in base 4, land on the even bits.
    return int(f"{places & (1 << count) - 1:b}", 4) | mask(negative)


def _effect_parts(
    task: Task, negated: set[int], changes: _Changer, places: dict[int, int]
) -> tuple[list[Action], dict[int, tuple[int, _Numbers]]]:
    """An action for each conditional effect, numbered after the task's own.

    For these and their owners, the set of literals that the owner may make, and those that it ends.
    """
    effects: list[Action] = []
    beside = {}
    for number, action in enumerate(task.actions):
        if not action.effects:
            continue
        made, lost = changes(action.add, action.delete)
        first = len(task.actions) + len(effects)
        for effect in effects_as_actions(task, action, negated):
            effects.append(effect)
            made += changes(effect.add, effect.delete)[0]
        numbers = [number, *range(first, len(task.actions) + len(effects))]
        beside.update(dict.fromkeys(numbers, (mask([places[x] for x in made]), lost)))
    return effects, beside


def _changer(task: Task, negated: set[int]) -> _Changer:
    """Its results share the numbers of the literals, as there is one for each action."""
    atoms = range(len(task.atoms))
    true, false = literals_of(atoms).__getitem__, literals_of((), atoms).__getitem__

    def changes(add: _Numbers, delete: _Numbers) -> tuple[_Numbers, _Numbers]:
        made, lost = tuple(map(true, add)), tuple(map(true, delete))
        if not negated.isdisjoint(delete):
            made += tuple([false(atom) for atom in delete if atom in negated])
        if not negated.isdisjoint(add):
            lost += tuple([false(atom) for atom in add if atom in negated])
        return made, lost

    return changes
