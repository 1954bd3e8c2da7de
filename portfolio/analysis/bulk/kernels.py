"""The loops of `mutexes` and `levels` over flat buffers. They take the same turns as those do."""

from typing import NamedTuple

from portfolio.kernels.rows import Rows
from portfolio.trusted.compiled import Bytes, Int32s, Int64s


class Parts(NamedTuple):
    """The actions, then their conditional effects."""

    size: int
    actions: int
    literals: int
    pre: Rows  # literals
    needers: Rows  # for each literal, the parts that have it in `pre`
    add: Rows  # atoms
    delete: Rows
    effects_at: Int32s  # for each action, the first part that is an effect of it
    owner: Int32s  # for each effect, its action


class Queue(NamedTuple):
    """Parts, in the order in which their preconditions are reached."""

    length: Int32s  # just that
    order: Int32s
    missing: Int32s  # for each part


class Pairs(NamedTuple):
    """A *row* is a set of the places of tracked literals, a bit for each."""

    width: int  # of a row, in bytes
    place: Int32s  # for each literal, or -1
    mutex: Bytes  # a row for each place, among the literals reached so far
    reached: Bytes  # a row
    absent: Bytes  # a row: what cannot hold after the part at hand
    mutex_words: Int64s  # the same memory as `mutex`, for work on whole rows
    absent_words: Int64s
    thinned: Int32s  # for each place, the last sweep in which its row lost a member
    stale: Bytes  # for each place, whether that was the sweep before this one
    running: Bytes  # for each part


def _start_queue(parts: Parts, queue: Queue) -> None:
    queue.length[0] = 0
    for part in range(parts.size):
        queue.missing[part] = parts.pre[part + 1] - parts.pre[part]
        _offer(queue, part)


def _offer(queue: Queue, part: int) -> None:
    if not queue.missing[part]:
        queue.order[queue.length[0]] = part
        queue.length[0] += 1


def _release(parts: Parts, queue: Queue, literal: int) -> None:
    for index in range(parts.needers[literal], parts.needers[literal + 1]):
        queue.missing[parts.needers[index]] -= 1
        _offer(queue, parts.needers[index])


def _change_count(parts: Parts, part: int) -> int:
    adds = parts.add[part + 1] - parts.add[part]
    return adds + parts.delete[part + 1] - parts.delete[part]


def _made(parts: Parts, part: int, number: int) -> int:
    """One of the literals that the part makes true, and whose opposites it ends."""
    beyond = parts.add[part] + number - parts.add[part + 1]
    if beyond < 0:
        return 2 * parts.add[parts.add[part] + number]
    return 2 * parts.delete[parts.delete[part] + beyond] + 1


def _has(rows: Bytes, start: int, place: int) -> bool:
    return rows[start + (place >> 3)] >> (place & 7) & 1 == 1


def _put(rows: Bytes, start: int, place: int) -> None:
    rows[start + (place >> 3)] |= 1 << (place & 7)


def _drop(rows: Bytes, start: int, place: int) -> None:
    rows[start + (place >> 3)] &= 255 ^ 1 << (place & 7)


def _can_run(parts: Parts, pairs: Pairs, part: int) -> bool:
    """This leaves the mutexes of its preconditions as what is absent."""
    words = pairs.width >> 3
    for word in range(words):
        pairs.absent_words[word] = 0
    for index in range(parts.pre[part], parts.pre[part + 1]):
        row = pairs.place[parts.pre[index]] * words
        for word in range(words):
            pairs.absent_words[word] |= pairs.mutex_words[row + word]
    for index in range(parts.pre[part], parts.pre[part + 1]):
        if _has(pairs.absent, 0, pairs.place[parts.pre[index]]):
            return False
    return True


def _is_stale(parts: Parts, pairs: Pairs, part: int) -> bool:
    stale = 0
    for index in range(parts.pre[part], parts.pre[part + 1]):
        stale |= pairs.stale[pairs.place[parts.pre[index]]]
    return stale != 0


def _note_ended(parts: Parts, pairs: Pairs, part: int) -> None:
    for number in range(_change_count(parts, part)):
        place = pairs.place[_made(parts, part, number) ^ 1]
        if place >= 0:
            _put(pairs.absent, 0, place)


def _note_made(parts: Parts, pairs: Pairs, part: int) -> None:
    for number in range(_change_count(parts, part)):
        place = pairs.place[_made(parts, part, number)]
        if place >= 0:
            _drop(pairs.absent, 0, place)


def _note_changes(parts: Parts, pairs: Pairs, part: int) -> None:
    action = part if part < parts.actions else parts.owner[part - parts.actions]
    _note_ended(parts, pairs, part)
    if action != part:
        _note_ended(parts, pairs, action)
    if not pairs.running[part]:
        _note_made(parts, pairs, action)
        for effect in range(parts.effects_at[action], parts.effects_at[action + 1]):
            _note_made(parts, pairs, effect)


def _enter(pairs: Pairs, place: int) -> None:
    """The literal is seen for the first time, with all that is not absent."""
    for byte in range(pairs.width):
        others = pairs.absent[byte] & pairs.reached[byte]
        pairs.mutex[place * pairs.width + byte] = others
        for bit in range(8 if others else 0):
            if others >> bit & 1:
                _put(pairs.mutex, (8 * byte + bit) * pairs.width, place)
    _put(pairs.reached, 0, place)


def _thin(pairs: Pairs, place: int, sweep: int) -> None:
    """The literal has been seen with all that is not absent."""
    row, gone = place * pairs.width, 0
    for word in range(pairs.width >> 3):
        gone |= pairs.mutex_words[(row >> 3) + word] & ~pairs.absent_words[word]
    for byte in range(pairs.width if gone else 0):
        others = pairs.mutex[row + byte] & (pairs.absent[byte] ^ 255)
        pairs.mutex[row + byte] ^= others
        for bit in range(8 if others else 0):
            if others >> bit & 1:
                _drop(pairs.mutex, (8 * byte + bit) * pairs.width, place)
                pairs.thinned[8 * byte + bit] = pairs.thinned[place] = sweep


def _apply(parts: Parts, queue: Queue, pairs: Pairs, part: int, sweep: int) -> bool:
    """Whether it reaches a new literal."""
    _note_changes(parts, pairs, part)
    pairs.running[part] = 1
    grown = False
    for number in range(_change_count(parts, part)):
        literal = _made(parts, part, number)
        place = pairs.place[literal]
        if place >= 0 and _has(pairs.reached, 0, place):
            _thin(pairs, place, sweep)
        elif place >= 0:
            _enter(pairs, place)
            _release(parts, queue, literal)
            grown = True
    return grown


def reach_pairs(parts: Parts, queue: Queue, pairs: Pairs, start: Int32s, count: int) -> int:
    """Run to the fixpoint from `count` literals. Returns the length of the queue."""
    _start_queue(parts, queue)
    for index in range(count):
        _put(pairs.reached, 0, pairs.place[start[index]])
        _release(parts, queue, start[index])
    sweep, whole, moved = 0, True, True
    while whole or moved:
        sweep += 1
        index, known, grown = 0, queue.length[0], False
        while index < (queue.length[0] if whole else known):
            part = queue.order[index]
            index += 1
            due = whole or _is_stale(parts, pairs, part)
            if due and _can_run(parts, pairs, part):
                grown |= _apply(parts, queue, pairs, part, sweep)
        whole, moved = grown, False
        for place in range(8 * pairs.width):
            pairs.stale[place] = pairs.thinned[place] == sweep
            moved |= pairs.thinned[place] == sweep
    return queue.length[0]


def _lower(parts: Parts, queue: Queue, levels: Int32s, part: int, time: int) -> None:
    for number in range(_change_count(parts, part)):
        literal = _made(parts, part, number)
        if time < levels[literal]:
            levels[literal] = time
            _release(parts, queue, literal)


def reach_levels(parts: Parts, queue: Queue, running: Bytes, levels: Int32s) -> int:
    """Lower the `levels`, which are 0 for the literals that hold at first. Returns the rounds."""
    _start_queue(parts, queue)
    for literal in range(parts.literals):
        if not levels[literal]:
            _release(parts, queue, literal)
    time = done = 0
    while done < queue.length[0]:
        time += 1
        begin, done = done, queue.length[0]
        for index in range(begin, done):
            action = queue.order[index]
            if action < parts.actions and running[action]:
                _lower(parts, queue, levels, action, time)
                for effect in range(parts.effects_at[action], parts.effects_at[action + 1]):
                    _lower(parts, queue, levels, effect, time)
    return time


KERNELS = reach_pairs, reach_levels
