"""Compile a kernel with Numba, to object code that needs neither Numba nor Python to run."""

import os
from collections.abc import Callable
from types import FunctionType
from typing import Any, get_args

import llvmlite.binding as llvm

from portfolio.trusted.fingerprint import leaves, parameters, symbol, visible

_NUMBA_TYPES = {"B": "uint8", "b": "int8", "i": "int32", "q": "int64", "d": "float64"}
_copies: dict[Callable[..., Any], FunctionType] = {}


def target_machine() -> Any:
    """For any processor of this architecture, so that the code may move to another machine."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_default_triple()
    return target.create_target_machine(opt=3, reloc="pic", codemodel="small")


def build(kernel: Callable[..., int]) -> bytes:
    """Object code whose function `symbol(kernel)` takes the leaves of the kernel's parameters."""
    machine, name = target_machine(), symbol(kernel)
    entry = _entry(kernel)
    module = llvm.parse_assembly(entry.inspect_llvm())
    module.get_function(entry.native_name).name = name
    for part in (*module.functions, *module.global_variables):
        if not part.is_declaration and part.name != name and not part.name.startswith("llvm."):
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


def _entry(kernel: Callable[..., int]) -> Any:
    """A C function that puts the kernel's named tuples together again, and calls it."""
    # Numba would optimise each function again with each caller. Once, for the whole, is enough.
    os.environ["NUMBA_OPT"] = "0"
    import numba

    def typed(kind: Any) -> Any:
        if kind in (int, float):
            return numba.int64 if kind is int else numba.float64
        return numba.types.CPointer(getattr(numba, _NUMBA_TYPES[get_args(kind)[1]]))

    scope: dict[str, Any] = {"body": _copy(kernel)}
    types: dict[str, Any] = {}
    calls = []
    for number, kind in enumerate(parameters(kernel)):
        own = {f"a{number}_{place}": typed(leaf) for place, leaf in enumerate(leaves(kind))}
        types |= own
        scope[f"Group{number}"] = kind
        names = ", ".join(own)
        calls.append(f"Group{number}({names})" if hasattr(kind, "_fields") else names)
    exec(f"def entry({', '.join(types)}): return body({', '.join(calls)})", scope)
    return numba.cfunc(numba.int64(*types.values()), error_model="numpy")(scope["entry"])


def _copy(function: Callable[..., Any]) -> FunctionType:
    """One that compiled code can call, and that has only the globals which its symbol covers."""
    from numba.extending import register_jitable

    if function not in _copies:
        scope: dict[str, Any] = {"__name__": function.__module__}
        _copies[function] = FunctionType(function.__code__, scope, None, function.__defaults__)
        register_jitable(error_model="numpy")(_copies[function])
        for name, value in visible(function).items():
            scope[name] = _copy(value) if isinstance(value, FunctionType) else value
    return _copies[function]
