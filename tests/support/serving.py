"""What the daemon's tests share."""

import json
import subprocess
from contextlib import contextmanager

import grpc
import pytest

from portfolio.client import ServerError
from portfolio.v1 import planner_pb2 as pb
from portfolio.v1.planner_pb2_grpc import PlannerStub
from scripts.daemons import PORTFOLIO


@contextmanager
def refused(code, match=None):
    with pytest.raises(ServerError, match=match) as caught:
        yield
    assert caught.value.code == code


@contextmanager
def stub(daemon):
    """The generated client, without ours around it."""
    with grpc.insecure_channel(daemon.address) as channel:
        yield PlannerStub(channel)


def request(files, **fields):
    domain, problem = (pb.File(name=file.name, data=file.data) for file in files)
    return pb.JobRequest(domain=domain, problem=problem, **fields)


def ending(client, job):
    *_, result = client.watch(job)
    return result


def command(*words):
    """The exit code and the JSON that a command prints."""
    line = [PORTFOLIO, *map(str, words), "--json"]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert "Traceback" not in done.stderr
    return done.returncode, json.loads(done.stdout)


def write(folder, files):
    for file in files:
        (folder / file.name).write_bytes(file.data)
    return [folder / file.name for file in files]
