"""The inside of a worker: run one body, and say how it ended."""

import errno
import gc
import os
from collections.abc import Callable

from portfolio.errors import PortfolioError
from portfolio.protocol import Checked, Event, Exited, Failed, Learnt, Retired
from portfolio.workers import process
from portfolio.workers.channel import Writer

#: A worker's last word. Its exit after one of these is no news.
FINAL = (Retired, Failed, Exited, Checked)
DISK_FULL = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)

Send = Callable[[Event | Learnt], None]


def one_line(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")[:300]


def work(worker: int, body: Callable[[Send], None], events: int) -> None:
    """Run `body`. The host passes on only the first `FINAL` event, so one more does no harm."""
    # Members make millions of small lists and few cycles, so collections can be rare.
    gc.set_threshold(200_000, 50, 100)
    gc.freeze()  # A collection would copy every page of the host's objects.
    gc.enable()
    send = Writer(events).send
    last: Event = Retired(worker)
    out_of_memory = Retired(worker, "ran out of memory", "memory")  # while we still can
    try:
        body(send)
    except MemoryError:
        last = out_of_memory
    except PortfolioError as error:
        last = Failed(worker, error.status, str(error))
    except BaseException as error:
        if isinstance(error, OSError) and error.errno in DISK_FULL:
            last = Retired(worker, f"cannot write to disk: {os.strerror(error.errno)}", "disk")
        elif isinstance(error, OSError) and error.errno == errno.ENOMEM:
            last = out_of_memory
        else:
            process.show_traceback()
            last = Exited(worker, one_line(error))
    send(last)
