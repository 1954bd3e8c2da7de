"""What is true of every plan: which actions it can do without, and which states it can reach.

Any order of a step's actions is executable and ends in the same state, so induction over single
actions covers steps too.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import FALSE
from portfolio.trusted.task import Action, Effect, Task
from portfolio.trusted.verify.rejection import require


def made(part: Action | Effect) -> list[int]:
    return [2 * atom for atom in part.add] + [2 * atom + 1 for atom in part.delete]


def may_make(action: Action) -> list[int]:
    return made(action) + [literal for effect in action.effects for literal in made(effect)]


def relevant(task: Task) -> tuple[list[Action], set[int]]:
    """The actions that can make true a literal on which the goal depends, and those literals.

    Without the other actions each such literal is true at least as often, so a plan stays a plan.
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
        if (gate := (literal >> 1) - len(task.atoms)) >= 0:
            stack += [part ^ (literal & 1) for part in task.gates[gate]]
        for number in set(makers[literal]) - kept:
            kept.add(number)
            action = task.actions[number]
            stack += (*action.pre, action.condition)
            stack += [effect.when ^ sign for effect in action.effects for sign in (0, 1)]
    return [task.actions[number] for number in sorted(kept)], literals


def atom_numbers(task: Task, names: Sequence[str]) -> list[int]:
    numbers = {name: atom for atom, name in enumerate(task.atoms)}
    for name in names:
        require(name in numbers, f"it is for another task: this one never reaches {name}")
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
        self.bit = bit = {2 * n + s: 2 * place + s for place, n in enumerate(nodes) for s in (0, 1)}
        size = 2 * len(listed)
        fits = len(claimed) == size and all(0 <= x < 1 << size for x in claimed)
        require(fits, "its mutexes do not match its atoms")
        symmetric = all(claimed[y] >> x & 1 for x in range(size) for y in members(claimed[x]))
        require(symmetric, "its mutexes are not symmetric")
        self._sets = sets = {x: claimed[bit[x]] if bit[x] < size else 0 for x in bit}
        start = [2 * atom + (atom not in task.init) for atom in listed]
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
                false = self.against(before) | self.set_of(x ^ 1 for x in after + made(action))
                false ^= false & new
                if any(sets[literal] | false != false for literal in after):
                    require(False, f"{action.name} breaks one of its mutexes")

    def set_of(self, literals: Iterable[int]) -> int:
        return mask([self.bit[literal] for literal in literals])

    def against(self, literals: Iterable[int]) -> int:
        """The literals that are false whenever all of these are true."""
        false = 0
        for literal in literals:
            false |= self._sets[literal] | 1 << (self.bit[literal] ^ 1)
        return false

    def rule_out(self, literals: Sequence[int]) -> bool:
        return FALSE in literals or bool(self.against(literals) & self.set_of(literals))


def check_states(task: Task, names: Sequence[str], listed_states: Iterable[int]) -> None:
    """The states, given over the named atoms, hold the initial one, no goal, and all successors."""
    listed = atom_numbers(task, names)
    actions, literals = relevant(task)
    fixed = {x >> 1 for x in literals if x >> 1 < len(task.atoms)} - set(listed)
    shown, assumed = mask(listed), mask(task.init - set(listed))
    states = {mask([listed[place] for place in members(state)]) for state in listed_states}
    require(mask(task.init) & shown in states, "its states leave out the initial one")
    tests = [
        (mask([x >> 1 for x in a.pre]), mask([x >> 1 for x in a.pre if not x & 1]), a)
        for a in actions
    ]
    constant = mask(fixed)
    for state in states:
        state |= assumed
        truth = task.truth(members(state))
        require(not all(truth[literal] for literal in task.goal), "one of its states is a goal")
        for action in [action for read, true, action in tests if state & read == true]:
            if truth[action.condition]:
                parts: list[Action | Effect] = [e for e in action.effects if truth[e.when]]
                after = state
                for part in [action, *parts]:
                    after = after & ~mask(part.delete) | mask(part.add)
                inside = after & shown in states and not (after ^ state) & constant
                require(inside, f"{action.name} leads out of its states")
