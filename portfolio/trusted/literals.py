"""The task's literals: `2 * node` says that a node is true, and the next number that it is false.

So literals index lists and bit sets, and a literal's opposite differs in its last bit.
"""

from collections.abc import Iterable

#: The constant literals. Each is the other's opposite.
TRUE, FALSE = -2, -1


def positive(node: int) -> int:
    return 2 * node


def negative(node: int) -> int:
    return 2 * node + 1


def literal_of(node: int, value: bool) -> int:
    """The literal that holds when the node has this value."""
    return 2 * node + (not value)


def opposite(literal: int) -> int:
    return literal ^ 1


def node_of(literal: int) -> int:
    return literal >> 1


def is_positive(literal: int) -> bool:
    return not literal & 1


def is_negative(literal: int) -> bool:
    return bool(literal & 1)


def literal_count(nodes: int) -> int:
    """How many literals the first `nodes` nodes have; they are the numbers below this one."""
    return 2 * nodes


def literals_of(true: Iterable[int], false: Iterable[int] = ()) -> list[int]:
    """The literals which say that the first nodes are true, then that the others are false."""
    literals = [2 * node for node in true]
    return literals + [2 * node + 1 for node in false] if false else literals


def true_nodes(literals: Iterable[int]) -> list[int]:
    return [literal >> 1 for literal in literals if not literal & 1]


def false_nodes(literals: Iterable[int]) -> list[int]:
    return [literal >> 1 for literal in literals if literal & 1]
