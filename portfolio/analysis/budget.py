"""Decide whether h² is worth its time and memory, which grow with the square of a task's size."""

from typing import NamedTuple

from portfolio.trusted.task import Task

#: For each pair of an atom and an action, as measured with the kernels and with the plain loops.
KERNEL_SECONDS, PLAIN_SECONDS = 2.5e-9, 1e-8
#: For each pair of atoms: a bit in the kernels' table, and two in each literal's set.
PAIR_BYTES = 0.4
#: With up to so many atoms, h² takes no longer than grounding and encoding the same actions.
FEW_ATOMS = 8000
#: With more, the kernels' table passes 128 MB, and a certificate has no room for the mutexes.
MOST_ATOMS = 32_000
#: Seconds for which any job may wait.
BRIEF = 0.25
#: The parts of a job's limits that h² may take in the host, and in each worker that catches up.
HOST_TIME, HOST_MEMORY = 1 / 4, 1 / 4
WORKER_TIME, WORKER_MEMORY = 1 / 2, 1 / 8


class Budget(NamedTuple):
    """A job's limits, where it has any."""

    seconds: float | None = None
    memory: int | None = None

    def allows_at_once(self, task: Task, compiled: bool) -> bool:
        """Whether all members should wait for the mutexes."""
        seconds = _seconds(task, compiled)
        if len(task.atoms) > FEW_ATOMS and seconds > BRIEF:
            return False
        return self._allows(task, seconds, HOST_TIME, HOST_MEMORY)

    def allows_later(self, task: Task, compiled: bool) -> bool:
        """Whether a member that gains much from the mutexes should work them out for itself."""
        return self._allows(task, _seconds(task, compiled), WORKER_TIME, WORKER_MEMORY)

    def _allows(self, task: Task, seconds: float, time_part: float, memory_part: float) -> bool:
        if self.seconds is not None and seconds > max(BRIEF, time_part * self.seconds):
            return False
        atoms = len(task.atoms)
        if self.memory is not None and PAIR_BYTES * atoms**2 > memory_part * self.memory:
            return False
        return atoms <= MOST_ATOMS


def _seconds(task: Task, compiled: bool) -> float:
    return len(task.atoms) * len(task.actions) * (KERNEL_SECONDS if compiled else PLAIN_SECONDS)
