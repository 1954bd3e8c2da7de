"""A task as flat arrays, for kernels.

An *operator* makes literals true once all the literals that it needs are. Each action is one, under
its own number. So is each conditional effect, and each way to settle a gate. The constants are the
two literals after those of the gates.
"""

from array import array
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from portfolio.kernels.bits import BITS, words_for
from portfolio.kernels.rows import Rows, int64s, split, transposed
from portfolio.kernels.successors import precondition_tree
from portfolio.trusted.compiled import Int32s, Int64s
from portfolio.trusted.literals import TRUE, literal_count, literals_of, opposite
from portfolio.trusted.task import Action, Task

GATE = -1  # the owner of an operator that belongs to no action


class Tables(NamedTuple):
    atoms: int
    nodes: int
    actions: int
    operators: int
    first_gate: int  # the operator that makes it true; those of the other gates follow
    words: int  # of a state
    owner: Int32s
    needs: Rows  # An action's condition comes last, and an effect's first.
    makes: Rows
    users: Rows  # for each literal, the operators that need it
    makers: Rows  # for each literal, the operators that make it
    tree: Int64s  # This and the next are the successor generator's.
    tree_needs: Rows
    effect_start: Int32s  # each action's effects are a run of operators
    keys: Int64s  # A state's hash is the exclusive or of those of its atoms.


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
    need_counts, make_counts = array("i"), array("i")
    always = (coded(task, TRUE),)

    def add(action: int, needed: Sequence[int], made: list[int]) -> None:
        owner.append(action)
        needs.extend(needed or always)
        need_counts.append(len(needed or always))
        makes.fromlist(made)
        make_counts.append(len(made))

    def needs_of(action: Action) -> tuple[int, ...]:
        rest = () if action.condition == TRUE else (coded(task, action.condition),)
        return action.pre + rest or always

    for number, action in enumerate(task.actions):
        add(number, needs_of(action), literals_of(action.add, action.delete))
    effect_start = array("i", [len(owner)])
    for number, action in enumerate(task.actions):
        for effect in action.effects:
            if effect.add or effect.delete:
                needed = coded(task, effect.when), *needs_of(action)
                add(number, needed, literals_of(effect.add, effect.delete))
        effect_start.append(len(owner))
    for node, parts in enumerate(task.gates, len(task.atoms)):
        add(GATE, [coded(task, part) for part in parts], literals_of((node,)))
    for node, parts in enumerate(task.gates, len(task.atoms)):
        for part in parts:
            add(GATE, (coded(task, opposite(part)),), literals_of((), (node,)))
    need_rows = split(memoryview(needs), need_counts)
    make_rows = split(memoryview(makes), make_counts)
    random = Random(0)
    return Tables(
        len(task.atoms),
        nodes,
        len(task.actions),
        len(owner),
        effect_start[-1],
        words_for(len(task.atoms)),
        memoryview(owner),
        need_rows,
        make_rows,
        transposed(need_rows, literal_count(nodes + 1)),
        transposed(make_rows, literal_count(nodes + 1)),
        *precondition_tree(task),
        memoryview(effect_start),
        int64s(random.getrandbits(BITS) for _ in task.atoms),
    )
