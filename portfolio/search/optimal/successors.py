"""Kernel code that lists the states after a state's steps.

Two sorts of step are left out, since another leads to a state that is no worse: those with an
action that makes no wanted literal true, and those to which a *harmless* action could be added,
which is one that makes no wanted literal false.
"""

from typing import NamedTuple

from portfolio.search.optimal.lookup import key_of
from portfolio.trusted.compiled import Int32s, Int64s
from portfolio.trusted.literals import is_positive, node_of

MOST_CHOICES = 2048  # actions that apply in one state, unless steps are sequential


class Space(NamedTuple):
    """Literals are over the places of bits. A *part* is an action or one of its effects."""

    words: int
    parallel: int
    gate_count: int
    gates: Int32s  # rows: a place, then the inputs
    tree: Int32s
    root_bits: Int64s  # the atoms at the roots of all subtrees but the first
    roots: Int32s  # by `key_of`
    parts: Int32s  # each action's first
    when: Int32s  # of each part
    changes: Int32s  # rows, by part
    uses: Int32s  # rows, by part
    spoils: Int32s  # rows, by part
    wanted: Int64s  # the atoms wanted true, then those wanted false
    goal_bits: Int64s  # the same for the goal
    goal: Int32s  # one row


class Scratch(NamedTuple):
    """A *choice* is a place in `order`. Sets of choices have 32 in each word."""

    now: Int64s  # the state, then its gates
    applicable: Int32s
    order: Int32s  # places in `applicable`, the harmless last
    flips: Int64s  # the bits that each applicable action changes
    users: Int64s
    spoilers: Int64s
    clashes: Int64s
    # For each size of the step in hand:
    options: Int64s  # later choices that may join it
    spare: Int64s  # harmless choices that may join it
    flipped: Int64s
    chosen: Int32s  # -1 follows the last, if the listing was cut short
    out: Int64s
    effort: Int64s  # a count of inner iterations, which stands in for time


def holds(words: Int64s, literal: int) -> bool:
    place = node_of(literal)
    return (words[place >> 6] >> (place & 63) & 1 == 1) == is_positive(literal)


def all_hold(words: Int64s, literals: Int32s, first: int, end: int) -> bool:
    while first < end and holds(words, literals[first]):
        first += 1
    return first == end


def set_gates(space: Space, scratch: Scratch) -> None:
    gates, now = space.gates, scratch.now
    for gate in range(space.gate_count):
        place = gates[gates[gate]]
        if all_hold(now, gates, gates[gate] + 1, gates[gate + 1]):
            now[place >> 6] |= 1 << (place & 63)
        else:
            now[place >> 6] &= ~(1 << (place & 63))
    scratch.effort[0] += 4 * space.gate_count


def list_successors(space: Space, scratch: Scratch, room: int) -> int:
    """Write the successors of `now` to `out`. Returns their number, or -1 if they do not fit."""
    words, now, flipped, chosen = space.words, scratch.now, scratch.flipped, scratch.chosen
    options, spare, clashes = scratch.options, scratch.spare, scratch.clashes
    count, harmful = _choices(space, scratch)
    width = (count + 31) >> 5 if space.parallel and count > 1 else 0
    if width and count > MOST_CHOICES:
        return -1
    if width:
        _find_clashes(space, scratch, count, width)
        for word in range(width):
            options[word] = spare[word] = 0
        for choice in range(count):
            options[choice >> 5] |= 1 << (choice & 31)
            spare[choice >> 5] |= (choice >= harmful) << (choice & 31)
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
        own = scratch.order[choice] * words
        for word in range(words):
            bits = flipped[size * words + word] | scratch.flips[own + word]
            flipped[(size + 1) * words + word] = bits
            scratch.out[listed * words + word] = now[word] ^ bits
        listed += not addable
        if listed > room or tried > 1 << 22:
            chosen[size + 1] = -1
            return -1
        size += more != 0
        choice += 1
    scratch.effort[0] += tried * (4 + words + width)
    return listed


def _choices(space: Space, scratch: Scratch) -> tuple[int, int]:
    """Fill `order`. Returns how many choices there are, and how many of them do harm."""
    words, now, tree, flips = space.words, scratch.now, space.tree, scratch.flips
    node = found = effort = bits = 0
    end, word = tree[1], -1
    while word < words:
        effort += 2
        if node == end:
            if bits:
                node = space.roots[key_of(word, bits & -bits)]
                end, bits = tree[node + 1], bits & bits - 1
            else:
                word += 1
                bits = now[word] & space.root_bits[word]
        elif holds(now, tree[node]):
            scratch.applicable[found] = tree[node + 2]
            found += tree[node + 2] >= 0
            node += 3
        else:
            node = tree[node + 1]
    harmful = harmless = 0
    for slot in range(found):
        action, own = scratch.applicable[slot], slot * words
        for word in range(words):
            flips[own + word] = 0
        for part in range(space.parts[action], space.parts[action + 1]):
            effort += 6
            if holds(now, space.when[part]):
                for index in range(space.changes[part], space.changes[part + 1]):
                    literal = space.changes[index]
                    place = node_of(literal)
                    flips[own + (place >> 6)] |= (not holds(now, literal)) << (place & 63)
        gain = loss = 0
        for word in range(words):
            rising, falling = flips[own + word] & ~now[word], flips[own + word] & now[word]
            gain |= rising & space.wanted[word] | falling & space.wanted[words + word]
            loss |= falling & space.wanted[word] | rising & space.wanted[words + word]
        if gain and loss:
            scratch.order[harmful] = slot
            harmful += 1
        elif gain:
            harmless += 1
            scratch.order[found - harmless] = slot
    for index in range(harmless):
        scratch.order[harmful + index] = scratch.order[found - harmless + index]
    scratch.effort[0] += effort + found * words
    return harmful + harmless, harmful


def _find_clashes(space: Space, scratch: Scratch, count: int, width: int) -> None:
    """Three passes: enter each choice under its literals, collect its rivals, and clean up."""
    for choice in range(count):
        for word in range(width):
            scratch.clashes[choice * width + word] = 0
        scratch.clashes[choice * width + (choice >> 5)] = 1 << (choice & 31)
    for phase in range(3):
        for choice in range(count):
            action = scratch.applicable[scratch.order[choice]]
            for part in range(space.parts[action], space.parts[action + 1]):
                if not holds(scratch.now, space.when[part]):
                    continue
                for side in range(2):
                    table = space.uses if side else space.spoils
                    own = scratch.users if side else scratch.spoilers
                    other = scratch.spoilers if side else scratch.users
                    for index in range(table[part], table[part + 1]):
                        row = table[index] * width
                        if phase == 0:
                            own[row + (choice >> 5)] |= 1 << (choice & 31)
                        elif phase == 1:
                            for word in range(width):
                                scratch.clashes[choice * width + word] |= other[row + word]
                        else:
                            own[row + (choice >> 5)] = 0
    scratch.effort[0] += count * (30 + 6 * width)
