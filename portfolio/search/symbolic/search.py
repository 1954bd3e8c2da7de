"""Bidirectional symbolic search: breadth-first over BDDs from both ends, until the two meet."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from time import process_time

from oxidd.bcdd import BCDDFunction as Set

from portfolio.search.optimal.packing import wanted_literals
from portfolio.search.partition import Variable, partition
from portfolio.search.states import States
from portfolio.search.symbolic.order import ordered
from portfolio.search.symbolic.relations import Relation, relations
from portfolio.search.symbolic.space import Space, TooLarge
from portfolio.search.symbolic.steps import step_between
from portfolio.trusted.bits import mask
from portfolio.trusted.literals import node_of
from portfolio.trusted.task import Task

MOST_VARIABLES = 200


class Direction:
    """The states at each distance from one end. The next layer is made a piece at a time."""

    def __init__(
        self, start: Set, image: Callable[[Relation, Set], Set], constraints: Sequence[Set]
    ) -> None:
        self.layers: list[Set] = []
        self.image = image
        self._constraints = constraints
        self._start = start
        self._last = self._spent = 0.0  # seconds, on the last layer and on the next

    @property
    def cost(self) -> float:
        return max(self._last, self._spent)

    def grow(self, space: Space, moves: list[Relation]) -> Iterator[bool]:
        """Yields whether a layer has just been completed."""
        seen, reached = space.none, self._start
        while True:
            began = process_time()
            for constraint in self._constraints:
                reached &= constraint
                self._spent += process_time() - began
                yield False
                began = process_time()
            self.layers.append(reached & ~seen)
            seen |= self.layers[-1]
            self._last, self._spent = self._spent + process_time() - began, 0.0
            yield True
            # States of earlier layers lead to nothing new, and may make the diagram smaller.
            source, reached = min(self.layers[-1], reached, seen, key=Set.node_count), space.none
            for relation in moves:
                began = process_time()
                reached |= self.image(relation, source)
                self._spent += process_time() - began
                yield False


class Search:
    def __init__(self, task: Task, mutexes: list[int], memory: int) -> None:
        """Raises `TooLarge`. Only parallel steps need the atoms that nothing reads."""
        self._task = task
        nodes = set(map(node_of, wanted_literals(task)))
        atoms = {node for node in nodes if node < len(task.atoms)}
        gates = nodes - atoms
        if task.semantics != "sequential":
            atoms = set(range(len(task.atoms)))
        variables = partition(task, atoms, mutexes)
        loose = atoms.difference(*(variable.atoms for variable in variables))
        variables += [Variable([atom], False) for atom in sorted(loose)]
        if len(variables) > MOST_VARIABLES:
            raise TooLarge
        self.space = space = Space(task, ordered(task, variables), memory)
        space.define_gates(gates)
        self._moves = relations(space, task)
        self.forward = Direction(space.state(task.init), Relation.after, ())
        self.backward = Direction(
            space.where(task.goal), Relation.before, space.constraints(mutexes)
        )
        self._growth = {x: x.grow(space, self._moves) for x in (self.forward, self.backward)}

    def advance(self) -> bool:
        """Go on until a side has another layer. Returns whether the sides now meet."""
        while True:
            side = min(self._growth, key=lambda side: (bool(side.layers), side.cost))
            complete = next(self._growth[side])
            self.space.tidy()
            if complete and self.forward.layers and self.backward.layers:
                return (self.forward.layers[-1] & self.backward.layers[-1]).satisfiable()

    @property
    def horizon(self) -> int:
        """The steps between the two ends."""
        return len(self.forward.layers) + len(self.backward.layers) - 2

    @property
    def exhausted(self) -> bool:
        return not all(side.layers[-1].satisfiable() for side in self._growth)

    def plan(self) -> list[list[int]] | None:
        """Once the sides meet. None if the path found has a step that the rule does not allow."""
        space, states = self.space, States(self._task)
        path = [space.pick(self.forward.layers[-1] & self.backward.layers[-1])]
        for side, other in (self.forward, self.backward), (self.backward, self.forward):
            for layer in side.layers[-2::-1]:
                state = space.state(path[-1])
                near = (other.image(relation, state) & layer for relation in self._moves)
                path.append(space.pick(next(filter(Set.satisfiable, near))))
            path.reverse()
        route = pairwise(map(mask, reversed(path)))
        steps = [step_between(states, *pair, mask(space.home)) for pair in route]
        return None if None in steps else [step for step in steps if step]
