"""The pipe on which a host passes orders to one worker."""

from portfolio.protocol import Attempt, Learnt, News, Query, TimedNews
from portfolio.workers.channel import Reader, Writer, wait


class Outbox:
    """The host's end. It never waits, and holds at most one order of each sort for a full pipe."""

    def __init__(self, fd: int) -> None:
        self.pipe = Writer(fd)
        self._held: dict[type, Attempt | News | TimedNews] = {}

    def put(self, order: Attempt | News | TimedNews) -> None:
        self._held[type(order)] = order
        self.flush()

    def flush(self) -> None:
        self.pipe.flush()
        while self._held and not self.pipe.waiting:
            self.pipe.post(self._held.popitem()[1])


class PipeInbox:
    """The worker's end: an `Inbox`."""

    def __init__(self, fd: int) -> None:
        self._pipe = Reader(fd)
        self._query: Query | None = None
        self._news: News | None = None
        self._timed_news: TimedNews | None = None
        self._learnt: list[Learnt] = []

    def take(self, wait: bool) -> Query | None:
        self._read()
        while wait and self._query is None and not self._pipe.ended:
            self._await_order()
            self._read()
        query, self._query = self._query, None
        return query

    def news(self) -> News | None:
        self._read()
        return self._news

    def timed_news(self) -> TimedNews | None:
        self._read()
        return self._timed_news

    def learnt(self) -> list[Learnt]:
        self._read()
        rounds, self._learnt = self._learnt, []
        return rounds

    def fileno(self) -> int:
        return self._pipe.fd

    def _await_order(self) -> None:
        wait([self._pipe.fd], (), None)

    def _read(self) -> None:
        for order in self._pipe.rest():
            if isinstance(order, News):
                self._news = order
            elif isinstance(order, TimedNews):
                self._timed_news = order
            elif isinstance(order, Learnt):
                self._learnt.append(order)
            else:
                self._query = order.query
