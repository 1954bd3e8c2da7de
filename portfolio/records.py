"""Frozen dataclasses with named fields, and a way for the command to do without their cost.

To import `dataclasses` and generate their methods takes a fifth of a tiny job's time.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast, dataclass_transform

T = TypeVar("T")
_bare = False


def make_bare() -> None:
    """Records that are defined from now on can only be made, read and compared.

    It is for a process that hands none to other programs.
    """
    global _bare
    _bare = True


def fresh(factory: Callable[[], T]) -> T:
    """A default that can change."""
    if _bare:
        return factory()
    from dataclasses import field

    return field(default_factory=factory)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def record(cls: type[T]) -> type[T]:
    if not _bare:
        from dataclasses import dataclass

        return dataclass(frozen=True, kw_only=True)(cls)
    names = cls.__annotations__

    def initialise(self: Any, **values: object) -> None:
        for name in names:
            setattr(self, name, values.pop(name) if name in values else getattr(cls, name))
        if values:
            raise TypeError(f"{cls.__name__} has no field {min(values)}")
        if hasattr(self, "__post_init__"):
            self.__post_init__()

    def equals(self: Any, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    bare = cast(Any, cls)
    bare.__init__, bare.__eq__, bare.__hash__ = initialise, equals, None
    return cls


def as_data(value: Any) -> Any:
    """A copy with a dict for each record, as `dataclasses.asdict` makes."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return type(value)(map(as_data, value))
    items = value if isinstance(value, dict) else vars(value)
    return {name: as_data(item) for name, item in items.items()}
