"""The scratch folder of a job that runs outside a daemon, and the hand-over of its certificate."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from portfolio.errors import UsageError
from portfolio.trusted.certificate.files import FILES


@contextmanager
def staging(target: str | None, check: bool) -> Iterator[str | None]:
    """A folder that is gone afterwards: inside `target`, so that large files need only a rename."""
    if target is None and not check:
        yield None
        return
    from portfolio.scratch import scratch

    with ExitStack() as stack:
        try:
            if target is not None:
                _refuse_foreign(target)
            place = scratch() if target is None else scratch(target, ".partial-")
            folder = stack.enter_context(place)
        except OSError as error:
            where = target or "the temporary folder"
            raise UsageError(f"cannot write a certificate to {where}: {error.strerror}") from None
        yield folder


def _refuse_foreign(target: str) -> None:
    """An older certificate may be replaced, but not other files that have the same names."""
    present = [name for name in FILES if os.path.lexists(os.path.join(target, name))]
    if not present:
        return
    with suppress(FileNotFoundError), open(os.path.join(target, "manifest.json"), "rb") as file:
        if b'"format_version"' in file.read(4096):
            return
    raise UsageError(f"{target} holds a file {present[0]!r} that is no part of a certificate")


def deliver(folder: str | None, target: str | None, certified: bool) -> None:
    """The manifest goes first and comes last, so a folder that has one is complete."""
    if not (folder and target and certified):
        return
    for name in reversed(FILES):
        with suppress(FileNotFoundError):
            os.unlink(os.path.join(target, name))
    for name in FILES:
        with suppress(FileNotFoundError):
            os.rename(os.path.join(folder, "certificate", name), os.path.join(target, name))
