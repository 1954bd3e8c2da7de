import os

from portfolio import Result, Status
from portfolio.cli.live import LiveView
from portfolio.coordinator.cubes import Cubes
from portfolio.coordinator.journal import Journal
from portfolio.report.page import render
from tests.support.findings import findings_of


def test_a_stretch_has_the_cubes_of_its_horizon_as_it_ended(capsys, monkeypatch):
    journal = Journal(0.0)
    for worker, horizon in enumerate([7, 7, 8, None], 1):
        journal.begin(worker, "member", horizon)
    findings = findings_of()
    cubes = findings.cubes[7] = Cubes(formula=1)

    def advance(splits):
        for variable in splits:
            cubes.split(cubes.open[0], variable)
        cubes.open.pop()
        journal.count_cubes(findings)

    advance([1, 2, 3])
    journal.end(1, "refuted")
    advance([4, 5, 6])
    progress = journal.progress(findings, 0)
    counts = [(work.cubes_done, work.cubes_open) for work in (*journal.work, *progress.running)]
    assert counts == [(1, 3), (2, 5), (0, 0), (0, 0)]

    page = render(Result(status=Status.TIMEOUT, work=tuple(journal.work)), "task")
    assert "cubes: 1 done, 3 open" in page
    monkeypatch.setattr(os, "get_terminal_size", lambda _: (100, 24))
    monkeypatch.setattr("sys.stderr.fileno", lambda: 2)
    with LiveView(terminal=True) as show:
        show(progress)
    shown = capsys.readouterr().err
    assert shown.count("cubes") == 1
    assert "cubes: 2 done, 5 open" in shown
