"""Say so when this system cannot run jobs, before importing what it lacks."""

import os
import sys

from portfolio.errors import Unsupported


def require_processes() -> None:
    """Raise `Unsupported` unless there are Unix's processes, groups and signals."""
    lacking = not all(hasattr(os, name) for name in ("fork", "killpg", "wait4", "sysconf"))
    if lacking or sys.platform in ("win32", "emscripten", "wasi"):
        raise Unsupported(
            f"the planner needs Linux, and cannot run on this system ({sys.platform}): "
            "use WSL or a container, or send the task to a daemon on a Linux machine"
        )
