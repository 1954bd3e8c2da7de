"""Clauses as DIMACS text."""

from portfolio.encodings.core.base import Placed


class Dimacs:
    """Keeps the text of the variables last used: making it costs more than the rest."""

    def __init__(self) -> None:
        self._first = 0
        self._true: list[str] = []
        self._false: list[str] = []

    def text(self, placed: Placed) -> str:
        """One line for each clause, in the order of `placed.clauses()`, with no header."""
        offset, span = placed.offset, placed.block.span
        true, false = self._true, self._false
        stale = offset - self._first if offset >= self._first else len(true)
        del true[:stale], false[:stale]
        self._first = offset
        if fresh := tuple(range(offset + len(true), offset + span + 1)):
            numerals = "%d " * len(fresh) % fresh
            true += numerals.split()
            false += f"-{numerals.replace(' ', ' -')}".split()[:-1]
        moved = placed.through(true[: span + 1] + false[span:0:-1])
        return "".join(("%s " * w + "0\n") * (len(flat) // w) % flat for w, flat in moved)
