"""Kernels that expand a batch of states. That only reads the store, so threads can do it at once.

A state is judged anew when it is taken, if the estimates have improved. A successor in
`Scratch.out` is its words, the word about it, and its hash.
"""

from typing import NamedTuple

from portfolio.search.optimal.databases import FAR, Databases, look_up
from portfolio.search.optimal.lmcut import Relaxed, count_cuts
from portfolio.search.optimal.orbits import Swaps, normalise
from portfolio.search.optimal.store import (
    DONE,
    FRESH,
    SETTLED,
    TAKEN,
    Store,
    about,
    depth_of,
    edition_of,
    enter,
    estimate_of,
    find,
    hash_of,
    home,
    is_crowded,
    likely_state,
    parent_of,
    record_of,
    state_in,
    take,
)
from portfolio.search.optimal.successors import (
    EFFORT,
    EXTRA,
    Scratch,
    Space,
    follow,
    is_goal,
    list_successors,
)
from portfolio.trusted.compiled import Int32s, Int64s

# More counts of a batch. The first three go on from batch to batch.
EXPANDED, LISTED, PASSED, GOAL, TOUCHED = range(FRESH + 1, FRESH + 6)
# How a batch or a search has ended.
PAUSED, RAISED, SOLVED, EXHAUSTED, FULL, TOO_WIDE = range(6)

DEEPEST = FAR - 2
RECENT = 1 << 12
_AHEAD, _TOGETHER = 16, 48  # records, and successors, whose cache misses overlap


class Batch(NamedTuple):
    states: Int64s  # a state, and its depth; afterwards `SETTLED` or the new word about it
    recent: Int32s  # by hash, a successor that has been kept
    counts: Int64s


class Limits(NamedTuple):
    effort: int  # at which to pause
    alone: int  # the size of further batches, or 0 if other threads are reading the store
    enough: int  # new states at which to pause
    room: int  # successors of one state
    bound: int
    ceiling: int
    edition: int
    forced: int  # the most forced steps to take after a successor


def advance(
    space: Space,
    scratch: Scratch,
    swaps: Swaps,
    bases: Databases,
    relaxed: Relaxed,
    store: Store,
    batch: Batch,
    limits: Limits,
) -> int:
    """Expand the batch, and others if the thread is alone. The caller enters the last."""
    while True:
        reason = _expand(space, scratch, swaps, bases, relaxed, store, batch, limits)
        if reason != PAUSED or not limits.alone or scratch.tallies[EFFORT] >= limits.effort:
            return reason
        if is_crowded(store, batch.counts[FRESH]):
            return PAUSED
        if not enter(store, batch.states, batch.counts, scratch.out):
            return FULL
        if not take(store, batch.states, batch.counts, limits.alone):
            return PAUSED


def _expand(
    space: Space,
    scratch: Scratch,
    swaps: Swaps,
    bases: Databases,
    relaxed: Relaxed,
    store: Store,
    batch: Batch,
    limits: Limits,
) -> int:
    """List the successors that are new or nearer than before, and within the ceiling."""
    words, states, counts = space.words, batch.states, batch.counts
    task, listed, reason = 0, 0, PAUSED
    while True:
        last = reason != PAUSED or task == counts[TAKEN] or listed >= limits.enough
        last = last or (task > 0 and scratch.tallies[EFFORT] >= limits.effort)
        if last or listed - counts[FRESH] >= _TOGETHER:
            listed = _sift(space, scratch, bases, store, batch, limits, listed, relaxed.facts)
            counts[DONE], counts[FRESH] = task, listed
        if last:
            return reason
        if task % _AHEAD == 0:
            touched = 0
            for later in range(task, min(task + _AHEAD, counts[TAKEN])):
                touched |= record_of(store, states[2 * later])
            counts[TOUCHED] = touched
        state, depth = states[2 * task], states[2 * task + 1]
        word, outcome = record_of(store, state), SETTLED
        if depth_of(word) == depth:
            for index in range(words):
                scratch.now[index] = store.records[state * (words + 1) + index]
            if edition_of(word) != limits.edition:
                word = _judged(space, scratch, bases, relaxed, limits, word)
            if depth + estimate_of(word) > limits.bound:
                outcome = word if _is_within(limits, depth, estimate_of(word)) else SETTLED
            elif is_goal(space, scratch):
                counts[GOAL] = state
                return SOLVED
            else:
                most = max(0, min(limits.forced, min(limits.ceiling, DEEPEST) - depth - 1))
                count = _successors(space, scratch, swaps, listed, limits.room, most)
                if count < 0:
                    reason = TOO_WIDE
                    continue
                _label(scratch, batch, words, listed, count, about(depth + 1, 0, 0, state))
                listed += count
        states[2 * task + 1] = outcome
        task += 1


def trace(space: Space, scratch: Scratch, swaps: Swaps, room: int, most: int) -> int:
    """List the successors of the state in `now`, as the search does."""
    is_goal(space, scratch)
    return _successors(space, scratch, swaps, 0, room, most)


def _successors(
    space: Space, scratch: Scratch, swaps: Swaps, first: int, room: int, most: int
) -> int:
    """The word after each is what `follow` has returned."""
    count = list_successors(space, scratch, first * (space.words + EXTRA), room)
    for child in range(first, first + count):
        at = child * (space.words + EXTRA)
        scratch.out[at + space.words] = follow(space, scratch, at, most) if most else 0
        if swaps.total:
            applied = normalise(swaps, scratch.out, at, scratch.results, scratch.nodes, 0)
            scratch.tallies[EFFORT] += 6 * swaps.starts[swaps.total] + 30 * applied
    return count


def _label(scratch: Scratch, batch: Batch, words: int, first: int, count: int, word: int) -> None:
    """Give successors their hashes, and this word with their forced steps added to its depth."""
    for child in range(first, first + count):
        at = child * (words + EXTRA)
        steps = scratch.out[at + words]
        batch.counts[PASSED] += max(steps, -steps)
        scratch.out[at + words] = word + about(steps, 0, 0, 0) if steps >= 0 else SETTLED
        scratch.out[at + words + 1] = hash_of(scratch.out, at, words)
    batch.counts[EXPANDED] += 1
    batch.counts[LISTED] += count
    scratch.tallies[EFFORT] += 20 + count * (20 + words)


def _is_within(limits: Limits, depth: int, estimate: int) -> bool:
    return estimate < FAR and depth + estimate < limits.ceiling


def _judged(
    space: Space, scratch: Scratch, bases: Databases, relaxed: Relaxed, limits: Limits, word: int
) -> int:
    """LM-cut is put off while the tables alone put the state beyond the bound."""
    estimate = max(estimate_of(word), look_up(bases, scratch.now, 0, space.words))
    scratch.tallies[EFFORT] += bases.effort + 20
    edition = 0 if relaxed.facts else limits.edition
    if relaxed.facts and depth_of(word) + estimate <= limits.bound:
        edition = limits.edition
        estimate = max(estimate, count_cuts(relaxed, scratch.now, scratch.tallies))
    return about(depth_of(word), estimate, edition, parent_of(word))


def _sift(
    space: Space,
    scratch: Scratch,
    bases: Databases,
    store: Store,
    batch: Batch,
    limits: Limits,
    listed: int,
    provisional: int,
) -> int:
    """Of the successors after the fresh ones, keep those worth opening, with their estimates.

    Returns how many are then fresh.
    """
    words, stride, out = space.words, space.words + EXTRA, scratch.out
    kept, touched = batch.counts[FRESH], 0
    for child in range(kept, listed):
        touched |= store.slots[home(store, out[child * stride + words + 1])]
    for child in range(kept, listed):
        touched |= record_of(store, likely_state(store, out[child * stride + words + 1]))
    batch.counts[TOUCHED] = touched
    for child in range(kept, listed):
        at = child * stride
        depth, key = depth_of(out[at + words]), out[at + words + 1] % RECENT
        if out[at + words] == SETTLED:
            continue
        if batch.recent[key] < kept and _is_no_better(out, at, batch.recent[key] * stride, words):
            continue
        state = state_in(store, find(store, out, at))
        if state >= 0:
            known = record_of(store, state)
            if depth_of(known) <= depth:
                continue
            estimate, edition = estimate_of(known), edition_of(known)
        else:
            unmet = 0
            for word in range(words):
                bits = out[at + word]
                unmet |= space.goal_bits[word] & ~bits | space.goal_bits[words + word] & bits
            estimate = max(look_up(bases, out, at, words), 1 if unmet else 0)
            edition = 0 if provisional else limits.edition
            scratch.tallies[EFFORT] += bases.effort + 20
        if _is_within(limits, depth, estimate):
            out[at + words] = about(depth, estimate, edition, parent_of(out[at + words]))
            for word in range(stride):
                out[kept * stride + word] = out[at + word]
            batch.recent[key] = kept
            kept += 1
    return kept


def _is_no_better(out: Int64s, at: int, other: int, words: int) -> bool:
    """Whether the successor is another one's state, at its depth or more."""
    differ = out[at + words + 1] ^ out[other + words + 1]
    for word in range(0 if differ else words):
        differ |= out[at + word] ^ out[other + word]
    return not differ and depth_of(out[other + words]) <= depth_of(out[at + words])


KERNELS = advance, trace
