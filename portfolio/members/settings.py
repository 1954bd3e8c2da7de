"""Checks of the tables in a portfolio. Each raises `ValueError`."""

from collections.abc import Iterable
from typing import Any


def known(what: str, given: Iterable[Any], allowed: Iterable[str]) -> None:
    choices = tuple(allowed)
    for name in given:
        if name not in choices:
            raise ValueError(f"unknown {what} {name!r}: use {', '.join(choices) or 'none'}")


def typed(table: dict[str, Any], examples: dict[str, Any]) -> None:
    """Each value has the type of the example for its key."""
    words = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}
    for key, value in table.items():
        wanted = type(examples[key])
        if type(value) is not wanted and (type(value), wanted) != (int, float):
            raise ValueError(f"{key} must be {words.get(wanted, 'a table')}, not {value!r}")
