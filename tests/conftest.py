import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from portfolio.kernels.library import kernels
from portfolio.trusted.fingerprint import symbol


def _path(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")
    return Path(os.environ[variable])


@pytest.fixture
def competition():
    """The folder that holds a checkout of aibasel/downward-benchmarks as ipc/."""
    return _path("PORTFOLIO_TASKS")


@pytest.fixture
def drat_trim():
    return _path("PORTFOLIO_DRAT_TRIM")


def pytest_configure(config):
    # A shell ignores SIGINT in its background jobs. The processes that tests interrupt would
    # inherit that, whereas a handler gives way to the default when they start.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not hasattr(config, "workerinput"):
        # Compile what has been edited now, so that no test's job has to.
        line = [sys.executable, "-m", "portfolio.kernels.library"]
        subprocess.run(line, cwd=config.rootpath, check=True)
    for kernel in kernels():
        symbol(kernel)  # This reads its constants, before any test has changed one.
