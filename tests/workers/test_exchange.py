from portfolio.protocol import Learnt, Piece, Proof, Query, Refutation, Refuted
from portfolio.workers import exchange
from portfolio.workers.exchange import ClauseExchange


def batch(worker, clauses, horizon=3, formula=1, stamp=0):
    return Learnt(worker, horizon, formula, stamp, clauses, (Piece(f"{worker}", len(clauses)),))


def test_clauses_reach_only_workers_on_the_same_formula_and_only_once():
    hub = ClauseExchange()
    for joining in batch(1, b""), batch(2, b""), batch(3, b"", horizon=4), batch(4, b"", formula=2):
        hub.hear(joining)
    hub.hear(batch(1, b"one", stamp=9))
    assert [hub.due(worker) and hub.due(worker) for worker in (1, 3, 4, 5)] == [None] * 4
    assert hub.due(2) == Learnt(0, 3, 1, 10, b"one", ())


def test_a_late_worker_gets_a_bounded_history(monkeypatch):
    monkeypatch.setattr(exchange, "HISTORY", 4)
    hub = ClauseExchange()
    for clauses in b"aa", b"bb", b"cc":
        hub.hear(batch(1, clauses))
    hub.hear(batch(2, b""))
    assert hub.due(2).clauses == b"bbcc"


def test_another_hosts_clauses_are_passed_on_but_not_sent_back():
    hub = ClauseExchange()
    hub.hear(batch(1, b""))
    assert hub.hear(batch(0, b"far", stamp=20)) is None
    assert hub.hear(batch(1, b"near")).clauses == b"near"
    assert hub.due(1)[3:5] == (21, b"nearfar")


def test_a_refutation_rests_on_the_lemmas_of_workers_that_are_gone():
    hub = ClauseExchange()
    hub.hear(batch(1, b"one"))
    hub.hear(batch(2, b"to"))
    hub.leave(1)
    own = Refutation(Piece("cnf", 1), (Piece("2", 5),), 1, 1, ())
    answer = hub.with_team_lemmas(Refuted(2, Query(3), Proof("steps", Piece("steps", 1), own)))
    assert answer.proof.refutation.lemmas == (Piece("1", 3), Piece("2", 5))
