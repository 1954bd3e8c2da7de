"""Members and checkers work under `ulimit -v`, by which experiment tools limit memory."""

import json
import subprocess
import sys

import pytest

from scripts.daemons import PORTFOLIO
from scripts.puzzles import hanoi
from tests.support.running import ROOT, portfolio_of
from tests.support.serving import write

GB = 1 << 30
JOINERY = ROOT / "examples" / "joinery" / "problem.pddl"


def limited(*line, kind="-v", size=2 * GB):
    shell = ["sh", "-c", f'ulimit {kind} {size >> 10}; exec "$@"', "sh"]
    done = subprocess.run([*shell, *map(str, line)], capture_output=True, text=True, timeout=120)
    assert not done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("kind", ["astar", "symbolic", "cooperative", "zones", "grid"])
def test_a_member_closes_a_task_and_its_proof_is_verified(tmp_path, kind):
    task = [JOINERY] if kind in ("zones", "grid") else write(tmp_path, hanoi(4))
    (config,) = write(tmp_path, [portfolio_of({"kind": kind})])
    # The job may have more memory than any of its processes can map.
    options = "--config", config, "--memory-limit", "64G", "--certificate", tmp_path / "proof"
    result = limited(PORTFOLIO, "solve", *task, *options, "--json")
    assert result["status"] == "optimal"
    verdict = limited(PORTFOLIO, "verify", tmp_path / "proof", *task, "--cores", 8, "--json")
    assert verdict["status"] == "verified"


RESERVING = """
import mmap
from portfolio.trusted.address_space import affordable
from portfolio.workers.resources import capacity
sizes, held = [], []
for _ in range(4):
    sizes.append(affordable(1 << 40))
    held.append(mmap.mmap(-1, sizes[-1], mmap.MAP_PRIVATE))
print([sizes, affordable(1000), capacity()[1]])
"""


@pytest.mark.parametrize("kind", ["-v", "-d"])
def test_what_is_affordable_can_be_reserved(kind):
    sizes, little, memory = limited(sys.executable, "-c", RESERVING, kind=kind)
    assert sizes == sorted(sizes, reverse=True)
    assert GB < sizes[0] < sum(sizes) < 2 * GB
    assert little == 1000
    assert memory <= 2 * GB
