"""Saying no to a call."""


class Refusal(Exception):
    """`code` is the name of a gRPC status code."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def unknown_job(job: str) -> Refusal:
    return Refusal("NOT_FOUND", f"there is no job {job[:64]!r}, or it is no longer kept")
