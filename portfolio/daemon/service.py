"""The gRPC calls. They run on one event loop, so a waiting caller costs no thread."""

import asyncio
import sqlite3
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import ExitStack, aclosing, asynccontextmanager
from typing import Any

import grpc

from portfolio.daemon import logs, metrics
from portfolio.daemon.entry import Entry
from portfolio.daemon.manager import Manager
from portfolio.daemon.refusal import Refusal
from portfolio.daemon.sharing import Caller
from portfolio.errors import PortfolioError
from portfolio.rpc.jobs import CLIENT_HEADER, STATUS_HEADER, JobInfo
from portfolio.rpc.messages import job_message, submission_from, text
from portfolio.v1 import planner_pb2 as pb
from portfolio.v1.planner_pb2_grpc import PlannerServicer

Context = grpc.aio.ServicerContext[Any, Any]

_CHUNK = 1 << 20
_LONGEST_NAME = 200  # of a client
_LONGEST_DETAILS = 600  # characters: clients drop answers with over 8 KiB of metadata
#: Seconds between a stream's messages, except before the last. A tiny job sends just two.
_PACE = 0.05


@asynccontextmanager
async def _answering(context: Context) -> AsyncIterator[None]:
    """Turns errors into status codes."""
    metadata: tuple[tuple[str, str], ...] = ()
    try:
        yield
        return
    except Refusal as refusal:
        code, message = refusal.code, str(refusal)
    except PortfolioError as error:
        code, message = "INVALID_ARGUMENT", str(error)
        metadata = ((STATUS_HEADER, error.status),)
    except sqlite3.OperationalError as error:
        full = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_FULL
        code, message = "RESOURCE_EXHAUSTED" if full else "INTERNAL", f"the job store: {error}"
    except (grpc.aio.BaseError, asyncio.InvalidStateError):
        return  # the caller left while we were writing
    except Exception:
        logs.exception("call_failed", peer=context.peer())
        code, message = "INTERNAL", "the daemon failed; its log says more"
    message = text(message)[:_LONGEST_DETAILS]
    metrics.refused.labels(code).inc()
    logs.warning("refused", code=code, message=message, peer=context.peer())
    await context.abort(grpc.StatusCode[code], message, metadata)


def _caller(context: Context) -> Caller:
    """A token is shared by all who are let in, so it tells nobody apart."""
    peer = context.peer()  # such as ipv4:127.0.0.1:50000
    identity = next(iter(context.peer_identities() or ()), b"").decode(errors="replace")
    name = dict(context.invocation_metadata() or ()).get(CLIENT_HEADER, peer)
    session, _, client = text(str(name))[:_LONGEST_NAME].partition("/")
    return Caller(identity or peer.rpartition(":")[0], session, client)


class Service(PlannerServicer):
    def __init__(self, manager: Manager, downloads: int) -> None:
        """So many `downloads` may have their files open. Others wait."""
        self._downloads = asyncio.Semaphore(downloads)
        self._manager = manager
        self._dispatcher = manager.dispatcher

    async def Solve(self, request: pb.JobRequest, context: Context) -> pb.Job:
        async with _answering(context), self._holding(request, context) as job:
            return job_message(await self._end(job))

    async def SolveAndWatch(self, request: pb.JobRequest, context: Context) -> None:  # type: ignore[override]
        async with _answering(context), self._holding(request, context) as job:
            await self._stream(job, context)

    async def Submit(self, request: pb.JobRequest, context: Context) -> pb.Job:
        async with _answering(context):
            return _message(await self._accept(request, context, attached=False))

    async def Get(self, request: pb.GetRequest, context: Context) -> pb.Job:
        async with _answering(context):
            return _message(await self._find(request.id))

    async def Watch(self, request: pb.WatchRequest, context: Context) -> None:  # type: ignore[override]
        async with _answering(context):
            await self._stream(await self._find(request.id), context)

    async def Cancel(self, request: pb.CancelRequest, context: Context) -> pb.Job:
        async with _answering(context):
            job = await self._find(request.id)
            if isinstance(job, Entry):
                logs.info("cancelling", job=job.id, peer=context.peer())
                self._dispatcher.cancel(job)
            return job_message(await self._end(job))

    async def List(self, request: pb.ListRequest, context: Context) -> pb.ListResponse:
        async with _answering(context):
            jobs, token = await asyncio.to_thread(
                self._manager.page, request.page_token, request.page_size, request.unfinished
            )
            return pb.ListResponse(jobs=map(job_message, jobs), next_page_token=token)

    async def FetchCertificate(  # type: ignore[override]
        self, request: pb.FetchCertificateRequest, context: Context
    ) -> None:
        async with _answering(context), self._downloads:
            with ExitStack() as stack:
                for name, file in self._manager.open_certificate(request.id, stack).items():
                    more = True
                    while more:
                        data = await asyncio.to_thread(file.read, _CHUNK)
                        await context.write(pb.Chunk(name=name, data=data))
                        more = len(data) == _CHUNK

    async def _find(self, job: str) -> Entry | JobInfo:
        entry = self._dispatcher.entries.get(job)
        return entry or await asyncio.to_thread(self._manager.find, job)

    def _accept(
        self, request: pb.JobRequest, context: Context, attached: bool
    ) -> "asyncio.Future[Entry | JobInfo]":
        arguments = submission_from(request), attached, _caller(context), context.peer()
        return asyncio.get_running_loop().run_in_executor(None, self._manager.accept, *arguments)

    @asynccontextmanager
    async def _holding(
        self, request: pb.JobRequest, context: Context
    ) -> AsyncIterator[Entry | JobInfo]:
        """A job that lives as long as the call, even one that ends while the job is accepted."""

        def release(done: "asyncio.Future[Entry | JobInfo]") -> None:
            if not done.exception() and isinstance(job := done.result(), Entry):
                self._dispatcher.release(job)

        accepting = self._accept(request, context, attached=True)
        try:
            yield await asyncio.shield(accepting)
        finally:
            accepting.add_done_callback(release)

    async def _end(self, job: Entry | JobInfo) -> JobInfo:
        async with aclosing(self._updates(job)) as updates:
            async for info in updates:
                if info.result:
                    return info
        raise AssertionError("updates end with a result")

    async def _stream(self, job: Entry | JobInfo, context: Context) -> None:
        async with aclosing(self._updates(job)) as updates:
            async for info in updates:
                await context.write(job_message(info))

    async def _updates(self, job: Entry | JobInfo) -> AsyncGenerator[JobInfo, None]:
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


def _message(job: Entry | JobInfo) -> pb.Job:
    return job_message(job.info if isinstance(job, Entry) else job)
