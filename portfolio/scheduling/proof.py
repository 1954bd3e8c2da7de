"""Write the records of a proof, in the format of `trusted/verify/scheduling/steps.py`."""

from portfolio.scheduling.state import (
    BY_CLAUSE,
    BY_CYCLE,
    BY_EDGE,
    CLOSES,
    COUNT,
    FIRST,
    NOTE_HEADER,
    NUMBER,
    OPENS,
    PROOF,
    RESOURCE_SIZE,
    RULE,
    TASK_SIZE,
    State,
)
from portfolio.trusted.compiled import Bytes

ROOT_RECORD = END_OF_STEPS = 0


def write(proof: Bytes, top: int, number: int) -> int:
    """Seven bits to a byte, the lowest first. Returns the new top."""
    while number > 127:
        proof[top] = number & 127 | 128
        number >>= 7
        top += 1
    proof[top] = number
    return top + 1


def write_signed(proof: Bytes, top: int, number: int) -> int:
    return write(proof, top, 2 * number if number >= 0 else -2 * number - 1)


def write_step(s: State, reason: int) -> None:
    kind, place, notes, proof, top = reason & 3, reason >> 2, s.notes, s.proof, s.n[PROOF]
    if kind == BY_EDGE:
        top = write(proof, top, reason)
    elif kind == BY_CLAUSE:
        top = write(proof, top, 4 * s.arena[place + NUMBER] + kind)
    elif kind == BY_CYCLE:
        top = write(proof, top, 4 * notes[place] + kind)
        for entry in range(place + 1, place + 1 + notes[place]):
            top = write(proof, top, notes[entry])
    else:
        first = s.resources[RESOURCE_SIZE * (notes[place + RULE] >> 1) + FIRST]
        top = write(proof, top, 4 * notes[place + RULE] + kind)
        top = write_signed(proof, top, notes[place + OPENS])
        top = write(proof, top, notes[place + CLOSES] - notes[place + OPENS])
        top = write(proof, top, notes[place + COUNT])
        for entry in range(place + NOTE_HEADER, place + NOTE_HEADER + 3 * notes[place + COUNT], 3):
            top = write(proof, top, (notes[entry] - first) // TASK_SIZE)
            top = write(proof, top, notes[place + CLOSES] - notes[entry + 2])
    s.n[PROOF] = top
