"""Pass on Ctrl-Z, which the terminal sends to our process group and not to the workers'."""

import signal
from collections.abc import Callable
from contextlib import suppress


class SuspendHandler:
    """While it is installed, SIGTSTP only sets `requested` and calls `wake`."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.requested = False
        self._wake = wake
        self._installed = False

    def install(self) -> None:
        if signal.getsignal(signal.SIGTSTP) == signal.SIG_DFL:
            with suppress(ValueError):  # Only the main thread may.
                signal.signal(signal.SIGTSTP, self._handle)
                self._installed = True

    def uninstall(self) -> None:
        """If the key was pressed, this process stops here until it is continued."""
        if self._installed:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            self._installed = False
        if self.requested:
            self.requested = False
            signal.raise_signal(signal.SIGTSTP)

    def _handle(self, *_: object) -> None:
        self.requested = True
        self._wake()
