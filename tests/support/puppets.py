"""Members that misbehave on request, to test the processes around them.

A task's text says what `prepare` does, and a member's kind names one of the functions here.
"""

import ctypes
import errno
import gc
import os
import signal
import subprocess
import sys
import time

import psutil

import portfolio.members
from portfolio.errors import InputError, Unsupported
from portfolio.protocol import (
    Found,
    Load,
    Member,
    Phase,
    Piece,
    Proof,
    Ready,
    Refuted,
    Retired,
    Start,
    Unsolvable,
)
from portfolio.trusted.read.model import Source

MB = 1 << 20
#: For a fork server whose hosts should run these members.
PRELOAD = ("tests.support.puppets_installed",)


def install(patch):
    patch.setitem(sys.modules, "portfolio.members.prepare", sys.modules[__name__])
    patch.setattr(portfolio.members, "prepare", sys.modules[__name__], raising=False)
    patch.setattr(portfolio.members, "run", run, raising=False)


def load(text="", certify=False):
    return Load(None, Source("task", text.encode()), "graphplan", certify)


def start(worker, kind, memory=1 << 30, **settings):
    return Start(worker, Member(kind, kind, settings=settings), False, memory, 0)


def prepare(load, folder, send):
    what = load.problem.data.decode().strip()
    send(Phase("grounding"))
    if what == "unsolvable":
        send(Unsolvable(0, write_proof(folder, 0, b"invariant") if folder else None))
        return None
    if what in FAULTS:
        FAULTS[what]()
    if what == "slow":
        burn(0.3)
    ballast = b"x" * (100 * MB if what == "large" else 1)
    send(Ready(True, len(load.problem.data), 0, (str(os.getpid()), str(gc.isenabled()))))
    return ballast


def shared_encoding(load, analysis):
    return None


def check(order, analysis):
    if not os.path.exists(os.path.join(order.folder, "manifest.json")):
        raise InputError("no manifest")


def run(context):
    kind = context.start.member.kind
    if kind in FAULTS:
        FAULTS[kind]()
    else:
        globals()[kind](context, **context.start.member.settings)


def throw(error):
    raise error


def hold_the_gil():
    ctypes.PyDLL(None).sleep(600)


def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end:
        pass


FAULTS = {
    "memory": lambda: throw(MemoryError()),
    "disk": lambda: throw(OSError(errno.ENOSPC, "full")),
    "unsupported": lambda: throw(Unsupported("no durative actions")),
    "bug": lambda: throw(ValueError("two\nlines")),
    "exit": lambda: os._exit(0),
    "killed": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "stuck": hold_the_gil,
}


def say(context, *words):
    context.send(Found(context.start.worker, None, (tuple(map(str, words)),), ()))


def quiet(context):
    print("noise", flush=True)
    os.write(2, b"noise")


def retire(context):
    context.send(Retired(context.start.worker, "done"))


def echo(context):
    say(context, os.getpid())
    while True:
        context.send(Refuted(context.start.worker, context.inbox.take(True)))


def chatter(context):
    say(context, os.getpid())
    while True:
        say(context, "x" * 300_000)


def parent(context):
    child = subprocess.Popen(["sleep", "600"])
    say(context, os.getpid(), child.pid)
    hold_the_gil()


def spend(context, seconds=0.0, megabytes=0):
    burn(seconds)
    ballast = b"y" * (megabytes * MB)
    say(context, os.getpid(), len(ballast))
    context.inbox.take(True)


def introspect(context):
    say(context, psutil.Process().num_fds(), "grpc" in sys.modules)


def write_proof(folder, worker, data):
    name = f"worker-{worker}.lemmas"
    with open(os.path.join(folder, name), "ab") as file:
        file.write(data)
        return Proof("steps", Piece(name, file.tell()))


def prover(context, size):
    worker = context.start.worker
    say(context, os.getpid())
    while True:
        query = context.inbox.take(True)
        proof = write_proof(context.folder, worker, bytes([query.horizon]) * size)
        context.send(Refuted(worker, query, proof))


class Listener:
    """Takes a back end's events one at a time."""

    def __init__(self, backend):
        self.backend = backend
        self.backlog = []

    def next(self, kind, worker=None):
        """The first event of this kind, and from this worker. Others stay in the backlog."""
        deadline = time.monotonic() + 30
        while time.monotonic() < deadline:
            for index, event in enumerate(self.backlog):
                if isinstance(event, kind) and worker in (None, getattr(event, "worker", 0)):
                    return self.backlog.pop(index)
            self.backlog += self.backend.receive(0.5)
        raise AssertionError(f"no {kind} from {worker} in {str(self.backlog)[:500]}")

    def prepared(self, text="", folder=None):
        """Open and load. Returns the host's pid."""
        self.backend.open(folder)
        self.backend.send(load(text, certify=folder is not None))
        self.next(Phase)
        return int(self.next(Ready).notes[0])

    def started(self, worker, kind, **settings):
        """Start a member, and return the numbers that it says first."""
        self.backend.send(start(worker, kind, **settings))
        return [int(word) for word in self.next(Found, worker).steps[0]]


def state(pid):
    try:
        return psutil.Process(pid).status()
    except psutil.NoSuchProcess:
        return "gone"


def dead(*pids):
    """Orphans count as dead once they are zombies: reaping them is up to init."""
    return all(state(pid) in ("gone", psutil.STATUS_ZOMBIE) for pid in pids)


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
