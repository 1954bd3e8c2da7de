"""The calls as gRPC offers them."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from typing import Any
from urllib.parse import unquote

import grpc

from portfolio.daemon.calls import CHUNK, Calls, Found, caller, current
from portfolio.daemon.refusal import refuse
from portfolio.daemon.sharing import Caller
from portfolio.errors import PortfolioError
from portfolio.rpc.jobs import CLIENT_HEADER, STATUS_HEADER, Submission
from portfolio.rpc.messages import job_message, submission_from
from portfolio.v1 import planner_pb2 as pb
from portfolio.v1.planner_pb2_grpc import PlannerServicer

Context = grpc.aio.ServicerContext[Any, Any]


@asynccontextmanager
async def _answering(context: Context) -> AsyncIterator[None]:
    """Turns errors into status codes."""
    try:
        yield
        return
    except (grpc.aio.BaseError, asyncio.InvalidStateError):
        return  # the caller left while we were writing
    except Exception as error:
        code, message = refuse(error, context.peer())
        metadata = ((STATUS_HEADER, error.status),) if isinstance(error, PortfolioError) else ()
    await context.abort(grpc.StatusCode[code], message, metadata)


def _asked(request: pb.JobRequest, context: Context) -> tuple[Submission, Caller, str]:
    peer = unquote(context.peer())  # gRPC escapes the brackets of an IPv6 address
    identity = next(iter(context.peer_identities() or ()), b"").decode(errors="replace")
    name = dict(context.invocation_metadata() or ()).get(CLIENT_HEADER, peer)
    return submission_from(request), caller(identity, peer, str(name)), peer


class Service(PlannerServicer):
    def __init__(self, calls: Calls) -> None:
        self._calls = calls

    async def Solve(self, request: pb.JobRequest, context: Context) -> pb.Job:
        async with _answering(context):
            return job_message(await self._calls.solve(*_asked(request, context)))

    async def SolveAndWatch(self, request: pb.JobRequest, context: Context) -> None:  # type: ignore[override]
        async with _answering(context), self._calls.holding(*_asked(request, context)) as job:
            await self._stream(job, context)

    async def Submit(self, request: pb.JobRequest, context: Context) -> pb.Job:
        async with _answering(context):
            return job_message(current(await self._calls.submit(*_asked(request, context))))

    async def Advance(self, request: pb.AdvanceRequest, context: Context) -> pb.AdvanceResponse:
        async with _answering(context):
            return await self._calls.advance(request)

    async def Get(self, request: pb.GetRequest, context: Context) -> pb.Job:
        async with _answering(context):
            return job_message(current(await self._calls.find(request.id)))

    async def Watch(self, request: pb.WatchRequest, context: Context) -> None:  # type: ignore[override]
        async with _answering(context):
            await self._stream(await self._calls.find(request.id), context)

    async def Cancel(self, request: pb.CancelRequest, context: Context) -> pb.Job:
        async with _answering(context):
            return job_message(await self._calls.cancel(request.id, context.peer()))

    async def List(self, request: pb.ListRequest, context: Context) -> pb.ListResponse:
        async with _answering(context):
            jobs, token = await self._calls.page(
                request.page_token, request.page_size, request.unfinished
            )
            return pb.ListResponse(jobs=map(job_message, jobs), next_page_token=token)

    async def FetchCertificate(  # type: ignore[override]
        self, request: pb.FetchCertificateRequest, context: Context
    ) -> None:
        async with _answering(context), self._calls.certificate(request.id) as files:
            for name, file in files.items():
                more = True
                while more:
                    data = await asyncio.to_thread(file.read, CHUNK)
                    await context.write(pb.Chunk(name=name, data=data))
                    more = len(data) == CHUNK

    async def _stream(self, job: Found, context: Context) -> None:
        async with aclosing(self._calls.updates(job)) as updates:
            async for info in updates:
                await context.write(job_message(info))
