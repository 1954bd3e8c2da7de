"""Compile every kernel that is not compiled yet: at installation, or else beside a long job."""

import os
from collections.abc import Callable, Iterator
from importlib import import_module
from typing import TYPE_CHECKING

from portfolio.trusted.compiled import compiled, is_cached

if TYPE_CHECKING:
    from portfolio.members.context import Context

_PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
_MEMORY = 1 << 30  # The compiler needs about 300 MB, which a smaller job has better uses for.


def kernels() -> Iterator[Callable[..., int]]:
    """Those that the package's modules list in `KERNELS`."""
    for folder, _, names in sorted(os.walk(_PACKAGE)):
        for path in sorted(os.path.join(folder, name) for name in names if name.endswith(".py")):
            with open(path, "rb") as file:
                if b"\nKERNELS = " in file.read():
                    module = os.path.relpath(path, os.path.dirname(_PACKAGE))[:-3]
                    yield from import_module(module.replace(os.sep, ".")).KERNELS


def compile_missing(part: int = 0, parts: int = 1) -> None:
    """Several processes can each take a part of the modules, whose kernels share their helpers."""
    found = list(kernels())
    modules = list(dict.fromkeys(kernel.__module__ for kernel in found))[part::parts]
    for kernel in found:
        if kernel.__module__ in modules and not is_cached(kernel):
            compiled(kernel)


def run(context: "Context") -> None:
    if context.start.memory >= _MEMORY:
        compile_missing()
