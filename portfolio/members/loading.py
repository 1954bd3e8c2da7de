"""Put the `tuned` encoding into the project's own solver."""

from array import array
from collections.abc import Callable, Iterable

from portfolio.encodings.core.base import Placed
from portfolio.encodings.tuned.encoding import Tuned
from portfolio.solvers.cdcl import search
from portfolio.solvers.cdcl.solver import Cdcl

#: The kernels that a solver needs if it shares nothing.
SOLVING: list[Callable[..., int]] = [search.search, search.load, search.steer, search.take_in]


def steps(encoding: Tuned, horizon: int) -> list[Placed]:
    """All but the initial state and the goal."""
    first = [encoding.gates.at(0), encoding.mutexes.at(0)]
    return first + [placed for time in range(horizon) for placed in encoding.layer(time + 1)]


def layers(encoding: Tuned, horizon: int) -> list[Placed]:
    """All but the goal."""
    return [placed for time in range(horizon + 1) for placed in encoding.layer(time)]


def empty_solver(
    variables: int, blocks: Iterable[Placed], proving: bool = False, spent: Cdcl | None = None
) -> Cdcl:
    """With room for the blocks."""
    literals = sum(len(flat) for placed in blocks for _, flat in placed.block.arrays)
    return Cdcl(variables, literals, proving, spent)


def fill(solver: Cdcl, units: Iterable[int], blocks: Iterable[Placed]) -> Cdcl:
    """The units go first, so that the solver stores less."""
    solver.add(array("i", units), 1)
    for placed in blocks:
        for width, flat in placed.block.arrays:
            solver.add(flat, width, placed.offset)
    return solver


def solver_for(
    variables: int, units: Iterable[int], blocks: list[Placed], seed: int, spent: Cdcl | None = None
) -> Cdcl:
    solver = empty_solver(variables, blocks, spent=spent)
    solver.steer(seed)
    return fill(solver, units, blocks)


def state_literals(encoding: Tuned, state: int, time: int) -> list[int]:
    """`state` is as `States` has them."""
    count = len(encoding.task.atoms)
    digits = enumerate(f"{state | 1 << count:b}"[:0:-1], 1 + time * encoding.stride)
    return [variable if digit == "1" else -variable for variable, digit in digits]
