"""The one rule for when a kernel runs as machine code: once interpreting it would take longer than
getting that code, if there is memory for it.

*Work* is about the number of buffer items that a kernel touches. Unlike time, it is the same on
every machine.
"""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

from portfolio.trusted.compiled import Kernel, bound, compiled, is_cached, is_installed

#: The work that takes the interpreter about as long as loading a kernel, and as compiling one.
LOADING, COMPILING = 20_000, 4_000_000
_ENGINE_BYTES, _COMPILER_BYTES = 60 << 20, 260 << 20
_loaded: set[Callable[..., int]] = set()


def break_even(kernel: Callable[..., int]) -> int:
    """The work from which machine code pays."""
    return LOADING if kernel in _loaded or is_cached(kernel) else COMPILING


def bytes_to_load(kernel: Callable[..., int]) -> int:
    if kernel in _loaded or is_installed(kernel):
        return 0
    return _ENGINE_BYTES if is_cached(kernel) else _COMPILER_BYTES


def fastest(kernel: Kernel, work: int, memory: float = inf) -> Kernel:
    """The kernel itself, or its machine code. `work` includes what earlier calls have done."""
    if work < LOADING or work < break_even(kernel) or memory < bytes_to_load(kernel):
        return kernel
    _loaded.add(kernel)
    return compiled(kernel)


class Gradual:
    """A kernel whose calls each take about the same work, and which keeps count of them."""

    def __init__(self, kernel: Callable[..., int], work: int, *first: Any) -> None:
        """`first` are the arguments with which every call begins."""
        self._kernel, self._first = kernel, first
        self._run: Callable[..., int] = partial(kernel, *first)
        self._calls = break_even(kernel) // (work + 1)

    def __call__(self, *rest: Any) -> int:
        if self._calls == 0:
            self._run = bound(self._kernel, *self._first)
        self._calls -= 1
        return self._run(*rest)
