"""The Python client of `portfolio serve`."""

import dataclasses
import os
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from itertools import chain
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

import grpc

from portfolio import accept, call
from portfolio.errors import PortfolioError, UsageError
from portfolio.handle import JobHandle
from portfolio.options import EPSILON, Options, Source
from portfolio.result import Progress, Result
from portfolio.rpc.channel import (
    RetryPolicy,
    ServerError,
    open_channel,
    session_name,
    was_connected,
)
from portfolio.rpc.download import check_target, save_certificate
from portfolio.rpc.jobs import CLIENT_HEADER, DEFAULT_PRIORITY, LONGEST_KEY, JobInfo, Submission
from portfolio.rpc.messages import advance_message, job_from, request_message, text
from portfolio.rpc.secrets import File, check_token
from portfolio.v1 import planner_pb2 as pb
from portfolio.v1.planner_pb2_grpc import PlannerStub

if TYPE_CHECKING:
    from portfolio.situation import Situation

__all__ = ["Client", "JobInfo", "ServerError"]

T = TypeVar("T")
Input = call.File


class Client:
    """A connection to the daemon at `HOST:PORT` or `unix:PATH`. Threads may share it.

    `ca`, `cert` and `key` are PEM files. Any of them turns TLS on, as does a token that is bound
    for another machine. If the daemon goes away, calls wait up to `reconnect` seconds for it to
    come back, and then carry on where they were.

    The daemon shares its cores between terminal sessions, then between the clients in each, and
    then between a client's jobs. Clients of one `name` count as one, in a session of that name.
    """

    @accept.signature
    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        ca: File | None = None,
        cert: File | None = None,
        key: File | None = None,
        reconnect: float = 60,
        name: str | None = None,
    ) -> None:
        address = accept.text("address", address)
        if token is not None and not isinstance(token, str):  # The value may be the secret.
            raise UsageError(f"token must be a string, not {type(token).__name__}")
        ca, cert, key = (_pem(*each) for each in (("ca", ca), ("cert", cert), ("key", key)))
        if (reconnect := accept.seconds("reconnect", reconnect)) < 0:
            raise accept.wrong("reconnect", "zero or more", reconnect)
        self._closed = False
        if name is None:
            name = f"{session_name()}/{os.urandom(8).hex()}"
        elif len(accept.text("name", name)) > LONGEST_KEY:
            raise UsageError(f"a client's name has at most {LONGEST_KEY} characters")
        else:
            name = quote(text(name), safe="")
        self._metadata = [(CLIENT_HEADER, name)]
        if token is not None:
            self._metadata.append(("authorization", f"Bearer {check_token(token)}"))
        self._channel = open_channel(address, secret=token is not None, ca=ca, cert=cert, key=key)
        self._stub = PlannerStub(self._channel)
        self._retries = RetryPolicy(address, reconnect)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        self._channel.close()

    @accept.signature
    def solve(
        self,
        domain: Input | None = None,
        problem: Input | Options | None = None,
        options: Options | None = None,
        *,
        certificate: File | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        priority: int = DEFAULT_PRIORITY,
        keep_certificate: bool = True,
    ) -> Result:
        """As `portfolio.solve`. If this call is interrupted, the daemon cancels the job."""
        accept.callback("on_progress", on_progress)
        certificate = None if certificate is None else accept.path("certificate", certificate)
        check_target(certificate)
        certify = accept.flag("keep_certificate", keep_certificate) or certificate is not None
        if on_progress is None:  # a stream costs both ends a few milliseconds more
            request = _request(domain, problem, options, priority, certify, None)
            job = job_from(self._call(self._stub.Solve, request))
        else:
            with closing(self._solving(domain, problem, options, priority, certify)) as updates:
                for job in updates:
                    if job.progress:
                        on_progress(job.progress)
        assert job.result
        if certificate is not None and job.result.certified:
            self.fetch_certificate(job.id, certificate)
        return job.result

    @accept.signature
    def start(
        self,
        domain: Input | None = None,
        problem: Input | Options | None = None,
        options: Options | None = None,
        *,
        certificate: File | None = None,
        priority: int = DEFAULT_PRIORITY,
        keep_certificate: bool = True,
    ) -> JobHandle:
        """As `portfolio.start`. Unlike a submitted job, it is cancelled if the client closes."""
        folder = None
        if certificate is not None:
            folder = os.path.abspath(accept.path("certificate", certificate))
        check_target(folder)
        certify = accept.flag("keep_certificate", keep_certificate) or folder is not None
        updates = self._solving(domain, problem, options, priority, certify)
        first, handle = next(updates), JobHandle()

        def run() -> Result:
            for job in chain([first], updates):
                if job.progress:
                    handle._report(job.progress)
            assert job.result
            if folder and job.result.certified:
                self.fetch_certificate(job.id, folder)
            return job.result

        return handle._start(closing(updates), run, lambda: self.cancel(first.id))

    @accept.signature
    def submit(
        self,
        domain: Input | None = None,
        problem: Input | Options | None = None,
        options: Options | None = None,
        *,
        priority: int = DEFAULT_PRIORITY,
        keep_certificate: bool = True,
        request_key: str | None = None,
    ) -> str:
        """Queue a job and return its id. Repeating a `request_key` returns the same job."""
        certify = accept.flag("keep_certificate", keep_certificate)
        request = _request(domain, problem, options, priority, certify, request_key)
        return self._call(self._stub.Submit, request).id

    @accept.signature
    def advance(
        self,
        domain: Input | None,
        problem: Input,
        plan: Input | Result,
        *,
        until: float,
        semantics: str = "graphplan",
        epsilon: float = EPSILON,
    ) -> "Situation":
        """As `portfolio.advance`, which needs no daemon and is quicker."""
        from portfolio.situation import Situation, cut_time, plan_source

        first, second = call.sources(domain, problem)
        options = Options(semantics=semantics, epsilon=epsilon)
        request = advance_message(first, second, plan_source(plan), float(cut_time(until)), options)
        answer = self._call(self._stub.Advance, request)
        later, rest = (Source(file.name, file.data) for file in (answer.problem, answer.rest))
        return Situation(
            domain=first or second, problem=later, rest=rest, notes=tuple(answer.notes)
        )

    @accept.signature
    def watch(self, job: str | JobInfo) -> Iterator[Progress | Result]:
        """The job's progress from now on, and last of all its result."""
        with closing(self._follow(self._stub.Watch, pb.WatchRequest(id=_id(job)))) as updates:
            for update in updates:
                if detail := update.result or update.progress:
                    yield detail

    @accept.signature
    def get(self, job: str | JobInfo) -> JobInfo:
        return job_from(self._call(self._stub.Get, pb.GetRequest(id=_id(job))))

    @accept.signature
    def cancel(self, job: str | JobInfo) -> Result:
        """End the job. The result has the best plan and bound so far."""
        result = job_from(self._call(self._stub.Cancel, pb.CancelRequest(id=_id(job)))).result
        assert result
        return result

    @accept.signature
    def jobs(self, *, unfinished: bool = False) -> Iterator[JobInfo]:
        """The daemon's jobs, newest first. Pages are fetched as they are needed."""
        request = pb.ListRequest(unfinished=accept.flag("unfinished", unfinished))
        while True:
            page = self._call(self._stub.List, request)
            yield from map(job_from, page.jobs)
            if not page.next_page_token:
                return
            request.page_token, request.page_size = page.next_page_token, 1000

    @accept.signature
    def fetch_certificate(self, job: str | JobInfo, folder: File) -> None:
        folder = accept.path("folder", folder)

        def download(request: pb.FetchCertificateRequest, **settings: Any) -> None:
            chunks = self._stub.FetchCertificate(request, **settings)
            try:
                save_certificate(((chunk.name, chunk.data) for chunk in chunks), folder)
            finally:
                chunks.cancel()

        self._call(download, pb.FetchCertificateRequest(id=_id(job)))

    def _solving(
        self,
        domain: Input | None,
        problem: Input | Options | None,
        options: Options | None,
        priority: int,
        certify: bool,
    ) -> Generator[JobInfo, None, None]:
        request = _request(domain, problem, options, priority, certify, None)
        return self._follow(self._stub.SolveAndWatch, request)

    def _check_open(self) -> None:
        if self._closed:
            raise UsageError("the client is closed")

    def _call(self, method: Callable[..., T], request: object) -> T:
        """Every call is safe to repeat: those that start a job carry a request key."""
        since = None
        while True:
            self._check_open()
            start = time.monotonic()
            try:
                answer = method(request, metadata=self._metadata)
            except grpc.RpcError as error:
                # A blocking call may live through several restarts, each with its own patience.
                if since is None or (was_connected(error) and time.monotonic() - start > 1):
                    since = time.monotonic()
                self._retries.wait(error, since)
            else:
                self._retries.answered()
                return answer

    def _follow(self, method: Any, request: object) -> Generator[JobInfo, None, None]:
        since = None
        while True:
            self._check_open()
            stream = method(request, metadata=self._metadata)
            try:
                for message in stream:
                    self._retries.answered()
                    since = None
                    job = job_from(message)
                    yield job
                    if job.result:
                        return
                raise PortfolioError("the daemon ended the stream without a result")
            except grpc.RpcError as error:
                since = since or time.monotonic()
                self._retries.wait(error, since)
            finally:
                stream.cancel()


def _id(job: object) -> str:
    return job.id if isinstance(job, JobInfo) else text(accept.text("a job's id", job))


def _pem(name: str, file: object) -> str | None:
    if file is None:
        return None
    if "-----BEGIN " in str(file):  # The value may be the secret.
        raise UsageError(f"{name} must be the path of a PEM file, not its text")
    return accept.path(name, file)


def _is_name(config: object) -> bool:
    """As in a local job, a bundled portfolio goes before a file of the same name."""
    if not isinstance(config, str) or os.sep in config or config.endswith(".toml"):
        return False
    if not os.path.isfile(config):
        return True
    from portfolio.config import bundled

    return config in bundled()


def _request(
    domain: object,
    problem: object,
    options: Options | None,
    priority: int,
    certify: bool,
    key: str | None,
) -> pb.JobRequest:
    """All files are read here: the daemon takes no paths."""
    domain, problem, options = call.task_and_options(domain, problem, options)
    if not _is_name(options.config):
        config = call.read(accept.file("config", options.config))
        options = dataclasses.replace(options, config=config)
    submission = Submission(
        domain=domain,
        problem=problem,
        options=options,
        certify=certify,
        priority=accept.whole("priority", priority),
        key=("" if key is None else accept.text("request_key", key)) or os.urandom(16).hex(),
    )
    return request_message(submission)
