"""Pass on Ctrl-Z, which the terminal sends to our process group and not to the workers'."""

import signal
from collections.abc import Callable
from contextlib import suppress


class StopKey:
    """While it is held, SIGTSTP only sets `pressed` and calls `wake`."""

    def __init__(self, wake: Callable[[], None]) -> None:
        self.pressed = False
        self._wake = wake
        self._held = False

    def hold(self) -> None:
        if signal.getsignal(signal.SIGTSTP) == signal.SIG_DFL:
            with suppress(ValueError):  # Only the main thread may.
                signal.signal(signal.SIGTSTP, self._press)
                self._held = True

    def release(self) -> None:
        """If the key was pressed, this process stops here until it is continued."""
        if self._held:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            self._held = False
        if self.pressed:
            self.pressed = False
            signal.raise_signal(signal.SIGTSTP)

    def _press(self, *_: object) -> None:
        self.pressed = True
        self._wake()
