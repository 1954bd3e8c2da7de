"""Visit every reachable state, so that a job on an unsolvable task ends.

A step ends where some order of its actions does, so single actions reach every state under every
semantics. The states are also the proof: a set that holds the initial state and no goal state, and
that no action leaves.
"""

from portfolio.kernels.bits import words_for, write_words
from portfolio.kernels.successors import find_applicable, precondition_tree
from portfolio.members.context import Context
from portfolio.members.plans import found
from portfolio.members.proofs import write_definitions
from portfolio.protocol import Event, Proof, Retired, Unsolvable
from portfolio.search.states import Memo, States
from portfolio.trusted.compiled import Int32s, Int64s, zeros
from portfolio.trusted.gradual import Gradual

_WORK = 100  # of finding the actions of one state


class Successors:
    def __init__(self, states: States) -> None:
        self._states, task = states, states.task
        tree, needs = precondition_tree(task)
        self._words = zeros(Int64s, words_for(len(task.atoms)))
        stack, self._found = (zeros(Int32s, len(task.actions)) for _ in range(2))
        buffers = tree, needs, self._words, stack, self._found, zeros(Int64s, 1)
        self._find = Gradual(find_applicable, _WORK, *buffers)

    def of(self, state: int) -> list[tuple[int, int]]:
        """Each applicable action, with the state that it leads to."""
        states, actions = self._states, self._states.task.actions
        write_words(state, self._words)
        memo: Memo = {}
        return [
            (number, states.after(number, state, memo))
            for number in self._found[: self._find()]
            if states.holds(actions[number].condition, state, memo)
        ]


def run(context: Context) -> None:
    context.send(_search(context))


def _search(context: Context) -> Event:
    task, worker = context.analysis.task, context.start.worker
    full = Retired(worker, "the reachable states do not fit in memory", "memory")
    bits = 32 + len(task.atoms) // 7  # the bytes of a state
    # An action has four masks, and its nodes in the tree. A state has an entry in a list,
    # and one in a table that is three times as large while it grows.
    room = (context.start.memory - len(task.actions) * (800 + 4 * bits)) // (bits + 120)
    if room < 1:
        return full
    states = States(task)
    if states.is_goal(states.init):
        return found(context, [], None)
    successors = Successors(states)
    parents = {states.init: states.init}
    queue = [states.init]
    for state in queue:
        for _, successor in successors.of(state):
            if successor not in parents:
                parents[successor] = state
                if states.is_goal(successor):
                    return found(context, _path(successors, parents, successor), None)
                queue.append(successor)
        if len(queue) > room:
            return full
    if not context.start.prove or context.folder is None:
        return Unsolvable(worker)
    lines = (b"%x\n" % state for state in queue)
    written = write_definitions(context.folder, worker, "states", {"atoms": task.atoms}, lines)
    return Unsolvable(worker, Proof("states", written))


def _path(successors: Successors, parents: dict[int, int], state: int) -> list[list[int]]:
    steps = []
    while (parent := parents[state]) != state:
        steps.append([next(number for number, to in successors.of(parent) if to == state)])
        state = parent
    return steps[::-1]
