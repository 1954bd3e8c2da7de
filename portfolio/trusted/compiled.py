"""Turn loops written in plain Python into machine code.

Numba compiles a *kernel* once: at installation if a module lists it in `KERNELS`, or else at its
first use. An installed package loads it in a millisecond, without importing Numba or NumPy.

A kernel takes integers, floats, buffers and named tuples of those, and returns an integer. It and
the functions that it calls may index buffers and compute, but not allocate, slice, raise or ask for
a length. The only globals that they may use are functions, named tuples, constants and `math`.

The machine code checks no index and has 64-bit integers, which must not overflow. The difference
of two `Bytes` items is unsigned there. The same function also runs as it is, on memory views, which
do check: tests run both.
"""

import _thread
import errno
import mmap
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast, get_args

if TYPE_CHECKING:
    Bytes = memoryview[int]
    Int8s = memoryview[int]
    Int32s = memoryview[int]
    Int64s = memoryview[int]
    Floats = memoryview[float]
else:
    Bytes, Int8s, Int32s, Int64s, Floats = (Annotated[memoryview, code] for code in "Bbiqd")

Kernel = TypeVar("Kernel", bound=Callable[..., int])
_SIZES = {"B": 1, "b": 1, "i": 4, "q": 8, "d": 8}
# `mmap` names this flag only from Python 3.13 on. Only Linux refuses large mappings without it.
_NO_RESERVE = getattr(mmap, "MAP_NORESERVE", 0x4000 if sys.platform == "linux" else 0)
_loading = _thread.allocate_lock()


def zeros(kind: Any, count: int) -> Any:
    """A buffer of a kind such as `Int32s`. A page of it takes memory only once it is written."""
    (code,) = get_args(kind)[1:]
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE
    try:
        return memoryview(mmap.mmap(-1, max(count, 1) * _SIZES[code], flags)).cast(code)
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise MemoryError from error
        raise


def is_installed(kernel: Callable[..., int]) -> bool:
    """Whether the package's library has it. If not, `compiled` has to import LLVM."""
    from portfolio.trusted import fingerprint, linking

    return hasattr(linking.library(), fingerprint.symbol(kernel))


def is_cached(kernel: Callable[..., int]) -> bool:
    """If not, `compiled` takes some seconds, and about 200 MB."""
    from portfolio.trusted import code_cache, fingerprint

    return is_installed(kernel) or bool(code_cache.read(fingerprint.symbol(kernel)))


def was_compiled(name: str) -> bool:
    """A quick guess at `is_cached` from a kernel's full name, which does not import it."""
    from portfolio.trusted import code_cache, linking

    if linking.library():
        return True
    return any(symbol.startswith(f"{name}.") for symbol in code_cache.symbols())


def compiled(kernel: Kernel) -> Kernel:
    """The kernel as machine code, which runs without the GIL.

    Its buffers must be writable, contiguous and of the stated kinds. NumPy arrays will do.
    """
    return cast(Kernel, bound(kernel))


def bound(kernel: Callable[..., int], *first: Any) -> Callable[..., int]:
    """As `compiled`, with its first arguments given. Their buffers are looked up only once."""
    from portfolio.trusted.linking import load

    with _loading:
        bind = load(kernel)
    return bind(first)
