"""What a check may use."""

from collections.abc import Callable
from typing import NamedTuple


class Means(NamedTuple):
    """None of it changes a verdict, unless `checker` errs."""

    checker: str | None = None  # an outside program for DRAT proofs
    cores: int = 1
    progress: Callable[[str, float], None] = lambda doing, part: None  # from any thread
    scratch: str | None = None  # a folder for temporary files, if not the system's
