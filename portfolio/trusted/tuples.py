"""`typing.NamedTuple`, without the source code that it compiles for each class.

That was an eighth of a tiny job's time. Here the classes with one number of fields borrow their
code from one `namedtuple`. Public classes and the arguments of kernels keep to `typing`.
"""

import sys
from collections import namedtuple
from functools import cache
from types import FunctionType
from typing import TYPE_CHECKING, Any, ClassVar

__all__ = ["NamedTuple"]


class _Methods(tuple[Any, ...]):
    _fields: ClassVar[tuple[str, ...]]

    def _replace(self, /, **changes: Any) -> Any:
        new = tuple.__new__(type(self), map(changes.pop, self._fields, self))
        if changes:
            raise ValueError(f"{type(self).__name__} has no field {min(changes)}")
        return new

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in zip(self._fields, self))
        return f"{type(self).__name__}({fields})"


@cache
def _template(size: int) -> Any:
    return namedtuple("Template", [f"field{place}" for place in range(size)])


class _Maker(type):
    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        if not bases:
            return super().__new__(cls, name, bases, body)
        fields = tuple(body.get("__annotations__", ()))
        defaults = {field: body[field] for field in fields if field in body}
        if tuple(defaults) != fields[len(fields) - len(defaults) :]:
            raise TypeError(f"in {name}, a field without a default follows one with a default")
        template = _template(len(fields))
        code, scope = template.__new__.__code__, template.__new__.__globals__
        code = code.replace(co_varnames=("_cls", *fields), co_qualname=name)
        parts = {
            "__slots__": (),
            "__match_args__": fields,
            "_fields": fields,
            "_field_defaults": defaults,
            "__new__": FunctionType(code, scope, "__new__", tuple(defaults.values())),
            **{key: vars(template)[key] for key in ("_make", "_asdict", "__getnewargs__")},
            **{key: vars(_Methods)[key] for key in ("_replace", "__repr__")},
        }
        getters = {field: vars(template)[own] for field, own in zip(fields, template._fields)}
        return type(name, (tuple,), parts | body | getters)


# From Python 3.14 on, a class's body does not hold its annotations.
if TYPE_CHECKING or sys.version_info >= (3, 14):
    from typing import NamedTuple
else:
    NamedTuple = _Maker("NamedTuple", (), {})
