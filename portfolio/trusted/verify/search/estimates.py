"""Kernel code for lower bounds on the steps from a state."""

from typing import NamedTuple

from portfolio.trusted.compiled import Bytes, Int32s, Int64s

WIDTH = 63  # atoms in a word, whose sign is left alone
REMAINDERS = 67  # tell the bits of a word apart
DEAD_END = 255
NEVER = 1 << 40


class Databases(NamedTuple):
    lanes: int
    variables: int
    atoms: Int64s  # those of the variables, as a state
    meanings: Int32s  # an atom's variable and value, by its word and remainder
    empty: Int32s  # each variable's value when no atom is true; -1 if it has none
    sizes: Int32s
    patterns: int
    members: Int32s  # rows: a pattern's variables, the slowest first
    sums: int
    terms: Int32s  # rows: patterns, and where their tables start
    tables: Bytes


class Relaxation(NamedTuple):
    """The move after the last stands for the goal. One that needs no atom needs a true gate."""

    literals: int
    moves: int
    needs: Int32s  # rows, each in rising order
    makes: Int32s  # rows
    needers: Int32s  # rows
    makers: Int32s  # rows


class Marks(NamedTuple):
    """A thread's own."""

    numbers: Int32s  # a value for each variable, then an entry for each pattern
    levels: Int64s
    waiting: Bytes
    ring: Int32s
    zone: Int32s
    zoned: Int64s
    free: Bytes
    watched: Int32s
    fresh: Int32s


def from_tables(bases: Databases, marks: Marks, state: Int64s, at: int, words: int) -> int:
    if bases.sums == 0:
        return 0
    numbers = marks.numbers
    for variable in range(bases.variables):
        numbers[variable] = bases.empty[variable]
    for word in range(words):
        rest = state[at + word] & bases.atoms[word]
        while rest:
            lowest = rest & -rest
            key = 2 * (word * REMAINDERS + lowest % REMAINDERS)
            numbers[bases.meanings[key]] = bases.meanings[key + 1]
            rest ^= lowest
    for pattern in range(bases.patterns):
        entry = 0
        for index in range(bases.members[pattern], bases.members[pattern + 1]):
            variable = bases.members[index]
            if numbers[variable] < 0:  # The tables say nothing of such a state.
                return 0
            entry = entry * bases.sizes[variable] + numbers[variable]
        numbers[bases.variables + pattern] = entry
    most = 0
    for row in range(bases.sums):
        cost, index = 0, bases.terms[row]
        while index < bases.terms[row + 1]:
            own = bases.tables[
                bases.terms[index + 1] + numbers[bases.variables + bases.terms[index]]
            ]
            if own == DEAD_END:
                return NEVER
            cost, index = cost + own, index + 2
        most = max(most, cost)
    return (most + bases.lanes - 1) // bases.lanes


def has_landmarks(task: Relaxation, marks: Marks, truth: Bytes, enough: int) -> bool:
    """Whether LM-cut shows that a plan from the state needs at least `enough` actions.

    A zone holds a goal and no true literal, and each free move into it needs one of its literals.
    So the first move of a plan to enter it is in the cut, and no cut has a move of an earlier one.
    """
    levels, ring, size = marks.levels, marks.ring, task.literals + 1
    taken = put = fresh = 0
    for literal in range(task.literals):
        levels[literal] = 0 if truth[literal] else NEVER
        marks.zoned[literal] = -1
        marks.waiting[literal] = truth[literal]
        ring[put] = literal
        put += truth[literal]
    for move in range(task.moves):
        marks.free[move], marks.watched[move] = 0, task.needs[task.needs[move]]
    cuts = 0
    while cuts < enough:
        for index in range(fresh):
            put = _relax(task, marks, marks.fresh[index], put)
        while taken != put:
            literal, taken = ring[taken], (taken + 1) % size
            marks.waiting[literal] = 0
            for index in range(task.needers[literal], task.needers[literal + 1]):
                if marks.watched[task.needers[index]] == literal:
                    put = _relax(task, marks, task.needers[index], put)
        goal = _latest(task, levels, task.moves)
        if levels[goal] == 0 or levels[goal] == NEVER:
            return levels[goal] == NEVER
        marks.zone[0], marks.zoned[goal] = goal, cuts
        done, found, fresh = 0, 1, 0
        while done < found:
            for index in range(task.makers[marks.zone[done]], task.makers[marks.zone[done] + 1]):
                if marks.free[task.makers[index]]:
                    need = _latest(task, levels, task.makers[index])
                    if marks.zoned[need] != cuts:
                        marks.zone[found], marks.zoned[need] = need, cuts
                        found += 1
            done += 1
        for done in range(found):
            for index in range(task.makers[marks.zone[done]], task.makers[marks.zone[done] + 1]):
                move = task.makers[index]
                need = _latest(task, levels, move)
                if not marks.free[move] and marks.zoned[need] != cuts and levels[need] < NEVER:
                    marks.free[move], marks.fresh[fresh] = 1, move
                    fresh += 1
        cuts += 1
    return True


def _latest(task: Relaxation, levels: Int64s, move: int) -> int:
    """The move's need with the highest level, and the last of those."""
    latest = task.needs[task.needs[move + 1] - 1]
    for index in range(task.needs[move], task.needs[move + 1]):
        if levels[task.needs[index]] >= levels[latest]:
            latest = task.needs[index]
    return latest


def _relax(task: Relaxation, marks: Marks, move: int, put: int) -> int:
    marks.watched[move] = _latest(task, marks.levels, move)
    level = marks.levels[marks.watched[move]] + 1 - marks.free[move]
    for index in range(task.makes[move], task.makes[move + 1]):
        literal = task.makes[index]
        if level < marks.levels[literal]:
            marks.levels[literal] = level
            if not marks.waiting[literal]:
                marks.waiting[literal], marks.ring[put] = 1, literal
                put = (put + 1) % (task.literals + 1)
    return put
