"""Verify a job's own certificate in a worker, so that the job's limits hold for that too."""

from collections.abc import Callable, Sequence

from portfolio.coordinator.ending import Ended, failure
from portfolio.coordinator.policy import POLICY
from portfolio.protocol import Backend, Check, Checked, Event, Exited, Failed, Retired


def check(backend: Backend, order: Check, listen: Callable[[], Sequence[Event]]) -> None:
    """Raises `Ended` unless it holds. Workers are numbered from the order's on."""
    reason = ""
    for number in range(order.worker, order.worker + POLICY.restarts + 1):
        backend.send(order._replace(worker=number))
        event: Event | None = None
        while event is None:
            event = next((e for e in listen() if getattr(e, "worker", -1) in (0, number)), None)
        if isinstance(event, Checked):
            return
        if isinstance(event, Retired):
            raise Ended(event.limit or "memory", event.reason)
        if isinstance(event, Failed):
            raise failure(event)
        if isinstance(event, Exited):
            reason = event.reason
            if not event.worker:
                break
    raise Ended("internal_error", f"the certificate could not be checked: {reason}")
