"""Name a kernel's machine code after all that it is made from, so that stale code is never found.

That is the bytecode of the kernel and of the functions that it calls, the values of the constants
that they read, the fields of their named tuples, and the source of `compiler.py`. The compiler is
shown only the globals that `visible` returns, so the code cannot depend on any other.
"""

import os
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import source_hash
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any


@cache
def symbol(kernel: Callable[..., Any]) -> str:
    """The function's full name, and a hash."""
    functions, parts = [kernel], [sys.platform, os.uname().machine, _compiler_hash()]
    for function in functions:
        parts += _describe(function.__code__), repr(function.__defaults__)
        for name, value in visible(function).items():
            if isinstance(value, FunctionType):
                if value not in functions:
                    functions.append(value)
                parts.append(f"{name} is function {functions.index(value)}")
            else:
                parts.append(f"{name} is {_describe(value)}")
    parts += map(_describe, parameters(kernel))
    digest = source_hash("\n".join(parts).encode())
    return f"{kernel.__module__}.{kernel.__name__}.{digest.hex()}"


@cache
def visible(function: Callable[..., Any]) -> dict[str, Any]:
    """The globals that a function names and that a kernel may use, as they were at first."""
    scope = function.__globals__
    names = sorted(scope.keys() & _names(function.__code__))
    return {name: scope[name] for name in names if _is_allowed(scope[name])}


def parameters(kernel: Callable[..., Any]) -> list[Any]:
    return [kind for name, kind in kernel.__annotations__.items() if name != "return"]


def leaves(kind: Any) -> list[Any]:
    """The kinds of number and buffer in which a parameter is passed to machine code."""
    return list(kind.__annotations__.values()) if hasattr(kind, "_fields") else [kind]


def _is_allowed(value: Any) -> bool:
    if isinstance(value, FunctionType):
        return value.__closure__ is None
    if isinstance(value, ModuleType):
        return value.__name__ == "math"
    if isinstance(value, BuiltinFunctionType):
        return value.__module__ == "math"
    if isinstance(value, type):
        return hasattr(value, "_fields")
    return _is_constant(value)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | bytes)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _describe(value: Any) -> str:
    """Like `repr`, but the same in every process and wherever the source lies."""
    if isinstance(value, CodeType):
        constants = [_describe(constant) for constant in value.co_consts]
        return repr((value.co_code.hex(), constants, value.co_names, value.co_varnames))
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, type) and hasattr(value, "_fields"):
        fields = [(name, _describe(kind)) for name, kind in value.__annotations__.items()]
        return repr((fields, value.__new__.__defaults__))
    return repr(getattr(value, "__metadata__", value))


@cache
def _compiler_hash() -> str:
    with open(os.path.join(os.path.dirname(__file__), "compiler.py"), "rb") as file:
        return source_hash(file.read()).hex()
