"""A task as flat arrays, for kernels.

An *operator* makes literals true once all the literals that it needs are. Each action is one, under
its own number. So is each conditional effect, and each way to settle a gate. The constants are the
two literals after those of the gates. List `i` of `xs` is `xs[x_start[i] : x_start[i + 1]]`.
"""

from array import array
from collections.abc import Iterable, Sequence
from random import Random
from typing import NamedTuple

from portfolio.trusted.compiled import Int32s, Int64s
from portfolio.trusted.literals import TRUE, literal_count, literals_of, opposite, true_nodes
from portfolio.trusted.task import Task

GATE = -1  # the owner of an operator that belongs to no action
BITS = 62  # atoms in a word of a state, so that no word is negative
MODULUS = 67  # The powers of two in a word all leave different remainders.


class Tables(NamedTuple):
    atoms: int
    nodes: int
    actions: int
    operators: int
    first_gate: int  # the operator that makes it true; those of the other gates follow
    words: int  # of a state
    owner: Int32s
    need_start: Int32s
    needs: Int32s  # An effect's condition comes first.
    make_start: Int32s
    makes: Int32s
    user_start: Int32s
    users: Int32s  # for each literal, the operators that need it
    maker_start: Int32s
    makers: Int32s  # for each literal, the operators that make it
    watcher_start: Int32s
    watchers: Int32s  # for each atom, actions to try if it is true; then those to try always
    effect_start: Int32s  # each action's effects are a run of operators
    keys: Int64s  # A state's hash is the exclusive or of those of its atoms.
    places: Int32s  # of a word's only bit, by its remainder


def size_of(task: Task) -> int:
    """About how many literals the operators have."""
    size = 2 * len(task.atoms) + 4 * sum(map(len, task.gates))
    for action in task.actions:
        size += 2 + len(action.pre) + len(action.add) + len(action.delete)
        for effect in action.effects:
            size += 2 + len(action.pre) + len(effect.add) + len(effect.delete)
    return size


def coded(task: Task, literal: int) -> int:
    return literal % literal_count(len(task.atoms) + len(task.gates) + 1)


def tables_of(task: Task) -> Tables:
    nodes = len(task.atoms) + len(task.gates)
    owner, needs, makes = array("i"), array("i"), array("i")
    need_start, make_start = array("i", [0]), array("i", [0])
    always = (coded(task, TRUE),)

    def add(action: int, needed: Sequence[int], made: list[int]) -> None:
        owner.append(action)
        needs.extend(needed or always)
        need_start.append(len(needs))
        makes.fromlist(made)
        make_start.append(len(makes))

    for number, action in enumerate(task.actions):
        rest = () if action.condition == TRUE else (coded(task, action.condition),)
        add(number, action.pre + rest, literals_of(action.add, action.delete))
    effect_start = array("i", [len(owner)])
    for number, action in enumerate(task.actions):
        for effect in action.effects:
            if effect.add or effect.delete:
                own = needs[need_start[number] : need_start[number + 1]]
                add(
                    number, (coded(task, effect.when), *own), literals_of(effect.add, effect.delete)
                )
        effect_start.append(len(owner))
    for node, parts in enumerate(task.gates, len(task.atoms)):
        add(GATE, [coded(task, part) for part in parts], literals_of((node,)))
    for node, parts in enumerate(task.gates, len(task.atoms)):
        for part in parts:
            add(GATE, (coded(task, opposite(part)),), literals_of((), (node,)))
    users = _inverse(need_start, needs, literal_count(nodes + 1))
    random = Random(0)
    places = {(1 << place) % MODULUS: place for place in range(BITS)}
    return Tables(
        len(task.atoms),
        nodes,
        len(task.actions),
        len(owner),
        effect_start[-1],
        len(task.atoms) // BITS + 1,
        memoryview(owner),
        memoryview(need_start),
        memoryview(needs),
        memoryview(make_start),
        memoryview(makes),
        *users,
        *_inverse(make_start, makes, literal_count(nodes + 1)),
        *_flat(_watchers(task, users[0])),
        memoryview(effect_start),
        memoryview(array("q", [random.getrandbits(BITS) for _ in task.atoms])),
        memoryview(array("i", [places.get(rest, 0) for rest in range(MODULUS)])),
    )


def _watchers(task: Task, user_start: Int32s) -> list["array[int]"]:
    """An action waits for an atom that is false at first, and that few others need."""
    atoms = range(len(task.atoms))
    rank = [
        (atom in task.init, user_start[literal + 1] - user_start[literal])
        for atom, literal in zip(atoms, literals_of(atoms))
    ]
    lists = [array("i") for _ in range(len(atoms) + 1)]
    for number, action in enumerate(task.actions):
        lists[min(true_nodes(action.pre), key=rank.__getitem__, default=-1)].append(number)
    return lists


def _inverse(start: Sequence[int], items: Sequence[int], count: int) -> tuple[Int32s, Int32s]:
    lists = [array("i") for _ in range(count)]
    for number in range(len(start) - 1):
        for item in items[start[number] : start[number + 1]]:
            lists[item].append(number)
    return _flat(lists)


def _flat(lists: Iterable["array[int]"]) -> tuple[Int32s, Int32s]:
    start, items = array("i", [0]), array("i")
    for own in lists:
        items += own
        start.append(len(items))
    return memoryview(start), memoryview(items)
