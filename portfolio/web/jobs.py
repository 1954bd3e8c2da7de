"""The jobs as JSON: a path for each call of gRPC. A result is what `solve --json` prints."""

import asyncio
import json
import os
import tarfile
from contextlib import aclosing
from typing import Any

from aiohttp import web

from portfolio.daemon.calls import CHUNK, Calls, current
from portfolio.daemon.refusal import Refusal
from portfolio.errors import UsageError
from portfolio.report.page import render
from portfolio.rpc.jobs import JobInfo
from portfolio.v1 import planner_pb2 as pb
from portfolio.web import reading


def _fields(value: Any) -> dict[str, Any]:
    return value.to_json() if hasattr(value, "to_json") else vars(value)  # type: ignore[no-any-return]


async def _encode(value: object) -> bytes:
    """In a thread, since a long job's result may have megabytes."""
    return (await asyncio.to_thread(json.dumps, value, default=_fields)).encode() + b"\n"


async def _answer(value: object, status: int = 200) -> web.Response:
    return web.Response(body=await _encode(value), status=status, content_type=reading.JSON)


class Jobs:
    def __init__(self, calls: Calls) -> None:
        self._calls = calls

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/v1/solve", self._solve),
            web.post("/v1/jobs", self._submit),
            web.post("/v1/advance", self._advance),
            web.get("/v1/jobs", self._list),
            web.get("/v1/jobs/{id}", self._get),
            web.get("/v1/jobs/{id}/watch", self._watch, allow_head=False),
            web.post("/v1/jobs/{id}/cancel", self._cancel),
            web.get("/v1/jobs/{id}/report", self._report),
            web.get("/v1/jobs/{id}/certificate", self._certificate, allow_head=False),
        ]

    async def _solve(self, request: web.Request) -> web.Response:
        submission = await reading.submission(await _job_request(request))
        return await _answer(await self._calls.solve(submission, *reading.sender(request)))

    async def _submit(self, request: web.Request) -> web.Response:
        submission = await reading.submission(await _job_request(request))
        job = await self._calls.submit(submission, *reading.sender(request))
        return await _answer(current(job), status=202)

    async def _advance(self, request: web.Request) -> web.Response:
        """The answer is what `advance --json` prints."""
        fields = await reading.document(request)
        asked = await asyncio.to_thread(reading.message, fields, pb.AdvanceRequest())
        answer = await self._calls.advance(asked)
        problem, rest = (file.data.decode() for file in (answer.problem, answer.rest))
        return await _answer({"problem": problem, "rest": rest, "notes": list(answer.notes)})

    async def _list(self, request: web.Request) -> web.Response:
        asked = reading.message(reading.query(request), pb.ListRequest())
        jobs, token = await self._calls.page(asked.page_token, asked.page_size, asked.unfinished)
        return await _answer({"jobs": jobs, "next_page_token": token})

    async def _find(self, request: web.Request) -> JobInfo:
        return current(await self._calls.find(request.match_info["id"]))

    async def _get(self, request: web.Request) -> web.Response:
        return await _answer(await self._find(request))

    async def _watch(self, request: web.Request) -> web.StreamResponse:
        """A line of JSON for each change."""
        job = await self._calls.find(request.match_info["id"])
        response = web.StreamResponse(headers={"Content-Type": "application/x-ndjson"})
        async with aclosing(self._calls.updates(job)) as updates:
            async for info in updates:
                await response.prepare(request)
                await response.write(await _encode(info))
        return response

    async def _cancel(self, request: web.Request) -> web.Response:
        job = request.match_info["id"]
        return await _answer(await self._calls.cancel(job, reading.peer(request)))

    async def _report(self, request: web.Request) -> web.Response:
        info = await self._find(request)
        if info.result is None:
            raise Refusal("FAILED_PRECONDITION", "the job has not ended yet")
        report = await asyncio.to_thread(render, info.result, os.path.basename(info.name))
        return web.Response(text=report, content_type="text/html")

    async def _certificate(self, request: web.Request) -> web.StreamResponse:
        """A tar archive of one folder. It is written as it is read, since it may have gigabytes."""
        info = await self._find(request)
        async with self._calls.certificate(info.id) as files:
            folder = f"certificate-{info.id}"
            response = web.StreamResponse()
            response.content_type = "application/x-tar"
            response.headers["Content-Disposition"] = f'attachment; filename="{folder}.tar"'
            await response.prepare(request)
            for name, file in files.items():
                member, status = tarfile.TarInfo(f"{folder}/{name}"), os.fstat(file.fileno())
                member.size, member.mtime = status.st_size, int(status.st_mtime)
                await response.write(member.tobuf())
                while data := await asyncio.to_thread(file.read, CHUNK):
                    await response.write(data)
                await response.write(bytes(-member.size % tarfile.BLOCKSIZE))
            await response.write(bytes(2 * tarfile.BLOCKSIZE))  # the end of the archive
        return response


async def _job_request(request: web.Request) -> dict[str, Any]:
    if request.query:  # A limit that was ignored would let the job run for ever.
        raise UsageError('options belong in the body, under "options", and not in the URL')
    return await reading.document(request)
