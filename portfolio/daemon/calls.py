"""The calls that gRPC and HTTP share. They run on one event loop, so waiting costs no thread."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import ExitStack, aclosing, asynccontextmanager
from typing import BinaryIO

from portfolio.daemon import logs
from portfolio.daemon.entry import Entry
from portfolio.daemon.manager import Manager
from portfolio.daemon.refusal import Refusal
from portfolio.daemon.sharing import Caller
from portfolio.rpc.advancing import advance_apart
from portfolio.rpc.jobs import JobInfo, Submission
from portfolio.rpc.messages import text
from portfolio.v1 import planner_pb2 as pb

#: A job that is unfinished, or one from the archive.
Found = Entry | JobInfo

CHUNK = 1 << 20  # bytes of a certificate that are read at once
_ADVANCES = 2  # that run at once, beside the jobs' workers
_LONGEST_NAME = 200  # of a client
#: Seconds between a stream's messages, except before the last. A tiny job sends just two.
_PACE = 0.05


def caller(identity: str, peer: str, name: str) -> Caller:
    """`identity` is from a TLS certificate, and `peer` is such as ipv4:127.0.0.1:50000.

    A token is shared by all who are let in, so it tells nobody apart.
    """
    session, _, client = text(name)[:_LONGEST_NAME].partition("/")
    return Caller(identity or peer.rpartition(":")[0], session, client)


def current(job: Found) -> JobInfo:
    return job.info if isinstance(job, Entry) else job


class Calls:
    def __init__(self, manager: Manager, downloads: int) -> None:
        """So many `downloads` may have their files open. Others wait."""
        self.manager = manager
        self._downloads = asyncio.Semaphore(downloads)
        self._advances = asyncio.Semaphore(_ADVANCES)
        self._dispatcher = manager.dispatcher

    async def find(self, job: str) -> Found:
        entry = self._dispatcher.entries.get(job)
        return entry or await asyncio.to_thread(self.manager.find, job)

    async def page(self, token: str, size: int, unfinished: bool) -> tuple[list[JobInfo], str]:
        return await asyncio.to_thread(self.manager.page, token, size, unfinished)

    async def submit(self, submission: Submission, sender: Caller, peer: str) -> Found:
        return await asyncio.to_thread(self.manager.accept, submission, False, sender, peer)

    @asynccontextmanager
    async def holding(
        self, submission: Submission, sender: Caller, peer: str
    ) -> AsyncIterator[Found]:
        """A job that lives as long as the call, even one that ends while the job is accepted."""

        def release(done: "asyncio.Future[Found]") -> None:
            if not done.exception() and isinstance(job := done.result(), Entry):
                self._dispatcher.release(job)

        loop = asyncio.get_running_loop()
        accepting = loop.run_in_executor(None, self.manager.accept, submission, True, sender, peer)
        try:
            yield await asyncio.shield(accepting)
        finally:
            accepting.add_done_callback(release)

    async def solve(self, submission: Submission, sender: Caller, peer: str) -> JobInfo:
        async with self.holding(submission, sender, peer) as job:
            return await self._end(job)

    async def advance(self, request: pb.AdvanceRequest) -> pb.AdvanceResponse:
        async with self._advances:
            return await advance_apart(request)

    async def cancel(self, job: str, peer: str) -> JobInfo:
        found = await self.find(job)
        if isinstance(found, Entry):
            logs.info("cancelling", job=found.id, peer=peer)
            self._dispatcher.cancel(found)
        return await self._end(found)

    @asynccontextmanager
    async def certificate(self, job: str) -> AsyncIterator[dict[str, BinaryIO]]:
        async with self._downloads:
            with ExitStack() as stack:
                yield self.manager.open_certificate(job, stack)

    async def _end(self, job: Found) -> JobInfo:
        async with aclosing(self.updates(job)) as updates:
            async for info in updates:
                if info.result:
                    return info
        raise AssertionError("updates end with a result")

    async def updates(self, job: Found) -> AsyncGenerator[JobInfo, None]:
        if isinstance(job, JobInfo):
            yield job
            return
        loop, changed = asyncio.get_running_loop(), asyncio.Event()
        resting = False

        def listener() -> None:
            if not resting or job.info.result or self._dispatcher.stopping:
                loop.call_soon_threadsafe(changed.set)

        job.listeners.add(listener)
        try:
            sent = None
            while True:
                changed.clear()
                resting = False
                info = job.info
                if self._dispatcher.stopping and not info.result:
                    raise Refusal("UNAVAILABLE", "the daemon is stopping")
                if info is sent:
                    await changed.wait()
                    continue
                resting, sent = True, info
                yield info
                if info.result:
                    return
                timer = loop.call_later(_PACE, changed.set)
                try:
                    await changed.wait()
                finally:
                    timer.cancel()
        finally:
            job.listeners.discard(listener)
