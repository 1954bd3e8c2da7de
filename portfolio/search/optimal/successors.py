"""Kernel code that lists the states after a state's steps.

Two sorts of step are left out, since another leads to a state that is no worse: those with an
action that makes no wanted literal true, and those to which a *harmless* action could be added,
which is one that makes no wanted literal false. A state with just one action left is *forced*.
"""

from typing import NamedTuple

from portfolio.kernels.bits import all_hold, holds
from portfolio.kernels.rows import Rows
from portfolio.kernels.successors import find_applicable
from portfolio.trusted.compiled import Int32s, Int64s
from portfolio.trusted.literals import is_positive, node_of

MOST_CHOICES = 2048  # actions that apply in one state, unless steps are sequential
GAINS, LOSES = 1, 2  # what a change does to the wanted literals
EXTRA = 2  # words after each state in `Scratch.out`, for its user
# Tallies: a count of inner iterations, which stands in for time, and two of states.
EFFORT, EXAMINED, NARROW = range(3)


class Space(NamedTuple):
    """Literals are over the places of bits. A *part* is an action or one of its effects."""

    words: int
    parallel: int
    gate_count: int
    gates: Rows  # a place, then the inputs
    tree: Int64s
    needs: Rows  # by action
    parts: Int32s  # each action's first
    when: Int32s  # of each part
    changes: Rows  # by part: four times a literal, with `GAINS` and `LOSES`
    claims: Rows  # by part; two that differ just in the last bit clash
    goal_bits: Int64s  # the atoms that the goal wants true, then those that it wants false
    goal: Rows  # just one


class Scratch(NamedTuple):
    """A *choice* is a place in `order`. Sets of choices have 32 in each word."""

    now: Int64s  # the state, then its gates
    nodes: Int32s
    applicable: Int32s
    order: Int32s  # places in `applicable`, the harmless last
    starts: Int32s  # where each of those has its literals in `made`
    made: Int32s  # that do not hold yet
    claimants: Int64s
    clashes: Int64s
    # For each size of the step in hand:
    options: Int64s  # later choices that may join it
    spare: Int64s  # harmless choices that may join it
    results: Int64s
    chosen: Int32s  # -1 follows the last, if the listing was cut short
    out: Int64s
    tallies: Int64s


def is_goal(space: Space, scratch: Scratch) -> bool:
    """Of the state in `now`, whose gates it sets."""
    gates, now = space.gates, scratch.now
    for gate in range(space.gate_count):
        place = gates[gates[gate]]
        if all_hold(now, gates, gates[gate] + 1, gates[gate + 1]):
            now[place >> 6] |= 1 << (place & 63)
        else:
            now[place >> 6] &= ~(1 << (place & 63))
    scratch.tallies[EFFORT] += 4 * space.gate_count
    return all_hold(now, space.goal, space.goal[0], space.goal[1])


def follow(space: Space, scratch: Scratch, at: int, most: int) -> int:
    """Move the state in `out` on while it is forced and no goal, by at most so many steps.

    Returns their number, or its complement if they lead to a dead end.
    """
    for word in range(space.words):
        scratch.now[word] = scratch.out[at + word]
    steps = 0
    while steps < most and not is_goal(space, scratch):
        count, _ = _choices(space, scratch)
        if count == 0:
            return ~steps
        if count > 1:
            break
        _apply(scratch, 0, scratch.now, 0)
        steps += 1
    for word in range(space.words if steps else 0):
        scratch.out[at + word] = scratch.now[word]
    return steps


def list_successors(space: Space, scratch: Scratch, at: int, room: int) -> int:
    """Write the successors of `now` to `out`. Returns their number, or -1 if they do not fit."""
    words, results, chosen, out = space.words, scratch.results, scratch.chosen, scratch.out
    options, spare, clashes = scratch.options, scratch.spare, scratch.clashes
    count, harmful = _choices(space, scratch)
    width = (count + 31) >> 5 if space.parallel and count > 1 else 0
    if width and count > MOST_CHOICES:
        return -1
    if width:
        _find_clashes(space, scratch, count, harmful, width)
        for word in range(width):
            options[word] = spare[word] = 0
        for choice in range(count):
            options[choice >> 5] |= 1 << (choice & 31)
            spare[choice >> 5] |= (choice >= harmful) << (choice & 31)
    for word in range(words):
        results[word] = scratch.now[word]
    size = choice = listed = tried = 0
    while size or choice < count:
        if choice == count:
            size -= 1
            choice = chosen[size] + 1
            continue
        here = size * width
        if width and not options[here + (choice >> 5)] >> (choice & 31) & 1:
            choice += 1
            continue
        tried += 1
        chosen[size] = choice
        more = addable = rivals = 0
        if width:
            options[here + (choice >> 5)] ^= 1 << (choice & 31)
        for word in range(width):
            clash = clashes[choice * width + word]
            rivals |= options[here + word] & clash
            options[here + width + word] = options[here + word] & ~clash
            spare[here + width + word] = spare[here + word] & ~clash
            more |= options[here + width + word]
            addable |= spare[here + width + word]
        if choice >= harmful and not rivals:  # It could be added to every step without it.
            for word in range(width):
                options[here + word] = 0
        own = at + listed * (words + EXTRA)
        for word in range(words):
            out[own + word] = results[size * words + word]
        _apply(scratch, choice, out, own)
        listed += not addable
        if listed > room or tried > 1 << 22:
            chosen[size + 1] = -1
            return -1
        if more:
            size += 1
            for word in range(words):
                results[size * words + word] = out[own + word]
        choice += 1
    scratch.tallies[EFFORT] += tried * (6 + words // 2 + width)
    return listed


def _apply(scratch: Scratch, choice: int, state: Int64s, at: int) -> None:
    slot = scratch.order[choice]
    for index in range(scratch.starts[slot], scratch.starts[slot + 1]):
        place = node_of(scratch.made[index])
        others = state[at + (place >> 6)] & ~(1 << (place & 63))
        state[at + (place >> 6)] = others | is_positive(scratch.made[index]) << (place & 63)


def _choices(space: Space, scratch: Scratch) -> tuple[int, int]:
    """List in `order` the *choices*: the actions that apply and make a wanted literal true.

    Returns their number, and that of the first ones, which also make a wanted literal false.
    """
    now, order, tallies = scratch.now, scratch.order, scratch.tallies
    found = find_applicable(
        space.tree, space.needs, now, scratch.nodes, scratch.applicable, tallies
    )
    harmful = harmless = top = effort = 0
    for slot in range(found):
        action, scratch.starts[slot], does = scratch.applicable[slot], top, 0
        for part in range(space.parts[action], space.parts[action + 1]):
            effort += 6
            if holds(now, space.when[part]):
                for index in range(space.changes[part], space.changes[part + 1]):
                    scratch.made[top] = space.changes[index] >> 2
                    new = 1 - holds(now, scratch.made[top])
                    does |= space.changes[index] & new * (GAINS | LOSES)
                    top += new
        if does == GAINS | LOSES:
            order[harmful] = slot
            harmful += 1
        elif does == GAINS:
            harmless += 1
            order[found - harmless] = slot
    scratch.starts[found] = top
    for index in range(harmless):
        order[harmful + index] = order[found - harmless + index]
    tallies[EFFORT] += effort + top
    tallies[EXAMINED] += 1
    tallies[NARROW] += harmful + harmless <= 1
    return harmful + harmless, harmful


def _find_clashes(space: Space, scratch: Scratch, count: int, harmful: int, width: int) -> None:
    """Each choice gets itself, and those of its rivals that are later or harmless.

    Three passes: enter the harmless under their claims, enter all from the last, and clean up.
    """
    claimants, clashes = scratch.claimants, scratch.clashes
    for phase in range(3):
        for choice in range(count - 1, harmful - 1 if phase == 0 else -1, -1):
            action, bit = scratch.applicable[scratch.order[choice]], 1 << (choice & 31)
            for word in range(width if phase == 1 else 0):
                clashes[choice * width + word] = bit if word == choice >> 5 else 0
            for part in range(space.parts[action], space.parts[action + 1]):
                if not holds(scratch.now, space.when[part]):
                    continue
                for index in range(space.claims[part], space.claims[part + 1]):
                    claim = space.claims[index]
                    own = claim * width + (choice >> 5)
                    claimants[own] = 0 if phase == 2 else claimants[own] | bit
                    for word in range(width if phase == 1 else 0):
                        clashes[choice * width + word] |= claimants[(claim ^ 1) * width + word]
    scratch.tallies[EFFORT] += count * (20 + 6 * width)
