from portfolio.members import prepare
from portfolio.workers.rehearsal import rehearse


def test_the_rehearsal_goes_through_every_phase(monkeypatch):
    real, analyses = prepare.prepare, []
    monkeypatch.setattr(prepare, "prepare", lambda *given: analyses.append(real(*given)))
    rehearse()
    assert [analysis.lower_bound for analysis in analyses] == [2]
