"""The inequalities that the action counts of every plan satisfy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from portfolio.trusted.bits import mask

Numbers = NDArray[np.int32]
Values = NDArray[np.float64]

#: A count below this is taken for zero, and a row is violated only by more than this.
TOLERANCE = 1e-4
NONE: Numbers = np.zeros(0, np.int32)


class Row(NamedTuple):
    """The runs of the parts in `plus`, less those of `minus`, are at least `least`.

    A clique has the number of steps on the left too, and its `least` is the steps that it idles.
    """

    field: str  # of the certificate, or effects for a row that the checker has built in
    literals: tuple[int, ...]  # the conjunction of a flow, or the zone of a landmark
    plus: Numbers
    minus: Numbers
    least: int
    sources: "tuple[tuple[int, Row], ...]" = ()  # the weighted rows behind a rounding


def numbers_in(bits: int) -> Numbers:
    """`members`, as an array."""
    data = np.frombuffer(bits.to_bytes(bits.bit_length() // 8 + 1, "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(data, bitorder="little").view(bool)).astype(np.int32)


def set_where(chosen: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(chosen, bitorder="little").tobytes(), "little")


def set_of(numbers: list[int]) -> int:
    """`mask`, but faster for many numbers."""
    if len(numbers) < 100:
        return mask(numbers)
    chosen = np.zeros(max(numbers) + 1, bool)
    chosen[numbers] = True
    return set_where(chosen)
