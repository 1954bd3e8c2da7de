"""What is true of every plan: which actions it can do without, and which states it can reach.

Any order of a step's actions is executable and ends in the same state, so induction over single
actions covers steps too.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.literals import (
    FALSE,
    is_positive,
    literal_count,
    literal_of,
    negative,
    node_of,
    opposite,
    positive,
)
from portfolio.trusted.task import Action, Effect, Task


def made(part: Action | Effect) -> list[int]:
    return [*map(positive, part.add), *map(negative, part.delete)]


def may_make(action: Action) -> list[int]:
    return made(action) + [literal for effect in action.effects for literal in made(effect)]


def relevant(task: Task) -> tuple[list[Action], set[int]]:
    """The actions that can make true a literal on which the goal depends, and those literals.

    Without the other actions each such literal is true at least as often, so a plan stays a plan.
    No new interference arises: both literals of each effect's condition count, so the same fire.
    """
    makers = defaultdict(list)
    for number, action in enumerate(task.actions):
        for literal in may_make(action):
            makers[literal].append(number)
    kept: set[int] = set()
    literals: set[int] = set()
    stack = list(task.goal)
    while stack:
        literal = stack.pop()
        if literal in literals or literal < 0:
            continue
        literals.add(literal)
        if (gate := node_of(literal) - len(task.atoms)) >= 0:
            stack += task.gates[gate] if is_positive(literal) else map(opposite, task.gates[gate])
        for number in set(makers[literal]) - kept:
            kept.add(number)
            action = task.actions[number]
            stack += (*action.pre, action.condition)
            stack += [x for effect in action.effects for x in (effect.when, opposite(effect.when))]
    return [task.actions[number] for number in sorted(kept)], literals


def atom_numbers(task: Task, names: Sequence[str]) -> list[int]:
    numbers = {name: atom for atom, name in enumerate(task.atoms)}
    for name in names:
        require(name in numbers, f"it is for another task: this one never reaches {name!r:.200}")
    require(len(set(names)) == len(names), "it defines an atom twice")
    return [numbers[name] for name in names]


class Mutexes:
    """Pairs of literals, proved never to hold together, and the actions that this leaves.

    Sets of literals are numbered as in the certificate: its atoms first, then all other nodes.
    """

    def __init__(self, task: Task, names: Sequence[str], claimed: list[int]) -> None:
        listed = atom_numbers(task, names)
        nodes = listed + sorted(set(range(len(task.atoms) + len(task.gates))) - set(listed))
        #: The place of each of the task's literals in a set.
        self.bit = bit = {
            sign(n): sign(place) for place, n in enumerate(nodes) for sign in (positive, negative)
        }
        size = literal_count(len(listed))
        fits = len(claimed) == size and all(0 <= x < 1 << size for x in claimed)
        require(fits, "its mutexes do not match its atoms")
        symmetric = all(claimed[y] >> x & 1 for x in range(size) for y in members(claimed[x]))
        require(symmetric, "its mutexes are not symmetric")
        self._sets = sets = {x: claimed[bit[x]] if bit[x] < size else 0 for x in bit}
        start = [literal_of(atom, atom in task.init) for atom in listed]
        require(not self.rule_out(start), "the initial state breaks one of its mutexes")
        self.actions = [action for action in relevant(task)[0] if not self.rule_out(action.pre)]
        for action in self.actions:
            # Each part that can fire: what holds before it, and what surely holds afterwards.
            parts = [(action.pre, made(action))]
            for effect in action.effects:
                if not self.rule_out(before := action.pre + task.implied(effect.when)):
                    parts.append((before, made(effect)))
            new = self.set_of(literal for _, after in parts for literal in after)
            for before, after in parts:
                false = self.against(before) | self.set_of(map(opposite, after + made(action)))
                false ^= false & new
                if any(sets[literal] | false != false for literal in after):
                    require(False, f"{action.name} breaks one of its mutexes")

    def set_of(self, literals: Iterable[int]) -> int:
        return mask([self.bit[literal] for literal in literals])

    def against(self, literals: Iterable[int]) -> int:
        """The literals that are false whenever all of these are true."""
        false = 0
        for literal in literals:
            false |= self._sets[literal] | 1 << opposite(self.bit[literal])
        return false

    def rule_out(self, literals: Sequence[int]) -> bool:
        return FALSE in literals or bool(self.against(literals) & self.set_of(literals))
