"""Compile all kernels, and link them into the shared library that an installed package loads.

Installation does this. In a checkout, `python -m portfolio.kernels.library` does it again.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from itertools import chain, groupby
from pathlib import Path
from tempfile import TemporaryDirectory

from portfolio.trusted.compiled import is_installed
from portfolio.trusted.linking import LIBRARY, object_code

_PACKAGE = Path(__file__).parents[1]
_MOST_PROCESSES = 4  # Each takes about 300 MB.
# The linkers that a system may have, and the one in the `ziglang` wheel for a system that has none.
_LINKERS, _ZIG_LINKER = (["cc"], "cc") if sys.platform == "darwin" else (["ld", "ld.lld"], "ld.lld")


def kernels() -> Iterator[Callable[..., int]]:
    """Those that the package's modules list in `KERNELS`."""
    for path in sorted(_PACKAGE.rglob("*.py")):
        if b"\nKERNELS = " in path.read_bytes():
            parts = path.relative_to(_PACKAGE.parent).with_suffix("").parts
            yield from import_module(".".join(parts)).KERNELS


def system_linker() -> str | None:
    for program in _LINKERS:
        try:
            subprocess.run([program, "--version"], capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            continue
        return program
    return None


def build(library: Path) -> None:
    # A module's kernels go to one process, which then compiles the functions that they share once.
    groups = [list(group) for _, group in groupby(kernels(), lambda kernel: kernel.__module__)]
    with ProcessPoolExecutor(min(_MOST_PROCESSES, os.cpu_count() or 1)) as pool:
        codes = list(chain.from_iterable(pool.map(_object_codes, groups)))
    program = system_linker()
    linker = [program] if program else [sys.executable, "-m", "ziglang", _ZIG_LINKER]
    with TemporaryDirectory(dir=library.parent) as folder:
        objects = [Path(folder, f"{number}.o") for number in range(len(codes))]
        for path, code in zip(objects, codes):
            path.write_bytes(code)
        linked = Path(folder, library.name)
        subprocess.run([*linker, "-shared", "-o", linked, *objects], check=True)
        linked.replace(library)


def bring_up_to_date() -> None:
    """Rebuild a checkout's library if it lacks a kernel. Without a linker, fill the cache."""
    if missing := [kernel for kernel in kernels() if not is_installed(kernel)]:
        if system_linker():
            build(Path(LIBRARY))
        else:
            _object_codes(missing)


def _object_codes(group: list[Callable[..., int]]) -> list[bytes]:
    return [object_code(kernel) for kernel in group]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        build(Path(sys.argv[1]))
    else:
        bring_up_to_date()
