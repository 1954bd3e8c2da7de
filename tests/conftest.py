import os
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
