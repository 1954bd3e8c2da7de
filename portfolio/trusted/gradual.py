"""A kernel that is interpreted until that has taken about as long as getting its machine code."""

from collections.abc import Callable
from typing import Any

from portfolio.trusted.compiled import compiled, is_cached

LOADING, COMPILING = 20_000, 4_000_000  # turns of an interpreted inner loop


class Gradual:
    def __init__(self, kernel: Callable[..., int], turns: int) -> None:
        """`turns` is roughly how many each call takes."""
        self._kernel = kernel
        self._calls = (LOADING if is_cached(kernel) else COMPILING) // (turns + 1)

    def __call__(self, *arguments: Any) -> int:
        if self._calls == 0:
            self._kernel = compiled(self._kernel)
        self._calls -= 1
        return self._kernel(*arguments)
