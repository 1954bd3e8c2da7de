"""The three protocols of the PDDL extension for VS Code, as its client library speaks them.

The client shows no more of a failed request than its status, so a bad request is answered with
200 and the protocol's own form of error. Each answer waits for the job's end, even where the
protocol could poll: the client would poll without its token.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from aiohttp import web

from portfolio.daemon.calls import Calls
from portfolio.daemon.refusal import refuse
from portfolio.daemon.settings import Settings
from portfolio.errors import UsageError
from portfolio.result import Result, Status, has_plan, standing
from portfolio.v1 import planner_pb2 as pb
from portfolio.web import reading

Json = dict[str, Any]

PACKAGES = "/package"
_TIME_LIMIT = 60  # seconds, unless the request has its own. The client has no way to cancel.
_MANIFEST = {
    "name": "portfolio",
    "package_name": "portfolio",
    "description": "Finds the plan with the fewest parallel steps or the least duration",
    "runnable": True,
    "endpoint": {
        "services": {
            "solve": {
                "args": [
                    {"name": "domain", "type": "file", "description": "The domain"},
                    {"name": "problem", "type": "file", "description": "The problem"},
                    {"name": "time_limit", "type": "int", "description": "In seconds"},
                ]
            }
        }
    },
}


class Editors:
    def __init__(self, calls: Calls, settings: Settings) -> None:
        self._calls = calls
        self._time_limit = min(_TIME_LIMIT, settings.job_time_limit or _TIME_LIMIT)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/solve", self._synchronous),
            web.post("/request", self._asynchronous),
            web.get(PACKAGES, self._packages),
            # Some versions of the extension put the package's place in the list for its name.
            web.post(PACKAGES + "/{name:portfolio|0}/solve", self._packaged),
        ]

    async def _synchronous(self, request: web.Request) -> web.Response:
        result = await self._solve(request, lambda body: (body, reading.query(request)))
        if not has_plan(result):
            return _failure(result)
        steps = _steps(result)
        found = {"output": _summary(result), "plan": steps, "length": len(steps)}
        return web.json_response({"status": "ok", "result": found})

    async def _packages(self, _: web.Request) -> web.Response:
        return web.json_response([_MANIFEST])

    async def _packaged(self, request: web.Request) -> web.Response:
        result = await self._solve(
            request, lambda body: (body, _options_among(body) | reading.query(request))
        )
        if not has_plan(result):
            return _failure(result)
        # The client would take a comment for the end of one plan and the start of another.
        lines = [line for line in (result.timed_plan or "").splitlines() if line[:1] != ";"]
        lines += [action for step in result.steps or () for action in step]
        found = {"stdout": _summary(result), "output": {"plan": "\n".join(lines)}}
        return web.json_response({"status": "ok", "result": found})

    async def _asynchronous(self, request: web.Request) -> web.Response:
        result = await self._solve(request, self._read_asynchronous)
        summary = _summary(result)
        status: Json = {"status": "STOPPED"}
        if result.limit == "time":
            status["reason"] = "TIMEOUT"
        elif not has_plan(result) and result.status is not Status.UNSOLVABLE:
            status = {"status": "FAILED", "error": {"message": summary}}
        plan = {
            "makespan": standing(result)[1],
            "metricValue": result.cost,
            "searchPerformanceInfo": {"timeElapsed": str(round(result.wall_time * 1000))},
            "format": "JSON",
            "content": json.dumps(_steps(result)),
        }
        plans = [plan] if has_plan(result) else []
        return web.json_response({"status": status, "plans": plans, "output": summary + "\n"})

    def _read_asynchronous(self, body: Json) -> tuple[Json, Json]:
        """Its `callbacks` are ignored: the daemon connects to nobody."""
        try:
            files = {
                role: {"name": body[role].get("name"), "text": body[role]["content"]}
                for role in ("domain", "problem")
            }
            configuration = dict(body.get("configuration") or {})
        except (AttributeError, KeyError, TypeError, ValueError):
            raise UsageError(
                'the domain and the problem must be objects with "content", '
                "and the configuration an object"
            ) from None
        timeout = configuration.get("timeout")
        if timeout == _TIME_LIMIT:  # The extension's default must not exceed the daemon's limit.
            timeout = None
        return files, {"time_limit": timeout} | _options_among(configuration)

    async def _solve(
        self, request: web.Request, read: Callable[[Json], tuple[Json, Json]]
    ) -> Result:
        """`read` finds the files and the options in the body."""
        try:
            files, options = read(await reading.document(request))
            fields = {role: files.get(role) for role in ("domain", "problem")}
            submission = await reading.submission(fields | {"options": options})
            if submission.options.time_limit is None:
                limited = replace(submission.options, time_limit=self._time_limit)
                submission = replace(submission, options=limited)
            info = await self._calls.solve(submission, *reading.sender(request))
        except (ConnectionError, reading.BadBody):
            raise
        except Exception as error:
            code, message = refuse(error, reading.peer(request))
            status = Status.INPUT_ERROR if code == "INVALID_ARGUMENT" else Status.CANCELLED
            return Result(status=status, message=message)
        assert info.result
        return info.result


def _options_among(fields: Json) -> Json:
    """The extension sends settings of its own beside the user's."""
    known = pb.Options.DESCRIPTOR.fields_by_name
    return {name: value for name, value in fields.items() if name in known}


def _summary(result: Result) -> str:
    notes = (f"note: {note}" for note in result.notes)
    return "\n".join([f"{result.status}: {result.message}", *notes])


def _failure(result: Result) -> web.Response:
    return web.json_response({"status": "error", "result": {"error": _summary(result)}})


def _steps(result: Result) -> list[Json]:
    """The client puts actions without a time in sequence, which is valid under every semantics."""
    if result.schedule is None:
        return [{"name": action} for step in result.steps or () for action in step]
    return [
        {"name": action.action, "time": action.start, "duration": action.duration}
        for action in result.schedule
    ]
