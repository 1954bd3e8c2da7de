"""Kernels of the search: threads list what is new after some states, and one of them stores it.

A step is passed over if one of its moves gains no wanted literal, or if a move that loses none
could join it. Either way another step ends in a state with all the wanted literals of this one's.
"""

from typing import NamedTuple

from portfolio.trusted.compiled import Bytes, Int32s, Int64s
from portfolio.trusted.literals import is_positive, negative, node_of, opposite, positive
from portfolio.trusted.verify.search.estimates import (
    REMAINDERS,
    WIDTH,
    Databases,
    Marks,
    Relaxation,
    from_tables,
    has_landmarks,
)

GOAL_MET, TOO_MANY_STEPS = -1, -2
BATCH, MOST_STEPS, MOST_MOVES = 1 << 14, 1 << 18, 1 << 12
_MOST_TRIES = 1 << 24
_HALF = (1 << 31) - 1


class Rules(NamedTuple):
    """Row `i` of a table `t` lies from `t[i]` up to `t[i + 1]`. A move's own part is its first."""

    words: int
    atoms: int
    nodes: int
    inputs: Int32s  # rows, by gate
    goal: Int32s  # one row
    goal_words: Int64s  # the atoms that it wants true, then those that it wants false
    wanted: Bytes
    parallel: int
    moves: int
    needs: Int32s  # rows, in sorted order
    skips: Int32s  # beside each need, the next move that differs by then
    runs: Int32s  # by atom, the first move whose first need it is; then the first of the others
    places: Int32s  # of a word's only bit, by its remainder
    parts: Int32s  # each move's first
    when: Int32s
    makes: Int32s  # rows, by part
    claims: Int32s  # rows, by part; opposite claims clash
    symmetries: int
    swaps: Int32s  # rows


class Seen(NamedTuple):
    slots: int  # a power of two, more than the states
    table: Int32s  # one more than the number of a state
    states: Int64s
    forced: Bytes  # 1 for a state that has been expanded, and had at most one move


class Desk(NamedTuple):
    """A thread's own."""

    truth: Bytes
    shown: Int64s  # the state whose atoms `truth` has
    moves: Int32s  # those that apply and gain, then whether each loses nothing
    claimed: Int64s  # the try at which each claim was last made
    lists: Int32s  # for each size of the step, the places in `moves` that fit it
    frames: Int32s  # for each size: its list's start, the next to try, and its end
    results: Int64s  # for each size, the state after the step
    new: Int64s
    counts: Int64s  # of the states in `new`, and of tries


def expand(
    rules: Rules,
    bases: Databases,
    relaxed: Relaxation,
    seen: Seen,
    desk: Desk,
    marks: Marks,
    first: int,
    end: int,
    left: int,
) -> int:
    """List the unseen successors that may be on a plan of fewer than `left` more steps.

    Returns the first state that it has not done, or a fault.
    """
    desk.counts[0] = 0
    while first < end and desk.counts[0] < BATCH:
        for word in range(rules.words):
            desk.results[word] = seen.states[first * rules.words + word]
        _evaluate(rules, desk)
        if _holds(desk.truth, rules.goal, 0):
            return GOAL_MET
        first += 1
        if left <= 1 or (relaxed.literals and has_landmarks(relaxed, marks, desk.truth, left)):
            continue
        count = _find_moves(rules, desk)
        seen.forced[first - 1] = 1 if count <= 1 else 0
        if not _take_steps(rules, bases, seen, desk, marks, count, left - 1):
            return TOO_MANY_STEPS
    return first


def _evaluate(rules: Rules, desk: Desk) -> None:
    for word in range(rules.words):
        changed, desk.shown[word] = desk.results[word] ^ desk.shown[word], desk.results[word]
        while changed:
            atom, changed = _lowest(rules, word, changed), changed & changed - 1
            desk.truth[positive(atom)] ^= 1
            desk.truth[negative(atom)] ^= 1
    for node in range(rules.atoms, rules.nodes):
        value = 1 if _holds(desk.truth, rules.inputs, node - rules.atoms) else 0
        desk.truth[positive(node)], desk.truth[negative(node)] = value, 1 - value


def _lowest(rules: Rules, word: int, bits: int) -> int:
    return word * WIDTH + rules.places[(bits & -bits) % REMAINDERS]


def _holds(truth: Bytes, table: Int32s, row: int) -> bool:
    index = table[row]
    while index < table[row + 1] and truth[table[index]]:
        index += 1
    return index == table[row + 1]


def _find_moves(rules: Rules, desk: Desk) -> int:
    count = _try_run(rules, desk, rules.atoms, 0)
    for word in range(rules.words):
        bits = desk.results[word]
        while bits:
            count, bits = _try_run(rules, desk, _lowest(rules, word, bits), count), bits & bits - 1
    return count


def _try_run(rules: Rules, desk: Desk, run: int, count: int) -> int:
    truth, move = desk.truth, rules.runs[run] + 0
    while move < rules.runs[run + 1]:
        index = rules.needs[move]
        while index < rules.needs[move + 1] and truth[rules.needs[index]]:
            index += 1
        if index < rules.needs[move + 1]:
            move = rules.skips[index]
            continue
        gains = loses = 0
        for part in range(rules.parts[move], rules.parts[move + 1]):
            for index in range(rules.makes[part], rules.makes[part + 1]):
                if truth[rules.when[part]] and not truth[rules.makes[index]]:
                    gains |= rules.wanted[rules.makes[index]]
                    loses |= rules.wanted[opposite(rules.makes[index])]
        desk.moves[2 * count], desk.moves[2 * count + 1] = move, 1 - loses
        count, move = count + gains, move + 1
    return count


def _take_steps(
    rules: Rules, bases: Databases, seen: Seen, desk: Desk, marks: Marks, count: int, left: int
) -> bool:
    """A list holds the later moves that fit the step, and the earlier ones that lose nothing."""
    lists, frames, words = desk.lists, desk.frames, rules.words
    if rules.parallel and count > MOST_MOVES:
        return False
    end = 0
    for harmless in range(2):  # Those last, as then they are most often forced.
        for place in range(count):
            lists[end] = place
            end += desk.moves[2 * place + 1] == harmless
    frames[0], frames[1], frames[2], size = 0, 0, count, 0
    limit = desk.counts[1] + _MOST_TRIES
    while size >= 0:
        start, index, end = frames[3 * size], frames[3 * size + 1], frames[3 * size + 2]
        if index == end:
            size -= 1
            continue
        frames[3 * size + 1] += 1
        desk.counts[1] += 1
        _apply(rules, desk, desk.moves[2 * lists[index]], size)
        top, later, joinable = end, end, 0
        for other in range(start, end if rules.parallel else start):
            harmless = desk.moves[2 * lists[other] + 1]
            if other == index:
                later = top
            elif (other > index or harmless) and _fits(rules, desk, desk.moves[2 * lists[other]]):
                lists[top], top, joinable = lists[other], top + 1, joinable | harmless
        if desk.moves[2 * lists[index] + 1] and top - later == end - index - 1:
            frames[3 * size + 1] = end  # It could join each step that is left without it.
        size += 1
        frames[3 * size], frames[3 * size + 1], frames[3 * size + 2] = end, later, top
        if desk.counts[0] == BATCH + MOST_STEPS or desk.counts[1] > limit:
            return False
        if not joinable:
            at = desk.counts[0] * words
            for word in range(words):
                desk.new[at + word] = desk.results[size * words + word]
            sort_state(rules, desk.new, at)
            if not seen.table[_slot(seen, desk.new, at, words)]:
                desk.counts[0] += _is_near(rules, bases, desk, marks, at, left)
    return True


def _apply(rules: Rules, desk: Desk, move: int, size: int) -> None:
    after = (size + 1) * rules.words
    for word in range(rules.words):
        desk.results[after + word] = desk.results[size * rules.words + word]
    for part in range(rules.parts[move], rules.parts[move + 1]):
        if desk.truth[rules.when[part]]:
            for index in range(rules.makes[part], rules.makes[part + 1]):
                atom = node_of(rules.makes[index])
                if is_positive(rules.makes[index]):
                    desk.results[after + atom // WIDTH] |= 1 << atom % WIDTH
                else:
                    desk.results[after + atom // WIDTH] &= ~(1 << atom % WIDTH)
            for index in range(rules.claims[part], rules.claims[part + 1]):
                desk.claimed[rules.claims[index]] = desk.counts[1]


def _fits(rules: Rules, desk: Desk, move: int) -> bool:
    """Whether the move can share a step with the one applied last."""
    for part in range(rules.parts[move], rules.parts[move + 1]):
        if desk.truth[rules.when[part]]:
            for index in range(rules.claims[part], rules.claims[part + 1]):
                if desk.claimed[opposite(rules.claims[index])] == desk.counts[1]:
                    return False
    return True


def _is_near(rules: Rules, bases: Databases, desk: Desk, marks: Marks, at: int, left: int) -> bool:
    unmet = 0
    for word in range(rules.words):
        unmet |= rules.goal_words[word] & ~desk.new[at + word]
        unmet |= rules.goal_words[rules.words + word] & desk.new[at + word]
    steps = max(from_tables(bases, marks, desk.new, at, rules.words), 1 if unmet else 0)
    return steps < left


def sort_state(rules: Rules, state: Int64s, at: int) -> None:
    """Apply symmetries while one makes the first atom that it changes true."""
    number, changed = 0, False
    while number < rules.symmetries:
        index, swapping = rules.swaps[number], False
        while index < rules.swaps[number + 1]:
            one, other = rules.swaps[index], rules.swaps[index + 1]
            first = state[at + one // WIDTH] >> one % WIDTH & 1
            if first != state[at + other // WIDTH] >> other % WIDTH & 1:
                if first and not swapping:
                    break
                swapping = changed = True
                state[at + one // WIDTH] ^= 1 << one % WIDTH
                state[at + other // WIDTH] ^= 1 << other % WIDTH
            index += 2
        number = max(number - 1, 0) if swapping else number + 1
        if number == rules.symmetries and changed:
            number, changed = 0, False


def _slot(seen: Seen, state: Int64s, at: int, words: int) -> int:
    """Where the state is in the table, or would go."""
    slot = 0
    for word in range(words):  # No product overflows.
        slot = (slot ^ state[at + word] >> 31) * 0x1B873593 + (
            state[at + word] & _HALF
        ) * 0x2B2AE35D
        slot = (slot ^ slot >> 30) & _HALF
    slot = (slot * 0x4F1BBCDD & _HALF) * seen.slots >> 31
    while seen.table[slot]:
        word, own = 0, (seen.table[slot] - 1) * words
        while word < words and seen.states[own + word] == state[at + word]:
            word += 1
        if word == words:
            break
        slot = slot + 1 & seen.slots - 1
    return slot


def store(seen: Seen, new: Int64s, count: int, words: int, stored: int, most: int) -> int:
    """Add those of the states that are not there. Returns how many are, or -1 if over `most`."""
    for number in range(count):
        slot = _slot(seen, new, number * words, words)
        if not seen.table[slot]:
            if stored == most:
                return -1
            for word in range(words):
                seen.states[stored * words + word] = new[number * words + word]
            stored += 1
            seen.table[slot] = stored
    return stored


def forget(seen: Seen, words: int, stored: int) -> int:
    """Drop the forced states, which are cheap to pass again. Returns how many states are left."""
    for slot in range(seen.slots):
        if seen.table[slot]:
            seen.table[slot] = 0
    kept = 0
    for number in range(stored):
        if seen.forced[number]:
            seen.forced[number] = 0
            continue
        for word in range(words):
            seen.states[kept * words + word] = seen.states[number * words + word]
        kept += 1
        seen.table[_slot(seen, seen.states, (kept - 1) * words, words)] = kept
    return kept
