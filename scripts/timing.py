"""Run a program under a cut-off and take its whole-process wall time."""

import math
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Run:
    seconds: float
    exit_code: int
    output: str
    peak_memory: int  # of the largest single process, in bytes


def timed(command: Sequence[object], cutoff: float) -> Run:
    """Run `command` to its end, or kill its process group at `cutoff` seconds."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command],
            stdout=output,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        timer = threading.Timer(cutoff, os.killpg, (process.pid, signal.SIGKILL))
        timer.start()
        # Popen.wait polls when given a time-out, which would round short runs up.
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read().decode(errors="replace")
    return Run(seconds, process.returncode, text, usage.ru_maxrss * 1024)


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = [math.log(value) for value in values]
    return math.exp(sum(logarithms) / len(logarithms)) if logarithms else math.nan
