"""What cuts a stage of a job short."""

from collections.abc import Callable

from portfolio.errors import PortfolioError
from portfolio.protocol import Failed

FAULTS = ("input_error", "unsupported", "internal_error", "suspended")
LIMITS = {"time": "time", "cpu": "CPU time", "memory": "memory", "disk": "disk space"}


class Ended(Exception):
    """The job is over with its bounds apart. `cause` is a limit or the status of a fault. It is
    `exhausted` if the members have nothing more to give, or `failed` if some of them crashed."""

    def __init__(self, cause: str, detail: str = "") -> None:
        self.cause, self.detail = cause, detail


def failure(event: Failed) -> Ended:
    return Ended("memory" if event.status == "out_of_memory" else event.status, event.message)


def attempt(stage: Callable[[], None]) -> Ended | None:
    """What cut the stage short, if anything did."""
    try:
        stage()
    except Ended as ended:
        return ended
    except PortfolioError as error:
        return Ended("input_error" if error.status == "usage_error" else error.status, str(error))
    except OSError as error:
        return Ended("disk", f"cannot write the certificate: {error.strerror or error}")
    return None
