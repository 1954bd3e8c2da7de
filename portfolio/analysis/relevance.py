"""Drop what cannot help to reach the goal.

A literal is relevant if the goal or a relevant action depends on it, and an action is relevant if
it can make a relevant literal true. Taking the other actions out of a plan leaves a plan, so the
makespan stays. An atom that nothing depends on is kept if two actions interfere on it
and on nothing else, as far as a quick look shows.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import chain
from operator import attrgetter
from typing import Any

from portfolio.trusted.literals import (
    FALSE,
    TRUE,
    false_nodes,
    is_positive,
    literal_count,
    literals_of,
    negative,
    node_of,
    opposite,
    positive,
    true_nodes,
)
from portfolio.trusted.task import Action, Effect, Task, make_action


def relevant_part(task: Task) -> Task:
    literals, actions = _closure(task)
    keep = set(map(node_of, literals))
    added = _union(actions, "add")
    removed = _union(actions, "delete") | _union(actions, "lock")
    if task.is_strips:
        # An atom that is always true, and that nothing locks, need not be mentioned.
        keep -= task.init - removed - set(false_nodes(literals))
        keep |= _own_clashes(actions, (added & removed) - keep, keep)
    else:
        for action in actions:
            keep.update(map(node_of, action.guards))
            for effect in action.effects:
                added.update(effect.add)
                removed.update(effect.delete, effect.lock)
        keep |= added & removed
    return _renumber(task._replace(actions=tuple(actions)), sorted(x for x in keep if x >= 0))


def _union(actions: list[Action], field: str) -> set[int]:
    return set(chain.from_iterable(map(attrgetter(field), actions)))


def _own_clashes(actions: list[Action], unread: set[int], kept: set[int]) -> set[int]:
    """Those of the unread atoms whose adders and deleters do not all clash on one kept atom."""
    if not unread:
        return set()
    users: dict[int, set[int]] = defaultdict(set)
    enders: dict[int, set[int]] = defaultdict(set)
    for number, action in enumerate(actions):
        # No action needs an unread atom, and only those that change one are asked about.
        if not (unread.isdisjoint(action.add) and unread.isdisjoint(action.delete + action.lock)):
            for atom in (*action.add, *true_nodes(action.pre)):
                users[atom].add(number)
            for atom in action.delete + action.lock:
                enders[atom].add(number)

    def mirrored(one: set[int], other: set[int]) -> bool:
        action = actions[min(one)]
        candidates = kept.intersection(action.delete + action.lock)
        return any(one <= enders[atom] and other <= users[atom] for atom in candidates)

    return {
        atom
        for atom in unread
        if not (mirrored(users[atom], enders[atom]) or mirrored(enders[atom], users[atom]))
    }


def _closure(task: Task) -> tuple[set[int], list[Action]]:
    """The relevant literals and actions."""
    makers: list[list[int]] = [[] for _ in task.literals]
    adders, deleters = (
        [makers[sign(x)] for x in range(len(task.atoms))] for sign in (positive, negative)
    )
    for number, action in enumerate(task.actions):
        for atom in action.add:
            adders[atom].append(number)
        for atom in action.delete:
            deleters[atom].append(number)
        for effect in action.effects:
            for literal in literals_of(effect.add, effect.delete):
                makers[literal].append(number)
    literals: set[int] = set()
    kept: set[int] = set()
    fresh = set(task.goal)
    while fresh:
        literals |= fresh
        wanted: set[int] = set()
        found: set[int] = set()
        for literal in fresh:
            if literal >= len(makers):
                inputs = task.inputs(literal)
                wanted.update(inputs if is_positive(literal) else map(opposite, inputs))
            elif literal >= 0:
                found.update(makers[literal])
        found -= kept
        kept |= found
        actions = list(map(task.actions.__getitem__, sorted(found)))
        wanted |= _union(actions, "pre")
        wanted.update(map(attrgetter("condition"), actions))
        for effect in chain.from_iterable(map(attrgetter("effects"), actions)):
            wanted.update((effect.when, opposite(effect.when)))
        fresh = wanted - literals
    return literals, [task.actions[number] for number in sorted(kept)]


def _renumber(task: Task, nodes: list[int]) -> Task:
    count = len(task.atoms)
    if len(nodes) == count + len(task.gates):
        return task
    new = {node: number for number, node in enumerate(nodes)}
    # The constants are the last two, and FALSE also stands for what is dropped.
    new_literal = [FALSE] * literal_count(count + len(task.gates)) + [TRUE, FALSE]
    for node, number in new.items():
        new_literal[2 * node], new_literal[2 * node + 1] = 2 * number, 2 * number + 1
    renamed = new_literal.__getitem__

    @cache  # Equal effects then share their memory.
    def atoms(old: Iterable[int]) -> tuple[int, ...]:
        return tuple([new[x] for x in old if x in new])

    def literals(old: Iterable[int]) -> tuple[int, ...]:
        return tuple([kept for x in old if (kept := new_literal[x]) != FALSE])

    def effect(e: Effect) -> Effect:
        when = new_literal[e.when]
        return Effect(when, atoms(e.add), atoms(e.delete), atoms(e.lock), literals(e.breaks))

    def column(field: str) -> Iterator[Any]:
        return map(attrgetter(field), task.actions)

    # Field by field, so that the loops over the many actions run in C.
    actions = zip(
        column("name"),
        map(tuple, map(partial(filter, FALSE.__ne__), map(partial(map, renamed), column("pre")))),
        *(map(atoms, column(field)) for field in ("add", "delete", "lock")),
        map(renamed, column("condition")),
        map(cache(literals), column("guards")),
        (effects and tuple(map(effect, effects)) for effects in column("effects")),
        column("ordinal"),
    )
    gates = [task.gates[node - count] for node in nodes if node >= count]
    return Task(
        tuple(task.atoms[node] for node in nodes if node < count),
        tuple([tuple(map(renamed, gate)) for gate in gates]),
        frozenset(atoms(task.init)),
        (FALSE,) if FALSE in task.goal else literals(task.goal),
        tuple(map(make_action, actions)),
        task.semantics,
    )
