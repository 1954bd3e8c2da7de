"""Every legal step of a STRIPS task, taken in many packed states at once.

No step may be missed: the depth of a search with these is a proof of a lower bound.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from portfolio.search.state_words import StateWords
from portfolio.search.store import Indices, Words
from portfolio.trusted.bits import mask, members
from portfolio.trusted.literals import is_negative, literals_of, node_of
from portfolio.trusted.task import Task

_ONE = np.uint64(1)
_WORD = (1 << 64) - 1
_BATCH = 1 << 16


class TooWide(Exception):
    """A state has too many steps to list."""


class Steps:
    def __init__(self, task: Task, mutexes: list[int], layout: StateWords) -> None:
        self._task, self._layout = task, layout
        self.init = self._columns([layout.init])
        self._partners = _partners(task, mutexes)
        self._social = np.array([bool(x) for x in self._partners], np.bool_)
        width = len(task.actions) // 8 + 1 if self._social.any() else 0
        rows = b"".join(partners.to_bytes(width, "little") for partners in self._partners)
        self._together = np.frombuffer(rows, np.uint8).reshape(len(task.actions), width)
        effects = [layout.effect(action) for action in task.actions]
        self._keep = ~self._columns([field for field, _ in effects])
        self._set = self._columns([value for _, value in effects])
        self._literals = sorted({x for action in task.actions for x in action.pre})
        row = {literal: number for number, literal in enumerate(self._literals)}
        longest = max((len(action.pre) for action in task.actions), default=0)
        # Short preconditions are filled up with an extra row, which holds in every state.
        self._needs = np.full((longest + 1, len(task.actions)), len(row))
        for number, action in enumerate(task.actions):
            self._needs[: len(action.pre), number] = [row[literal] for literal in action.pre]

    def _columns(self, values: Sequence[int]) -> Words:
        words = range(self._layout.words)
        return np.array([[x >> 64 * word & _WORD for x in values] for word in words], np.uint64)

    def _holds(self, literal: int, states: Words) -> NDArray[np.bool_]:
        field, value, _ = self._layout.codes[node_of(literal)]
        word = (field.bit_length() - 1) // 64
        content = states[word] & np.uint64(field >> 64 * word)
        compare = np.not_equal if is_negative(literal) else np.equal
        result: NDArray[np.bool_] = compare(content, np.uint64(value >> 64 * word))
        return result

    def satisfying(self, literals: Iterable[int], states: Words) -> Indices:
        """The columns in which all these literals hold."""
        columns = np.arange(states.shape[1])
        for literal in literals:
            kept = np.flatnonzero(self._holds(literal, states))
            columns, states = columns[kept], states.take(kept, axis=1)
        return columns

    def _applicable(self, states: Words) -> tuple[Indices, Indices]:
        """All pairs of a column and an action that can run there."""
        # With one bit for each state, a precondition is tested in 64 states at a time.
        count = states.shape[1]
        truth = np.zeros((len(self._literals) + 1, (count + 63) // 64 * 8), np.uint8)
        for row, literal in enumerate(self._literals):
            truth[row, : (count + 7) // 8] = np.packbits(self._holds(literal, states))
        truth[-1, : (count + 7) // 8] = np.packbits(np.ones(count, np.bool_))
        rows = truth.view(np.uint64)
        runs = rows[self._needs[0]]
        for needs in self._needs[1:-1]:
            runs &= rows[needs]
        octets = runs.view(np.uint8).ravel()
        places = np.flatnonzero(octets != 0)
        bits = np.flatnonzero(np.unpackbits(octets[places]).view(np.bool_))
        actions, octet = np.divmod(places, truth.shape[1])
        return 8 * octet[bits >> 3] + (bits & 7), actions[bits >> 3]

    def _apply(self, states: Words, actions: Indices) -> Words:
        return states & self._keep.take(actions, axis=1) | self._set.take(actions, axis=1)

    def successors(self, states: Words) -> Iterator[tuple[Words, Indices]]:
        """In batches, the state after each step that is not empty, and the column it came from."""
        columns, actions = self._applicable(states)
        for first in range(0, len(columns), _BATCH):
            part = slice(first, first + _BATCH)
            yield self._apply(states.take(columns[part], axis=1), actions[part]), columns[part]
        social = np.flatnonzero(self._social[actions])
        if len(social):
            social = social[np.argsort(columns[social], kind="stable")]
            yield from self._larger_steps(states, columns[social], actions[social])

    def _larger_steps(
        self, states: Words, columns: Indices, actions: Indices
    ) -> Iterator[tuple[Words, Indices]]:
        """The steps of two or more actions. The pairs (column, action) come sorted by column."""
        # Bit k of `later[i]` says that pair i + k + 1 has the same state, and may join pair i.
        later = np.zeros(len(columns), np.uint64)
        pairs = np.arange(len(columns))
        for gap in range(1, 66):
            pairs = pairs[pairs + gap < len(columns)]
            pairs = pairs[columns[pairs + gap] == columns[pairs]]
            if not len(pairs):
                break
            if gap > 64:
                raise TooWide
            others = actions[pairs + gap]
            fits = self._together[actions[pairs], others >> 3] >> (others & 7) & 1
            later[pairs] |= fits.astype(np.uint64) << np.uint64(gap - 1)
        # A step so far is the state it leads to, its last pair, and the pairs that may still join.
        # Any order of a step's actions has the same result, so they are applied one by one.
        last = np.flatnonzero(later)
        stack = [
            (self._apply(states.take(columns[last], axis=1), actions[last]), last, later[last])
        ]
        while stack:
            results, last, options = stack.pop()
            if not len(last):
                continue
            lowest = options & ~(options - _ONE)
            skipped = np.bitwise_count(lowest - _ONE)
            joined = last + skipped + 1
            larger = self._apply(results, actions[joined])
            yield larger, columns[joined]
            options = options ^ lowest
            onward = (options >> skipped >> _ONE) & later[joined]
            for after, pair, rest in (results, last, options), (larger, joined, onward):
                alive = np.flatnonzero(rest)
                stack.append((after.take(alive, axis=1), pair[alive], rest[alive]))

    def along(self, path: Words) -> list[list[int]]:
        """The actions of steps that lead from each of these states to the next."""
        columns, actions = self._applicable(path)
        return [
            self._between(path[:, [time]], path[:, [time + 1]], actions[columns == time])
            for time in range(path.shape[1] - 1)
        ]

    def _between(self, before: Words, after: Words, actions: Indices) -> list[int]:
        # The effects of a step's actions all hold after it.
        actions = actions[(self._apply(after, actions) == after).all(axis=0)]
        stack: list[tuple[Words, list[int], int]] = [(before, [], mask(actions.tolist()))]
        while True:
            state, step, options = stack.pop()
            if np.array_equal(state, after):
                return step
            earlier = 0
            for action in members(options):  # the last has the most options, and is tried first
                result = self._apply(state, np.array([action]))
                stack.append((result, [*step, action], earlier & self._partners[action]))
                earlier |= 1 << action


def _partners(task: Task, mutexes: list[int]) -> list[int]:
    """For each action, the others that it does not interfere with and may be applicable with."""
    if task.semantics == "sequential":
        return [0] * len(task.actions)
    # The actions that need each literal, that need or make it, and that spoil it.
    needers, users, spoilers = ([0] * len(mutexes) for _ in range(3))
    footprints = []
    for number, action in enumerate(task.actions):
        uses = [*action.pre, *literals_of(action.add + action.lock)]
        spoils = literals_of(action.delete + action.lock, action.add)
        footprints.append((uses, spoils))
        for table, literals in (needers, action.pre), (users, uses), (spoilers, spoils):
            for literal in literals:
                table[literal] |= 1 << number
    excluded = [0] * len(mutexes)  # the actions that cannot run while each literal holds
    for literal, others in enumerate(mutexes):
        if needers[literal]:
            for other in members(others):
                excluded[literal] |= needers[other]
    everything = (1 << len(task.actions)) - 1
    partners = []
    for number, (action, (uses, spoils)) in enumerate(zip(task.actions, footprints)):
        apart = 1 << number
        for table, literals in (excluded, action.pre), (spoilers, uses), (users, spoils):
            for literal in literals:
                apart |= table[literal]
        partners.append(everything ^ apart)
    return partners
