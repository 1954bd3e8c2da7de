import os
from collections import Counter

import psutil
import pytest

from portfolio.members import lmcut
from portfolio.members.context import Context
from portfolio.protocol import Found, Member, Refuted, Retired, Start, Unsolvable
from portfolio.study.formula import analysed
from portfolio.trusted.read.model import Source
from tests.support.formulas import ground_task, overlapping_task, solved, worked_example
from tests.support.random_tasks import sas_task, strips_task

installed = pytest.mark.skipif(lmcut.program() is None, reason=lmcut.MISSING)


def run(analysis, send=None):
    events = []
    start = Start(1, Member("lmcut", "lmcut"), False, 1 << 30, 0)
    lmcut.run(Context(analysis, start, None, None, send or events.append))
    return events


@installed
def test_matches_the_oracle_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tasks = [ground_task({"a": ("p", "-p q")}, "p", goal) for goal in ("", "p", "p q", "r", "q|r")]
    for seed in range(12):
        tasks += strips_task(seed), overlapping_task(seed, True), (None, sas_task(3 * seed))
    seen = Counter()
    for sources in tasks:
        analysis, known = solved(sources, "sequential")
        events = run(analysis)
        seen[known is None] += 1
        if known is None:
            assert events[-1] == Unsolvable(1)
        else:
            assert [len(e.steps) for e in events if isinstance(e, Found)] == [known]
            refuted = [e.query.horizon for e in events if isinstance(e, Refuted)]
            assert max(refuted, default=-1) == known - 1
    assert seen[True] >= 2 and seen[False] >= 20
    assert not os.listdir()


@installed
def test_the_search_ends_with_the_member():
    before = psutil.Process().children()

    def send(event):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        run(analysed(*worked_example(), "sequential"), send)
    assert psutil.Process().children() == before


def test_parallel_semantics_are_refused():
    (event,) = run(analysed(*worked_example(), "graphplan"))
    assert isinstance(event, Retired) and "sequential" in event.reason


def test_conditional_effects_are_refused():
    domain, problem = ground_task({"a": ("", "q"), "b": ("", "p")}, "", "q")
    domain = Source("d", domain.data.replace(b"(and (q))", b"(when (p) (q))"))
    (event,) = run(analysed(domain, problem, "sequential"))
    assert isinstance(event, Retired) and "conditional effects" in event.reason


def test_says_what_to_install(monkeypatch):
    monkeypatch.setattr(lmcut, "find_spec", lambda name: None)
    (event,) = run(analysed(*worked_example(), "sequential"))
    assert isinstance(event, Retired) and "pip install up-fast-downward" in event.reason


@pytest.mark.parametrize(("code", "limit"), [(22, "memory"), (1, None)])
def test_a_failed_search_proves_nothing(tmp_path, monkeypatch, code, limit):
    program = tmp_path / "downward"
    program.write_text(f"#!/bin/sh\nexit {code}\n")
    program.chmod(0o700)
    monkeypatch.setattr(lmcut, "program", lambda: str(program))
    (event,) = run(analysed(*worked_example(), "sequential"))
    assert isinstance(event, Retired) and event.limit == limit
