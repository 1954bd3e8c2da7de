"""A proof reaches its file whole, or the worker hears that it has not."""

import errno
import os
from itertools import combinations

import pytest

from portfolio import solvers

PROVERS = [name for name, traits in solvers.SOLVERS.items() if traits.proof]


def refute_pigeons(name, file, holes=6):
    pigeons = [range(1 + p * holes, 1 + (p + 1) * holes) for p in range(holes + 1)]
    solver = solvers.create(name)
    solver.trace(file)
    solver.add(map(list, pigeons))
    solver.add([-a, -b] for hole in zip(*pigeons) for a, b in combinations(hole, 2))
    assert solver.solve() is False
    return solver


@pytest.mark.parametrize("name", PROVERS)
def test_a_flushed_proof_ends_with_a_whole_lemma(name, tmp_path):
    with open(tmp_path / "proof", "w+b") as file:
        solver = refute_pigeons(name, file)
        solver.flush()
        proof = (tmp_path / "proof").read_bytes()
        solver.close()
    assert proof.endswith(b"0\n" if solvers.SOLVERS[name].proof == "text" else b"\0")


@pytest.mark.parametrize("name", PROVERS)
def test_lemmas_lost_to_a_full_disk_are_reported_after_it_has_room_again(name, tmp_path):
    with open("/dev/full", "w+b") as file, open(tmp_path / "proof", "w+b") as roomy:
        solver = refute_pigeons(name, file)
        os.dup2(roomy.fileno(), file.fileno())
        with pytest.raises(OSError) as caught:
            solver.flush()
        solver.close()
    assert caught.value.errno == errno.ENOSPC
