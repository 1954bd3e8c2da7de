import os
import subprocess
import sys
from pathlib import Path

import pytest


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
    """Once, before any test's job would: a checkout that was not installed has no machine code."""
    if not hasattr(config, "workerinput"):
        program = "from portfolio.members.compiling import compile_missing; compile_missing()"
        subprocess.run([sys.executable, "-c", program], cwd=config.rootpath, check=True)
