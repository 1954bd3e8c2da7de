"""Beside a long job, compile the kernels that an edited or uninstalled package lacks."""

from portfolio.kernels.library import kernels
from portfolio.members.context import Context
from portfolio.trusted.compiled import is_cached
from portfolio.trusted.linking import object_code

_MEMORY = 1 << 30  # The compiler needs about 300 MB, which a smaller job has better uses for.


def run(context: Context) -> None:
    if context.start.memory >= _MEMORY:
        for kernel in kernels():
            if not is_cached(kernel):
                object_code(kernel)
