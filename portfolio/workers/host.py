"""A job's host: analyse the task once, then fork the workers, which share the result."""

import gc
import os
import signal
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from portfolio.errors import PortfolioError
from portfolio.protocol import (
    Check,
    Checked,
    Event,
    Exited,
    Failed,
    Learnt,
    Load,
    Order,
    Phase,
    Refuted,
    Signal,
    Start,
)
from portfolio.trusted import address_space
from portfolio.workers import linux, process, resources
from portfolio.workers.channel import Forked, Open, Prepared, Reader, Reaped, Writer, wait
from portfolio.workers.exchange import ClauseExchange
from portfolio.workers.inbox import Outbox, PipeInbox
from portfolio.workers.worker import DISK_FULL, FINAL, Send, one_line, work

if TYPE_CHECKING:
    from portfolio.analysis.analysis import Analysis
    from portfolio.encodings.tuned.encoding import Tuned
    from portfolio.members.timed.context import Setting

SIGNALS = {"pause": signal.SIGSTOP, "resume": signal.SIGCONT, "kill": signal.SIGKILL}
#: Work that can wait, such as importing ctypes, waits for a lull that a tiny job never has.
_IDLE = 0.03


class HostPipes(NamedTuple):
    """The coordinator's ends of the pipes to a host."""

    orders: int
    events: int
    lifeline: int


def fork_host(warm: bool) -> tuple[int, HostPipes]:
    """A new host's pid and pipes. A `warm` one has time to spare before its job arrives."""
    their_orders, orders, events, their_events = ends = process.pipes(2)

    def body() -> None:
        host = Host(their_orders, their_events)
        host.serve(warm)
        os._exit(0)  # To free its task first would hold up the end of the job.

    try:
        child = process.fork(body, (their_orders, their_events))
    except OSError:
        process.close(*ends)
        raise
    child.settle()
    process.close(their_orders, their_events, child.settled)
    return child.pid, HostPipes(orders, events, child.lifeline)


class _Worker:
    def __init__(self, number: int, child: process.Child, events: Reader, orders: Outbox) -> None:
        self.number = number
        self.child = child
        self.events = events
        self.orders = orders
        self.finished = False  # It has said its last word, or we have killed it.


class Host:
    def __init__(self, orders: int, events: int) -> None:
        self._orders = Reader(orders)
        self._events = Writer(events)
        self._reaper = process.Reaper()
        self._workers: dict[int, _Worker] = {}
        self._exchange = ClauseExchange()
        self._folder: str | None = None
        self._relaying = False
        self._analysis: Analysis | Setting | None = None
        self._encoding: Tuned | None = None
        self._phase = "starting"

    def serve(self, warm: bool) -> None:
        """Follow orders until their pipe closes."""
        gc.disable()
        address_space.conserve()
        resources.raise_file_limit()
        linux.die_first_if_memory_ends()
        adopting = warm
        if warm:
            linux.adopt_orphans()
            # Not at once: the job that took the last spare needs the cores.
            if not wait([self._orders.fd], (), _IDLE):
                from portfolio.workers.warm_up import warm_up

                warm_up()
        try:
            while not self._orders.ended:
                if not self._turn(_IDLE if self._workers and not adopting else None):
                    linux.adopt_orphans()
                    adopting = True
        finally:
            self._reaper.finish([worker.child.pid for worker in self._workers.values()])

    def _turn(self, timeout: float | None) -> bool:
        talking = [worker for worker in self._workers.values() if not worker.events.ended]
        readers = [self._orders.fd, self._reaper.fd, *(worker.events.fd for worker in talking)]
        behind = [worker for worker in talking if worker.orders.pipe.waiting]
        ready = wait(readers, self._events.waiting + [w.orders.pipe.fd for w in behind], timeout)
        self._events.flush()
        for worker in behind:
            worker.orders.flush()
        for worker in talking:
            if worker.events.fd in ready:
                self._relay(worker, worker.events.read())
        if self._reaper.fd in ready:
            for pid, status, _ in self._reaper.ended():
                self._reap(pid, status)
        if self._orders.fd in ready:
            for order in self._orders.read():
                self._follow(order)
        return bool(ready)

    def _follow(self, order: Order | Open) -> None:
        if isinstance(order, Open):
            self._folder, self._relaying = order
        elif isinstance(order, Learnt):
            self._exchange.hear(order)
        elif isinstance(order, Load):
            self._load(order)
        elif isinstance(order, Start | Check):
            self._start(order)
        elif worker := self._workers.get(order.worker):  # It may have ended meanwhile.
            if isinstance(order, Signal):
                self._signal(worker, order)
            else:
                worker.orders.put(order)

    def _load(self, load: Load) -> None:
        last: Event | None = None
        exhausted = False
        try:
            from portfolio.members.prepare import prepare, shared_encoding

            self._analysis = prepare(load, self._folder, self._announce)
            self._encoding = shared_encoding(load, self._analysis)
        except MemoryError:
            exhausted = True  # The traceback holds on to the memory until this block is left.
        except PortfolioError as error:
            last = Failed(0, error.status, str(error))
        except Exception as error:
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                last = Failed(0, "disk", f"cannot write to disk: {error.strerror}")
            else:
                process.show_traceback()
                last = Exited(0, f"{one_line(error)} (while {self._phase})")
        if exhausted:
            last = Failed(0, "out_of_memory", f"ran out of memory while {self._phase}")
        if last is not None:
            self._events.post(last)
        self._events.post(Prepared())

    def _announce(self, event: Event) -> None:
        if isinstance(event, Phase):
            self._phase = event.name
        self._events.send(event)

    def _start(self, order: Start | Check) -> None:
        if self._analysis is None:
            self._events.post(Reaped(order.worker))
            return  # The job has ended, as the coordinator is about to hear.
        if isinstance(order, Start):
            order = order._replace(memory=address_space.affordable(order.memory))
        ends: list[int] = []
        try:
            orders, for_orders, events, for_events = ends = process.pipes(2)
            body = self._body(order, self._analysis, PipeInbox(orders))
            child = process.fork(lambda: work(order.worker, body, for_events), (orders, for_events))
        except OSError as error:
            process.close(*ends)
            self._events.post(Exited(order.worker, f"cannot start a process: {error.strerror}"))
            self._events.post(Reaped(order.worker))
            return
        process.close(orders, for_events)
        self._workers[order.worker] = _Worker(
            order.worker, child, Reader(events), Outbox(for_orders)
        )
        self._events.post(Forked(order.worker, child.pid))

    def _body(
        self, order: Start | Check, analysis: "Analysis | Setting", inbox: PipeInbox
    ) -> Callable[[Send], None]:
        from portfolio import members
        from portfolio.members import prepare
        from portfolio.members.context import Context
        from portfolio.members.timed.context import Setting, TimedContext

        def body(send: Send) -> None:
            if isinstance(order, Check):
                prepare.check(order, analysis)
                send(Checked(order.worker))
            elif isinstance(analysis, Setting):
                members.run(TimedContext(analysis, order, self._folder, inbox, send))
            else:
                members.run(Context(analysis, order, self._folder, inbox, send, self._encoding))

        return body

    def _signal(self, worker: _Worker, order: Signal) -> None:
        if order.what == "pause":
            worker.child.settle()
        elif order.what == "kill":
            worker.finished = True
        process.signal_group(worker.child.pid, SIGNALS[order.what])

    def _relay(self, worker: _Worker, events: list[Event | Learnt]) -> None:
        for event in events:
            if worker.finished:
                return
            if isinstance(event, Learnt):
                self._share(event)
            else:
                self._events.post(
                    self._exchange.with_team_lemmas(event) if isinstance(event, Refuted) else event
                )
                worker.finished = isinstance(event, FINAL)

    def _share(self, batch: Learnt) -> None:
        if (heard := self._exchange.hear(batch)) is None:
            return
        if self._relaying and heard.clauses:
            self._events.post(heard)
        for worker in self._workers.values():
            if not worker.orders.pipe.waiting and (due := self._exchange.due(worker.number)):
                worker.orders.pipe.post(due)

    def _reap(self, pid: int, status: int) -> None:
        worker = next((w for w in self._workers.values() if w.child.pid == pid), None)
        if worker is None:
            return  # an adopted orphan
        del self._workers[worker.number]
        self._reaper.finish([pid])
        self._relay(
            worker, [*worker.events.rest(), Exited(worker.number, process.describe(status))]
        )
        self._exchange.leave(worker.number)
        self._events.post(Reaped(worker.number))
        process.close(
            worker.orders.pipe.fd, worker.events.fd, worker.child.lifeline, worker.child.settled
        )
