from portfolio.members import prepare
from portfolio.workers.warm_up import warm_up


def test_the_warm_up_goes_through_every_phase(monkeypatch):
    real, analyses = prepare.prepare, []
    monkeypatch.setattr(prepare, "prepare", lambda *given: analyses.append(real(*given)))
    warm_up()
    assert [analysis.lower_bound for analysis in analyses] == [2]
