"""A job that runs in the background, here or on a daemon."""

import atexit
import threading
from collections.abc import AsyncIterator, Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Any, Self

from portfolio import accept
from portfolio.errors import PortfolioError
from portfolio.result import Progress, Result


class JobHandle:
    """What `portfolio.start` and `Client.start` return. Any thread may use it.

    `await job` gives the result, and `async for` what `watch` does. The job is cancelled with a
    task that awaits it, at the end of a `with` block, and when the program exits.
    """

    def __init__(self) -> None:
        self._progress = Progress(phase="queued")
        self._outcome: Result | BaseException | None = None
        self._ended = threading.Event()
        self._listeners: set[Callable[[], object]] = set()

    @property
    def progress(self) -> Progress:
        """The latest, with the best plan so far."""
        return self._progress

    def done(self) -> bool:
        return self._ended.is_set()

    def result(self, timeout: float | None = None) -> Result:
        """Wait for the end. After `timeout` seconds, raise `TimeoutError` and let the job go on."""
        if timeout is not None:
            timeout = min(accept.seconds("timeout", timeout), threading.TIMEOUT_MAX)
        if not self._ended.wait(timeout):
            raise TimeoutError(f"the job is still {self._progress.phase}")
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        assert self._outcome
        return self._outcome

    def cancel(self) -> Result:
        """End the job, unless it has ended. The result has the best plan and bound so far."""
        if not self.done():
            self._stop()
        return self.result()

    def watch(self) -> Iterator[Progress | Result]:
        """The progress from now on, and last the result. A slow reader skips to the newest."""
        changed = threading.Event()
        with self._listening(changed.set):
            while changed.wait():
                changed.clear()
                if self.done():
                    break
                yield self._progress
        yield self.result()

    async def __aiter__(self) -> AsyncIterator[Progress | Result]:
        import asyncio

        changed, loop = asyncio.Event(), asyncio.get_running_loop()

        def wake() -> None:
            with suppress(RuntimeError):  # The loop may have closed.
                loop.call_soon_threadsafe(changed.set)

        with self._listening(wake):
            while await changed.wait():
                changed.clear()
                if self.done():
                    break
                yield self._progress
        yield self.result()

    def __await__(self) -> Generator[Any, None, Result]:
        return self._wait().__await__()

    async def _wait(self) -> Result:
        import asyncio

        try:
            async for _ in self:
                pass
        except asyncio.CancelledError:
            # A daemon takes a while to answer, and the loop must not wait for it.
            threading.Thread(target=self._abandon, daemon=True).start()
            raise
        return self.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._abandon()

    def _abandon(self) -> None:
        with suppress(PortfolioError):
            if not self.done():
                self.cancel()

    @contextmanager
    def _listening(self, wake: Callable[[], object]) -> Iterator[None]:
        self._listeners.add(wake)
        wake()
        try:
            yield
        finally:
            self._listeners.discard(wake)

    def _report(self, progress: Progress) -> None:
        self._progress = progress
        self._tell()

    def _tell(self) -> None:
        for wake in tuple(self._listeners):
            wake()

    def _start(
        self,
        resources: AbstractContextManager[object],
        run: Callable[[], Result],
        stop: Callable[[], object],
    ) -> Self:
        """Call `run` in a thread, which releases `resources` before the job counts as done."""

        def work() -> None:
            try:
                with resources:
                    self._outcome = run()
            except BaseException as error:
                self._outcome = error
            atexit.unregister(self._abandon)
            self._ended.set()
            self._tell()

        self._stop = stop
        atexit.register(self._abandon)
        threading.Thread(target=work, name="portfolio-job", daemon=True).start()
        return self
