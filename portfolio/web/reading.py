"""Read an HTTP request: who sends it, and what job it asks for.

A job is asked for with gRPC's `JobRequest` in protobuf's JSON form, so both have the same options.
Only a `File` differs: it may also be its text, or `{"name": ..., "text": ...}`.
"""

import asyncio
import base64
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeVar

from aiohttp import web
from google.protobuf import json_format
from google.protobuf.message import Message

from portfolio.daemon.calls import caller
from portfolio.daemon.refusal import Refusal
from portfolio.daemon.sharing import Caller
from portfolio.errors import UsageError
from portfolio.rpc.address import Address
from portfolio.rpc.jobs import CLIENT_HEADER, Submission
from portfolio.rpc.messages import submission_from
from portfolio.v1 import planner_pb2 as pb

M = TypeVar("M", bound=Message)

JSON = "application/json"
PATIENCE = 60  # seconds for which a caller may be silent
#: Each may start a value, and millions of values would take the daemon gigabytes to parse.
_SEPARATORS, _MOST_SEPARATORS = (b",", b"[", b"{"), 500_000


class BadBody(Refusal):
    """A refusal for which HTTP has a more exact status than gRPC."""

    def __init__(self, status: int, code: str, message: str) -> None:
        super().__init__(code, message)
        self.status = status


def peer(request: web.Request) -> str:
    """As gRPC writes it, so that a machine has one share whichever way it calls."""
    host, port, *_ = request.get_extra_info("peername") or (request.remote or "", 0)
    return f"{'ipv6' if ':' in host else 'ipv4'}:{Address(host, port)}"


def sender(request: web.Request) -> tuple[Caller, str]:
    """Many callers connect anew for each request, so those without a name count as one."""
    certificate = request.get_extra_info("peercert") or {}
    names = [name for _, name in certificate.get("subjectAltName", ()) if isinstance(name, str)]
    subject = dict(pair for part in certificate.get("subject", ()) for pair in part)
    identity = names[0] if names else subject.get("commonName", "")
    address = peer(request)
    return caller(identity, address, request.headers.get(CLIENT_HEADER, "http")), address


async def document(request: web.Request) -> dict[str, Any]:
    """The body, which must be a JSON object."""
    if request.headers.get("Content-Encoding", "identity") != "identity":
        raise BadBody(415, "INVALID_ARGUMENT", "the body must not be compressed")
    body, most = bytearray(), request.client_max_size
    try:
        while max(len(body), request.content_length or 0) <= most:
            async with asyncio.timeout(PATIENCE):
                chunk = await request.content.readany()
            if not chunk:
                return await asyncio.to_thread(_parse, body)
            body += chunk
    except TimeoutError:
        raise BadBody(408, "DEADLINE_EXCEEDED", f"the body stopped for {PATIENCE} s") from None
    except web.RequestPayloadError:
        raise UsageError("the body is not valid HTTP") from None
    raise BadBody(413, "RESOURCE_EXHAUSTED", f"a request has at most {most} bytes")


def _parse(body: bytearray) -> dict[str, Any]:
    if sum(map(body.count, _SEPARATORS)) > _MOST_SEPARATORS:
        raise UsageError(
            f"the body has over {_MOST_SEPARATORS} commas and brackets: send such files as base64"
        )
    try:
        parsed = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise UsageError(f"the body is not JSON: {error}") from None
    if not isinstance(parsed, dict):
        raise UsageError("the body must be a JSON object")
    return parsed


def query(request: web.Request) -> dict[str, Any]:
    """The parameters of the URL. One without a value is true."""
    flags = {"": True, "true": True, "false": False}
    return {name: flags.get(value, value) for name, value in request.query.items()}


def message(fields: Mapping[str, Any], empty: M) -> M:
    try:
        return json_format.ParseDict(_with_files(fields, empty.DESCRIPTOR), empty)
    except (json_format.ParseError, ValueError, TypeError, OverflowError, SystemError) as error:
        raise UsageError(" ".join(str(error)[:1000].split())) from None


async def submission(fields: Mapping[str, Any]) -> Submission:
    return await asyncio.to_thread(lambda: submission_from(message(fields, pb.JobRequest())))


def _with_files(given: Any, descriptor: Any) -> Any:
    """A message's JSON, with each file in protobuf's own form."""
    if descriptor is pb.File.DESCRIPTOR:
        given = _file(given)
    if not isinstance(given, Mapping):
        raise UsageError(f"the {descriptor.name} must be a JSON object")
    converted = dict(given)
    for field in descriptor.fields:
        for name in {field.name, field.json_name}:
            if field.message_type and not field.is_repeated and given.get(name) is not None:
                converted[name] = _with_files(given[name], field.message_type)
    return converted


def _file(given: Any) -> dict[str, Any]:
    file = dict(given) if isinstance(given, dict) else {"text": given}
    if isinstance(file.get("text"), str) and "data" not in file:
        file["data"] = base64.b64encode(file.pop("text").encode()).decode()
        return file
    with suppress(KeyError, TypeError, ValueError):
        base64.b64decode(file["data"], b"-_", validate=True)  # Protobuf skips what is not base64.
        if "text" not in file:
            return file
    raise UsageError('a file is a string, or an object with either "text" or "data" in base64')
