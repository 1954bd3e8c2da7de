import json

import pytest

from portfolio.members import exhaustive
from portfolio.protocol import Found, Unsolvable
from portfolio.trusted.task import SEMANTICS
from tests.support.searches import KINDS, analysed, events, random_task, sliding_tiles

ODD = sliding_tiles(2, [2, 1, 3, 4, 5, 0])


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_it_agrees_with_the_oracle(kind, semantics, seeds=40):
    for seed in range(seeds):
        analysis, best = random_task(kind, seed, semantics)
        [event] = events(exhaustive, analysis)
        if best is None:
            assert event == Unsolvable(7), seed
        else:
            assert isinstance(event, Found) and len(event.steps) >= best, seed


def test_the_proof_lists_just_the_reachable_states(tmp_path):
    analysis = analysed(ODD)
    assert not analysis.unsolvable
    [event] = events(exhaustive, analysis, folder=tmp_path)
    data = (tmp_path / "worker-7.states").read_bytes()
    assert event.proof.pieces == [("worker-7.states", len(data))]
    head, *lines = data.splitlines()
    assert json.loads(head) == {"kind": "states", "atoms": list(analysis.task.atoms)}
    states = {int(line, 16) for line in lines}
    assert len(states) == len(lines) == 720 // 2
    assert sum(1 << atom for atom in analysis.task.init) in states


@pytest.mark.parametrize("memory", [1, 100_000])
def test_it_retires_when_memory_is_short(memory):
    [event] = events(exhaustive, analysed(ODD), memory=memory)
    assert event.limit == "memory"


def test_a_full_disk_gives_no_answer(tmp_path):
    (tmp_path / "worker-7.states").symlink_to("/dev/full")
    with pytest.raises(OSError, match="No space"):  # which its worker reports as the disk limit
        events(exhaustive, analysed(ODD), folder=tmp_path)
