"""Why a command could not answer. Each says its cause, and none is shown as a traceback."""


class PortfolioError(Exception):
    """The base of this package's errors. `status` is the name that results give it."""

    status = "internal_error"


class InputError(PortfolioError):
    """A file cannot be read. The message starts with `file:line:column:` where there is a place."""

    status = "input_error"


class Unsupported(PortfolioError):
    """The task or the request needs a feature that is missing. The message names it."""

    status = "unsupported"


class OutOfTime(PortfolioError):
    """A command that is no job has reached its time limit."""

    status = "timeout"


class UsageError(PortfolioError):
    """An option has a value that makes no sense."""

    status = "usage_error"
