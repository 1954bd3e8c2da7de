"""Solve the program, add rows that its solution violates, and solve it again."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from portfolio.analysis.analysis import Analysis
from portfolio.analysis.counting import roundings, windows
from portfolio.analysis.counting.cliques import Cliques
from portfolio.analysis.counting.exact import Argument, argument
from portfolio.analysis.counting.flows import Flows
from portfolio.analysis.counting.landmarks import Landmarks
from portfolio.analysis.counting.program import Program
from portfolio.analysis.counting.rows import TOLERANCE
from portfolio.analysis.counting.usage import Usage

PATIENCE = 30  # rounds in which the program must gain `PROGRESS`
PROGRESS = 0.2
RUN_COST = 1e-4
SOLUTIONS = 1, 2, 4, 7  # how many give each set of actions to try for a plan
ENTRY_BYTES = 120  # HiGHS holds the matrix several times, and its factors
FIXED_BYTES = 96 << 20  # the libraries, and the tables and the cache of `cliques`


def least_memory(analysis: Analysis) -> int:
    """The bytes needed before the program has a row."""
    task = analysis.task
    mentions = sum(
        (len(a.pre) + 4) * (1 + len(a.effects)) + len(a.add) + len(a.delete) for a in task.actions
    )
    parts = len(task.actions) + sum(len(action.effects) for action in task.actions)
    sets = 7 * len(task.literals) * (parts // 7 + 40)
    return FIXED_BYTES + sets + 200 * (mentions + sum(map(len, task.gates)))


class Rounds:
    def __init__(self, analysis: Analysis, memory: int) -> None:
        self._analysis, self._memory = analysis, memory
        self._program: Program | None = None

    def __iter__(self) -> Iterator[Argument | None]:
        """After each round, an argument if the bound has risen. It ends when that stops happening.

        Raises `MemoryError` before it would take more than its memory.
        """
        analysis, memory = self._analysis, self._memory
        most_entries = (memory - least_memory(analysis)) // ENTRY_BYTES
        if most_entries <= 0:
            raise MemoryError
        usage = Usage(analysis)
        flows, landmarks = Flows(usage), Landmarks(usage)
        levels = landmarks.levels()
        heads, tails = windows.heads(usage, levels), windows.tails(usage)
        owners, idle = np.array(usage.owners, np.int32), heads + tails
        cliques = Cliques(usage, heads, tails)
        # A clique's row assumes as many steps as it idles. Up to here, that alone settles no bound.
        too_few = max((levels[literal] for literal in usage.task.goal), default=0) - 1
        program = self._program = Program(len(owners))
        rows = flows.of_literals() + flows.of_effects()
        bound, stalled, mark, first = 0, 0, 0.0, True
        while rows and stalled < PATIENCE or first:
            if program.entries + sum(len(x.plus) + len(x.minus) for x in rows) > most_entries:
                raise MemoryError
            program.add(rows, lasting=first)
            if not (solution := program.fewest_steps(RUN_COST)):
                return
            counts, steps = solution.counts, solution.steps
            if counts is None:
                yield argument(solution, owners, idle, bound)
                return
            proved = None
            rises = ceil(steps - TOLERANCE) > max(bound, too_few)
            if rises and (sharp := program.fewest_steps()):
                proved = argument(sharp, owners, idle, bound)
            yield proved
            if proved:
                if proved.bound is None:
                    return
                bound = proved.bound
            stalled, mark = (0, steps) if steps > mark + PROGRESS else (stalled + 1, mark)
            program.drop_idle_rows()
            rows = cliques.violated(counts, steps, max(bound, too_few))
            if first:
                rows += landmarks.by_lm_cut(np.zeros(len(counts)))
            else:
                rows += landmarks.by_lm_cut(counts) + landmarks.by_minimum_cuts(counts)
                rows += flows.violated(counts, 2) or flows.violated(counts, 3)
                if not rows or stalled % 5 == 4:
                    rows += roundings.violated(program, usage, owners, counts)
            first = False

    def used_actions(self, seed: int) -> Iterator[list[int]]:
        """Those with a count in some best solutions of the program as it stands, ever more."""
        count, random = len(self._analysis.task.actions), np.random.default_rng(seed)
        used = np.zeros(count, bool)
        for number in range(1, SOLUTIONS[-1] + 1):
            solution = self._program and self._program.fewest_steps(RUN_COST, random)
            if not solution or solution.counts is None:
                return
            used |= solution.counts[:count] > 0
            if number in SOLUTIONS:
                yield np.flatnonzero(used).tolist()
