"""Finding and loading a task's files."""

import os

from portfolio.errors import InputError
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.text import MAX_BYTES, check_size, decode, is_sas


class StandardInput(str):
    """A name that stands for standard input. Only a command line gives one, so no path from a
    library's caller or a daemon's client is ever taken for it."""


def load(path: str) -> Source:
    is_stream = isinstance(path, StandardInput)
    try:
        if is_stream and os.name == "posix":
            os.set_blocking(0, True)  # Otherwise a pause in the input would pass for its end.
        with open(0 if is_stream else path, "rb", closefd=not is_stream) as file:
            size = os.fstat(file.fileno()).st_size
            check_size(path, size)
            # A pipe or a device has no size, and may have no end.
            data = file.read(size or MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        raise InputError(f"{path!r} is not a path: {error}") from None
    check_size(path, len(data))
    # A path need not be valid Unicode, but a name that goes into JSON or protobuf must be.
    return Source(os.fsencode(path).decode(errors="replace"), data)


def load_task(domain: str | None, problem: str) -> tuple[Source | None, Source]:
    """Without `domain`, look beside the problem, unless the problem's file needs none."""
    if domain is not None:
        return load(domain), load(problem)
    source = load(problem)
    text = decode(source)
    if isinstance(problem, StandardInput) or is_sas(text) or _defines_both(text):
        return None, source
    folder, file = os.path.split(problem)
    stem, extension = os.path.splitext(file)
    names = dict.fromkeys(
        [
            "domain.pddl",
            f"{stem}-domain.pddl",
            f"{stem}-domain{extension}",
            f"{file[:3]}-domain.pddl",
            f"domain_{file}",
            f"domain-{file}",
        ]
    )
    for name in names:
        if os.path.isfile(path := os.path.join(folder, name)):
            return load(path), source
    if "(" not in text or "begin_variable" in text:
        return None, source  # not PDDL at all: the reader will say what is wrong with it
    raise InputError(
        f"{source.name}: no domain file was given, and none lies beside the problem "
        f"(looked for {', '.join(names)})"
    )


def _defines_both(text: str) -> bool:
    pattern = r"\(\s*define\s*\(\s*(domain|problem)\s"
    text = text.lower()
    if text.count("define") < 2:
        return False
    import re

    return len(set(re.findall(pattern, re.sub(";.*", "", text)))) == 2
