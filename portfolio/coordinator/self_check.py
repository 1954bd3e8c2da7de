"""Verify a job's own certificate in a worker, so that the job's limits hold for that too."""

import os
from collections.abc import Callable, Sequence

from portfolio.coordinator.scheduler import RESTARTS
from portfolio.coordinator.verdict import Ended
from portfolio.protocol import Backend, Check, Checked, Event, Exited, Failed, Retired


def check(backend: Backend, folder: str, first: int, listen: Callable[[], Sequence[Event]]) -> None:
    """Raises `Ended` unless it holds. Workers are numbered from `first`."""
    reason = ""
    for number in range(first, first + RESTARTS + 1):
        backend.send(Check(number, os.path.abspath(folder)))
        event: Event | None = None
        while event is None:
            event = next((e for e in listen() if getattr(e, "worker", -1) in (0, number)), None)
        if isinstance(event, Checked):
            return
        if isinstance(event, Retired):
            raise Ended(event.limit or "memory", event.reason)
        if isinstance(event, Failed):
            raise Ended(
                "memory" if event.status == "out_of_memory" else event.status, event.message
            )
        if isinstance(event, Exited):
            reason = event.reason
            if not event.worker:
                break
    raise Ended("internal_error", f"the certificate could not be checked: {reason}")
