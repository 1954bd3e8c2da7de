"""No plan exists, since some states hold the initial one and all successors, but no goal."""

import re

from portfolio.trusted.bits import mask, members
from portfolio.trusted.certificate.rejection import require
from portfolio.trusted.certificate.schema import HEXADECIMAL, list_of, text
from portfolio.trusted.literals import is_positive, node_of
from portfolio.trusted.task import Action, Effect, Task
from portfolio.trusted.verify.invariant import atom_numbers, relevant
from portfolio.trusted.verify.proofs import Evidence

FIELDS = {"atoms": list_of(text)}
_LINE = re.compile(f"({HEXADECIMAL})\r?\n?".encode())


def check(task: Task, evidence: Evidence) -> None:
    listed = atom_numbers(task, evidence.head["atoms"])
    states = {_state(line, listed) for line in evidence.data}
    actions, literals = relevant(task)
    # An atom that is not listed keeps its first value, or else nothing depends on it.
    constant = mask({x for x in map(node_of, literals) if x < len(task.atoms)} - set(listed))
    shown, assumed = mask(listed), mask(task.init - set(listed))
    require(mask(task.init) & shown in states, "its states leave out the initial one")
    tests = [
        (mask([*map(node_of, a.pre)]), mask([*map(node_of, filter(is_positive, a.pre))]), a)
        for a in actions
    ]
    for number, state in enumerate(states):
        if not number % 4096:
            evidence.means.progress("checking the states", number / len(states))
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


def _state(line: bytes, listed: list[int]) -> int:
    require(_LINE.fullmatch(line), "one of its states is not a hexadecimal number")
    bits = int(line, 16)
    require(bits.bit_length() <= len(listed), "one of its states has an atom that it does not name")
    return mask([listed[place] for place in members(bits)])
