"""Start a fresh Python that finds modules where this one does."""

import os
import sys


def search_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]


def command(module: str, function: str, *arguments: object) -> list[str]:
    """A command line that calls a function with literals. Unlike `multiprocessing`, it leaves
    the caller's `__main__` alone."""
    path = f"import sys; sys.path[:] = {search_path()!a}"
    return [
        sys.executable,
        "-c",
        f"{path}; from {module} import {function} as f; f(*{arguments!a})",
    ]
