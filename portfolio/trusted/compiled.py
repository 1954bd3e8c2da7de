"""Turn loops written in plain Python into machine code, and keep that code on disk.

Numba compiles a *kernel* once: at installation if a module lists it in `KERNELS`, or else at its
first use. Later processes link the result in a millisecond, without importing Numba or NumPy.

A kernel takes integers, floats, buffers and named tuples of those, and returns an integer. It and
the functions that it calls may index buffers and compute, but not allocate, slice, raise or ask for
a length. The machine code checks no index and has 64-bit integers, which must not overflow. The
difference of two `Bytes` items is unsigned there. The same function also runs as it is, on memory
views, which do check: tests run both.
"""

import _thread
import mmap
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from types import FunctionType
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
_NUMBA_TYPES = {"B": "uint8", "b": "int8", "i": "int32", "q": "int64", "d": "float64"}
_SIZES = {"B": 1, "b": 1, "i": 4, "q": 8, "d": 8}
_NO_RESERVE = 0x4000  # MAP_NORESERVE, which `mmap` names only from Python 3.13 on
_loading = _thread.allocate_lock()
_PLATFORM = f"{sys.platform}-{os.uname().machine}"


def zeros(kind: Any, count: int) -> Any:
    """A buffer of a kind such as `Int32s`. A page of it takes memory only once it is written."""
    (code,) = get_args(kind)[1:]
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE
    return memoryview(mmap.mmap(-1, max(count, 1) * _SIZES[code], flags)).cast(code)


def is_cached(kernel: Callable[..., int]) -> bool:
    """If not, `compiled` takes some seconds, and about 200 MB."""
    return any(map(os.path.exists, paths(kernel)))


def was_compiled(name: str) -> bool:
    """A quick guess at `is_cached` from a kernel's full name, which does not import it."""
    listings = (os.listdir(folder) for folder in _folders() if os.access(f"{folder}/.", os.R_OK))
    return any(file.startswith(f"{name}.{_PLATFORM}") for files in listings for file in files)


def compiled(kernel: Kernel) -> Kernel:
    """The kernel as machine code, which runs without the GIL.

    Its buffers must be writable, contiguous and of the stated kinds. NumPy arrays will do.
    """
    return cast(Kernel, bound(kernel))


def bound(kernel: Callable[..., int], *first: Any) -> Callable[..., int]:
    """As `compiled`, with its first arguments given. Their buffers are looked up only once."""
    with _loading:
        bind = _load(kernel)
    return bind(first)


@cache
def _load(kernel: Callable[..., int]) -> Callable[[tuple[Any, ...]], Callable[..., int]]:
    import ctypes

    from portfolio.trusted.linking import link

    code = _stored(kernel) or _store(kernel, _build(kernel))
    kinds = list(_leaves(_parameters(kernel)))
    scalars: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double}
    signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[scalars.get(k, ctypes.c_void_p) for k in kinds])
    function = signature(link(code))
    sizes = [0 if kind in scalars else _SIZES[get_args(kind)[1]] for kind in kinds]
    nothing = ctypes.c_char * 0

    def address(buffer: Any, size: int) -> int:
        if buffer.itemsize != size:
            raise TypeError(f"a kernel wants items of {size} bytes, not {buffer.itemsize}")
        return ctypes.addressof(nothing.from_buffer(buffer))

    def numbers(flat: list[Any], sizes: list[int]) -> list[Any]:
        return [address(x, size) if size else x for x, size in zip(flat, sizes, strict=True)]

    def bind(first: tuple[Any, ...]) -> Callable[..., int]:
        held = _flattened(first)
        given = numbers(held, sizes[: len(held)])
        # The function refers to `held`, which keeps those buffers alive.
        return lambda *rest: function(*given, *numbers(_flattened(rest), sizes[len(held) :]))

    return bind


def _flattened(arguments: tuple[Any, ...]) -> list[Any]:
    return [x for each in arguments for x in (each if isinstance(each, tuple) else (each,))]


def _parameters(kernel: Callable[..., int]) -> list[Any]:
    return [kind for name, kind in kernel.__annotations__.items() if name != "return"]


def _leaves(kinds: list[Any]) -> Iterator[Any]:
    for kind in kinds:
        yield from kind.__annotations__.values() if hasattr(kind, "_fields") else (kind,)


def _build(kernel: Callable[..., int]) -> bytes:
    """Object code whose function `kernel` takes the leaves of the kernel's parameters."""
    import llvmlite.binding as llvm

    # Numba would optimise each function again with each caller. Once, for the whole, is enough.
    os.environ["NUMBA_OPT"] = "0"
    import numba

    from portfolio.trusted.linking import target_machine

    machine = target_machine()
    for name in _modules(kernel.__module__):
        _allow_calls(name)
    scope: dict[str, Any] = {"body": kernel}
    names: list[str] = []
    calls = []
    for number, kind in enumerate(_parameters(kernel)):
        own = [f"a{number}_{place}" for place, _ in enumerate(_leaves([kind]))]
        names += own
        scope[f"Group{number}"] = kind
        calls.append(f"Group{number}({', '.join(own)})" if hasattr(kind, "_fields") else own[0])
    exec(f"def entry({', '.join(names)}): return body({', '.join(calls)})", scope)

    def typed(kind: Any) -> Any:
        if kind in (int, float):
            return numba.int64 if kind is int else numba.float64
        return numba.types.CPointer(getattr(numba, _NUMBA_TYPES[get_args(kind)[1]]))

    signature = numba.int64(*map(typed, _leaves(_parameters(kernel))))
    function = numba.cfunc(signature, error_model="numpy")(scope["entry"])
    module = llvm.parse_assembly(function.inspect_llvm())
    module.get_function(function.native_name).name = "kernel"
    for part in (*module.functions, *module.global_variables):
        if not part.is_declaration and part.name != "kernel" and not part.name.startswith("llvm."):
            part.linkage = "internal"
            if part.is_function and b"noinline" not in b" ".join(part.attributes):
                part.add_function_attribute("alwaysinline")
    for _ in range(2):  # The first shows that nothing raises, and the second drops the handlers.
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
        passes.getModulePassManager().run(module, passes)
    for part in module.functions:
        if part.is_declaration and part.name.startswith(("numba_", "NRT_", "Py")):
            raise TypeError(f"{kernel.__name__} allocates or raises: it needs {part.name}")
    return bytes(machine.emit_object(module))


def _modules(module: str) -> list[str]:
    """A kernel's module, and ours from which it imports a function or a class, however far."""
    names = [module]
    for name in names:
        for value in vars(sys.modules[name]).values():
            home = value.__module__ if isinstance(value, type | FunctionType) else name
            if home.startswith("portfolio.") and home not in (*names, __name__):
                names.append(home)
    return names


@cache
def _allow_calls(module: str) -> None:
    from numba.extending import register_jitable

    for value in list(vars(sys.modules[module]).values()):
        if isinstance(value, FunctionType) and value.__module__ == module:
            register_jitable(error_model="numpy")(value)


def paths(kernel: Callable[..., int]) -> list[str]:
    """Where its code is kept. The name changes with the source."""
    name = f"{kernel.__module__}.{kernel.__name__}.{_PLATFORM}-{_mark(kernel.__module__)}.o"
    return [os.path.join(folder, name) for folder in _folders()]


@cache
def _mark(module: str) -> str:
    text = b""
    for name in (*_modules(module), __name__):
        with open(str(sys.modules[name].__file__), "rb") as file:
            text += file.read()
    return f"{zlib.crc32(text):08x}{zlib.adler32(text):08x}"


def _folders() -> list[str]:
    """In the package, or else in the user's cache."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folders = os.path.join(package, "_machine_code"), os.path.join(home, "portfolio")
    return list(filter(os.path.isabs, folders))


def _stored(kernel: Callable[..., int]) -> bytes | None:
    for path in paths(kernel):
        with suppress(OSError), open(path, "rb") as file:
            checksum, code = file.read(4), file.read()
            if code and zlib.crc32(code).to_bytes(4) == checksum:
                return code
    return None


def _store(kernel: Callable[..., int], code: bytes) -> bytes:
    for path in paths(kernel):
        with suppress(OSError):
            os.makedirs(os.path.dirname(path), exist_ok=True)
            with open(f"{path}.{os.getpid()}", "wb") as file:
                file.write(zlib.crc32(code).to_bytes(4) + code)
            os.replace(file.name, path)
            break
    return code
