"""Bounds that take for granted that no action overlaps itself, against a scripted back end."""

import json

import pytest

from portfolio import Status
from portfolio.coordinator.stages import search
from portfolio.protocol import Load, Scheduled, Unsolvable
from portfolio.trusted.plans.timed_plan import NO_SELF_OVERLAP, Entry, TimedPlan
from tests.coordinator.test_timed import DONE, READY, Acted, bound, job, kinds, manifest, plan
from tests.support.running import portfolio_of

__all__ = ["kinds"]
ASSUMES = (NO_SELF_OVERLAP,)
AMONG = "among plans in which no action overlaps itself"


def overlapping(duration):
    entries = Entry(0, "(bake)", 10), Entry(1, "(bake)", 10)
    return lambda worker, folder: Scheduled(worker, TimedPlan(entries, duration, 2))


def assumed(time):
    return lambda worker, folder: bound(time, bool(folder))(worker, folder)._replace(
        assumes=ASSUMES
    )


def no_plan(worker, folder):
    return Unsolvable(worker, None, "the goal (g) can never hold", ASSUMES)


class Assuming(Acted):
    def send(self, order):
        if isinstance(order, Load):
            self.events.append(READY._replace(assumes=ASSUMES))
        else:
            super().send(order)


def run(strict, free, *rest, **options):
    """The member `strict` assumes, and speaks first."""
    config = portfolio_of({"kind": "assumer", "name": "strict"}, {"kind": "actor", "name": "free"})
    return job(Assuming({"strict": strict, "free": free}), *rest, config=config, **options).run()


@pytest.mark.parametrize(
    ("strict", "free", "status", "duration", "least", "assumes"),
    [
        ([plan(31), assumed(31)], [], "optimal", 31, 31, True),
        ([plan(31), assumed(31)], [bound(31)], "optimal", 31, 31, False),
        ([plan(31), assumed(31)], [bound(11), overlapping(13), DONE], "feasible", 13, 11, False),
        ([plan(31), assumed(31)], [overlapping(13), bound(13)], "optimal", 13, 13, False),
        ([assumed(20), DONE], [overlapping(25), DONE], "feasible", 25, 20, True),
        ([assumed(20), DONE], [overlapping(20), DONE], "feasible", 20, 0, False),
        ([assumed(20)], [overlapping(20), plan(20)], "optimal", 20, 20, True),
        ([no_plan], [], "unsolvable", None, 0, True),
        ([no_plan], [overlapping(13), DONE], "feasible", 13, 0, False),
        ([assumed(31)], [plan(13)], "internal_error", None, None, None),
    ],
)
def test_a_claim_says_what_it_assumes(monkeypatch, strict, free, status, duration, least, assumes):
    monkeypatch.setattr(search, "LEAST_GRACE", 0.1)
    result = run(strict, free)
    assert result.status == status
    if status != "internal_error":
        assert (result.duration, result.duration_bound) == (duration, least)
        assert result.assumes == (ASSUMES if assumes else ())
        assert (AMONG in result.message) == assumes


def test_a_limit_that_falls_in_the_time_of_grace_leaves_the_answer():
    result = run([plan(31), assumed(31)], [], time_limit=0.3)
    assert (result.status, result.limit, result.assumes) == (Status.OPTIMAL, None, ASSUMES)


def test_the_certificate_falls_back_on_the_proof_that_covers_all_plans(tmp_path):
    run([plan(31), assumed(31)], [bound(11, proved=True), overlapping(13), DONE], tmp_path)
    assert manifest(tmp_path).items() >= {"duration": "13", "duration_bound": "11"}.items()
    assert (tmp_path / "certificate" / "definitions").read_text() == "11"


def test_both_bounds_outlast_a_restart():
    saved = []
    run([assumed(20)], [bound(11), plan(31)], None, saved, time_limit=0.3)
    assert run([DONE], [DONE], None, list(saved), gap=11).duration_bound == 20
    assert run([DONE], [overlapping(13), DONE], None, saved, gap=2).duration_bound == 11


#: As the release 7ec38a6 stored it.
VERSION_3 = """{"version": 3, "unsolvable": false, "proof": null, "proved_by": "zones",
  "found_by": "forward", "timed": true, "lower_bound": 0, "makespan": null, "duration": 31,
  "duration_bound": 31, "hopeless": false, "floor": [31, 1], "said_by": "zones", "bound": [31, 1],
  "plan": [[[[0, 1], "(bake)", [31, 1]]], [31, 1], [1, 1]], "wall_time": 1.0, "cpu_time": 1.0,
  "history": [], "next_worker": 4, "reasons": {"unsolvable": "", "bound": 0, "for_bound": ""}}"""


def test_an_old_checkpoints_bound_assumes_what_the_task_makes_it_assume():
    result = run([], [DONE], None, [json.loads(VERSION_3)])
    assert (result.status, result.duration, result.assumes) == (Status.OPTIMAL, 31, ASSUMES)
    result = job(Acted({"a": []}), None, [json.loads(VERSION_3)]).run()
    assert (result.status, result.duration, result.assumes) == (Status.OPTIMAL, 31, ())
