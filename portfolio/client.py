"""The Python client of `portfolio serve`."""

import dataclasses
import os
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from typing import Any, Self, TypeVar

import grpc

from portfolio.errors import PortfolioError
from portfolio.options import Options, Source
from portfolio.result import Progress, Result
from portfolio.rpc.channel import Patience, ServerError, broke, open_channel
from portfolio.rpc.download import check_target, save_certificate
from portfolio.rpc.jobs import DEFAULT_PRIORITY, JobInfo, Submission
from portfolio.rpc.messages import job_from, request_message, text
from portfolio.rpc.secrets import File, check_token
from portfolio.trusted.read.files import load, load_task
from portfolio.v1 import planner_pb2 as pb
from portfolio.v1.planner_pb2_grpc import PlannerStub

__all__ = ["Client", "JobInfo", "ServerError"]

T = TypeVar("T")
Input = File | Source


class Client:
    """A connection to the daemon at `HOST:PORT` or `unix:PATH`. Threads may share it.

    `ca`, `cert` and `key` are PEM files. Any of them turns TLS on, as does a token that is bound
    for another machine. If the daemon goes away, calls wait up to `reconnect` seconds for it to
    come back, and then carry on where they were.
    """

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        ca: File | None = None,
        cert: File | None = None,
        key: File | None = None,
        reconnect: float = 60,
    ) -> None:
        self._metadata: tuple[tuple[str, str], ...] = ()
        if token is not None:
            self._metadata = (("authorization", f"Bearer {check_token(token)}"),)
        self._channel = open_channel(address, secret=token is not None, ca=ca, cert=cert, key=key)
        self._stub = PlannerStub(self._channel)
        self._patience = Patience(address, reconnect)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def solve(
        self,
        domain: Input | None,
        problem: Input,
        options: Options | None = None,
        *,
        certificate: File | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        priority: int = DEFAULT_PRIORITY,
        keep_certificate: bool = True,
    ) -> Result:
        """As `portfolio.solve`. If this call is interrupted, the daemon cancels the job."""
        check_target(certificate)
        certify = keep_certificate or certificate is not None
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

    def submit(
        self,
        domain: Input | None,
        problem: Input,
        options: Options | None = None,
        *,
        priority: int = DEFAULT_PRIORITY,
        keep_certificate: bool = True,
        request_key: str | None = None,
    ) -> str:
        """Queue a job and return its id. Repeating a `request_key` returns the same job."""
        request = _request(domain, problem, options, priority, keep_certificate, request_key)
        return self._call(self._stub.Submit, request).id

    def watch(self, job: str) -> Iterator[Progress | Result]:
        """The job's progress from now on, and last of all its result."""
        with closing(self._follow(self._stub.Watch, pb.WatchRequest(id=text(job)))) as updates:
            for update in updates:
                if detail := update.result or update.progress:
                    yield detail

    def get(self, job: str) -> JobInfo:
        return job_from(self._call(self._stub.Get, pb.GetRequest(id=text(job))))

    def cancel(self, job: str) -> Result:
        """End the job. The result has the best plan and bound so far."""
        result = job_from(self._call(self._stub.Cancel, pb.CancelRequest(id=text(job)))).result
        assert result
        return result

    def jobs(self, *, unfinished: bool = False) -> Iterator[JobInfo]:
        """The daemon's jobs, newest first. Pages are fetched as they are needed."""
        request = pb.ListRequest(unfinished=unfinished)
        while True:
            page = self._call(self._stub.List, request)
            yield from map(job_from, page.jobs)
            if not page.next_page_token:
                return
            request.page_token, request.page_size = page.next_page_token, 1000

    def fetch_certificate(self, job: str, folder: File) -> None:
        def download(request: pb.FetchCertificateRequest, **settings: Any) -> None:
            chunks = self._stub.FetchCertificate(request, **settings)
            try:
                save_certificate(((chunk.name, chunk.data) for chunk in chunks), folder)
            finally:
                chunks.cancel()

        self._call(download, pb.FetchCertificateRequest(id=text(job)))

    def _solving(
        self,
        domain: Input | None,
        problem: Input,
        options: Options | None,
        priority: int,
        certify: bool,
    ) -> Generator[JobInfo, None, None]:
        request = _request(domain, problem, options, priority, certify, None)
        return self._follow(self._stub.SolveAndWatch, request)

    def _call(self, method: Callable[..., T], request: object) -> T:
        """Every call is safe to repeat: those that start a job carry a request key."""
        since = None
        while True:
            start = time.monotonic()
            try:
                answer = method(request, metadata=self._metadata)
            except grpc.RpcError as error:
                # A blocking call may live through several restarts, each with its own patience.
                if since is None or (broke(error) and time.monotonic() - start > 1):
                    since = time.monotonic()
                self._patience.wait(error, since)
            else:
                self._patience.answered()
                return answer

    def _follow(self, method: Any, request: object) -> Generator[JobInfo, None, None]:
        since = None
        while True:
            stream = method(request, metadata=self._metadata)
            try:
                for message in stream:
                    self._patience.answered()
                    since = None
                    job = job_from(message)
                    yield job
                    if job.result:
                        return
                raise PortfolioError("the daemon ended the stream without a result")
            except grpc.RpcError as error:
                since = since or time.monotonic()
                self._patience.wait(error, since)
            finally:
                stream.cancel()


def _source(file: Input) -> Source:
    return file if isinstance(file, Source) else load(os.fspath(file))


def _is_name(config: Input) -> bool:
    """As in a local job, a bundled portfolio goes before a file of the same name."""
    if not isinstance(config, str) or os.sep in config or config.endswith(".toml"):
        return False
    if not os.path.isfile(config):
        return True
    from portfolio.config import bundled

    return config in bundled()


def _request(
    domain: Input | None,
    problem: Input,
    options: Options | None,
    priority: int,
    certify: bool,
    key: str | None,
) -> pb.JobRequest:
    """All files are read here: the daemon takes no paths."""
    if domain is None and not isinstance(problem, Source):
        domain, problem = load_task(None, os.fspath(problem))
    options = options or Options()
    if not _is_name(options.config):
        options = dataclasses.replace(options, config=_source(options.config))
    submission = Submission(
        domain=None if domain is None else _source(domain),
        problem=_source(problem),
        options=options,
        certify=certify,
        priority=priority,
        key=key or os.urandom(16).hex(),
    )
    return request_message(submission)
