"""Compile the kernels while the package is built, so that no job has to wait for that."""

import os
import subprocess
import sys
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_COMPILE = "from portfolio.members.compiling import compile_missing; compile_missing({}, {})"
_LIST = """
from portfolio.members.compiling import kernels
from portfolio.trusted.compiled import paths
print(*(paths(kernel)[0] for kernel in kernels()), sep="\\n")
"""


class Kernels(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """A failure is no fault: what is missing is compiled when it is first needed."""
        parts = min(4, os.cpu_count() or 1)
        lines = [[sys.executable, "-c", _COMPILE.format(part, parts)] for part in range(parts)]
        for process in [subprocess.Popen(line, cwd=self.root) for line in lines]:
            process.wait()
        if version != "editable":
            listing = [sys.executable, "-c", _LIST]
            listed = subprocess.run(listing, cwd=self.root, capture_output=True, text=True)
            for path in filter(os.path.exists, listed.stdout.splitlines()):
                build_data["force_include"][path] = os.path.relpath(
                    path, os.path.realpath(self.root)
                )
