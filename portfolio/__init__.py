"""Step-optimal parallel planning.

The names in `__all__`, `portfolio.unified_planning` and the gRPC stubs are the public interface.
Every other module is internal. Names load on first use, so that a command imports only what it
needs.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from portfolio.client import Client
    from portfolio.errors import InputError, PortfolioError, Unsupported, UsageError
    from portfolio.handle import JobHandle
    from portfolio.library import solve, start
    from portfolio.options import Options, Source
    from portfolio.result import Progress, Result, Status
    from portfolio.situation import Situation, advance

__version__ = "0.1.0"
__all__ = [
    "Client",
    "InputError",
    "JobHandle",
    "Options",
    "PortfolioError",
    "Progress",
    "Result",
    "Situation",
    "Source",
    "Status",
    "Unsupported",
    "UsageError",
    "advance",
    "solve",
    "start",
]

_HOMES = {
    "client": ("Client",),
    "errors": ("InputError", "PortfolioError", "Unsupported", "UsageError"),
    "handle": ("JobHandle",),
    "library": ("solve", "start"),
    "options": ("Options", "Source"),
    "result": ("Progress", "Result", "Status"),
    "situation": ("Situation", "advance"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(__import__(f"portfolio.{home}", fromlist=[name]), name)
    raise AttributeError(f"module 'portfolio' has no attribute {name!r}")
