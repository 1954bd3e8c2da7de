"""Build the kernels' shared library with the package. If that fails, the build fails."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_LIBRARY = "portfolio/_kernels.so"
_ASK_FOR_LINKER = (
    "from portfolio.kernels.library import system_linker; print(system_linker() or '')"
)


class Kernels(BuildHookInterface):  # type: ignore[type-arg]
    def dependencies(self) -> list[str]:
        """The `ziglang` wheel is large, so it is fetched only if the system has no linker."""
        return [] if self._python("-c", _ASK_FOR_LINKER).strip() else ["ziglang>=0.13"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = TemporaryDirectory()
        if version == "editable":
            library = Path(self.root, _LIBRARY)
        else:
            library = Path(self._folder.name, Path(_LIBRARY).name)
            build_data["force_include"][str(library)] = _LIBRARY
            # The tag names the version of Python too, as a kernel's symbol depends on its bytecode.
            build_data.update(pure_python=False, infer_tag=True)
        self._python("-m", "portfolio.kernels.library", str(library))

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()

    def _python(self, *words: str) -> str:
        return subprocess.check_output([sys.executable, *words], cwd=self.root, text=True)
