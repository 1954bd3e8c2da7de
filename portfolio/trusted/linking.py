"""Find a kernel's machine code, and make it callable.

An installed package has all kernels in one shared library, which the system loads. A kernel that
is not in it, because the package was never installed or has been edited since, is compiled into
the user's cache, and loaded from there by LLVM's engine.
"""

import ctypes
import os
from collections.abc import Callable
from functools import cache
from typing import Any, get_args

from portfolio.errors import Unsupported
from portfolio.trusted import code_cache
from portfolio.trusted.fingerprint import leaves, parameters, symbol

LIBRARY = os.path.join(os.path.dirname(os.path.dirname(os.path.abspath(__file__))), "_kernels.so")
_SCALARS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
#: For each kind of buffer, the formats that it may have. NumPy's 64-bit integers have "l".
_FORMATS = {"B": "Bb?", "b": "Bb?", "i": "iI", "q": "qQlL", "d": "d"}
_NO_BYTES = ctypes.c_char * 0
_engines: list[object] = []  # Their code lives as long as they do.


@cache
def library() -> ctypes.CDLL | None:
    try:
        return ctypes.CDLL(LIBRARY)
    except OSError:
        return None


def object_code(kernel: Callable[..., int]) -> bytes:
    """From the cache, or else from the compiler."""
    code = code_cache.read(symbol(kernel))
    if code is None:
        _require_executable_memory()
        from portfolio.trusted.compiler import build

        code = build(kernel)
        code_cache.write(symbol(kernel), code)
    return code


@cache
def load(kernel: Callable[..., int]) -> Callable[[tuple[Any, ...]], Callable[..., int]]:
    """A function that takes the kernel's first arguments, and returns one that takes the rest."""
    kinds = [leaf for kind in parameters(kernel) for leaf in leaves(kind)]
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[_SCALARS.get(k, ctypes.c_void_p) for k in kinds])
    if hasattr(library(), symbol(kernel)):
        function = signature((symbol(kernel), library()))  # type: ignore[arg-type]
    else:
        function = signature(_load_with_llvm(kernel))
    formats = [None if kind in _SCALARS else _FORMATS[get_args(kind)[1]] for kind in kinds]

    def bind(first: tuple[Any, ...]) -> Callable[..., int]:
        held = _flattened(first)
        given = _numbers(held, formats[: len(held)])

        def run(*rest: Any) -> int:
            # This refers to `held`, which keeps those buffers alive.
            others = formats[len(held) :]
            more = _numbers(_flattened(rest), others) if rest or others else ()
            return int(function(*given, *more))

        return run

    return bind


def _flattened(arguments: tuple[Any, ...]) -> list[Any]:
    return [x for each in arguments for x in (each if isinstance(each, tuple) else (each,))]


def _numbers(arguments: list[Any], formats: list[str | None]) -> list[Any]:
    """The arguments, with each buffer replaced by its address."""
    pairs = zip(arguments, formats, strict=True)
    return [_address(argument, allowed) if allowed else argument for argument, allowed in pairs]


def _address(buffer: Any, formats: str) -> int:
    view = buffer if type(buffer) is memoryview else memoryview(buffer)
    if view.format not in formats:
        raise TypeError(f"a kernel wants items of format {formats[0]!r}, not {view.format!r}")
    return ctypes.addressof(_NO_BYTES.from_buffer(view))


def _load_with_llvm(kernel: Callable[..., int]) -> int:
    import llvmlite.binding as llvm

    from portfolio.trusted.compiler import target_machine

    _require_executable_memory()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code(kernel)))
    engine.finalize_object()
    _engines.append(engine)
    address = int(engine.get_function_address(symbol(kernel)))
    if not address:
        raise ImportError(f"the cached file {symbol(kernel)} holds another kernel: delete it")
    return address


def _require_executable_memory() -> None:
    """Without it, LLVM's engine would crash the process."""
    import llvmlite.binding as llvm

    try:
        llvm.check_jit_execution()
    except OSError:
        raise Unsupported(
            f"this system forbids compiling at run time, and {LIBRARY} is missing or out of date: "
            "install the package again"
        ) from None
