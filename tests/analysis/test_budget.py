"""Without mutexes, or with ones that come late, every member gives the same answers."""

import json
from types import SimpleNamespace

import pytest

from portfolio import members
from portfolio.analysis.analysis import analyse, packed, refined, unpacked, without_mutexes
from portfolio.analysis.budget import Budget
from portfolio.analysis.relevance import relevant_part
from portfolio.members.prepare import prepare
from portfolio.members.proofs import proof_by_mutexes
from portfolio.protocol import Load, Member, Unsolvable
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.certifying import certify, certify_events
from tests.support.findings import findings_of
from tests.support.formulas import ground_task
from tests.support.running import solve
from tests.support.searches import KINDS, analysed, context, random_task
from tests.support.warehouses import warehouse


def rough_task(kind, seed, semantics):
    analysis, best = random_task(kind, seed, semantics)
    return without_mutexes(analysis.model, relevant_part(ground(analysis.model, semantics))), best


def run(kind, analysis, folder):
    (folder / "proofs").mkdir(parents=True)
    sent = []
    given = context(analysis, sent.append, folder=folder / "proofs")
    start = given.start._replace(member=Member(kind, kind))
    members.run(given._replace(start=start, inbox=SimpleNamespace(news=lambda: None)))
    return sent


@pytest.mark.parametrize(
    ("atoms", "actions", "budget", "at_once", "later"),
    [
        (2000, 200_000, Budget(), True, True),
        (2000, 200_000, Budget(seconds=3), False, True),
        (2000, 200_000, Budget(seconds=1), False, False),
        (300, 2000, Budget(seconds=0.001, memory=1 << 20), True, True),
        (7000, 20_000, Budget(memory=64 << 20), False, False),
        (20_000, 70_000, Budget(), False, True),
        (20_000, 70_000, Budget(memory=1 << 30), False, False),
        (200_000, 100, Budget(), False, False),
    ],
)
def test_the_mutexes_take_a_bounded_part_of_the_limits(atoms, actions, budget, at_once, later):
    task = SimpleNamespace(atoms=range(atoms), actions=range(actions))
    assert (budget.allows_at_once(task, True), budget.allows_later(task, True)) == (at_once, later)


def test_a_rough_analysis_has_the_levels_and_survives_packing():
    full = analysed(warehouse(4, 4, 3, 0))
    rough = analyse(full.model, ground(full.model, "graphplan"), Budget(memory=100))
    assert (rough.rough, full.rough, any(rough.mutexes)) == (True, False, False)
    assert rough.levels == full.levels
    assert unpacked(rough.model, packed(rough)) == rough


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_solver_proves_the_oracles_makespan_without_mutexes(kind, semantics, tmp_path):
    for seed in range(12):
        (analysis, best), folder = rough_task(kind, seed, semantics), tmp_path / str(seed)
        if analysis.unsolvable:
            (folder / "proofs").mkdir(parents=True)
            event = Unsolvable(0, proof_by_mutexes(analysis, str(folder / "proofs"), 0))
            bounds, path = certify_events([event], folder, semantics)
        else:
            bounds, path = certify(analysis, folder, most=best or 4)
        assert bounds.value == best
        assert verify(str(path), analysis.model).makespan == best


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("member", ["astar", "breadth", "symbolic", "counting", "exhaustive"])
def test_the_other_provers_stay_right_without_mutexes(member, semantics, tmp_path):
    for seed in range(9):
        (analysis, best), folder = (
            rough_task(KINDS[seed % 3], seed, semantics),
            tmp_path / str(seed),
        )
        if analysis.unsolvable:
            continue
        bounds, path = certify_events(run(member, analysis, folder), folder, semantics)
        assert best is None or (bounds.bound <= best and not bounds.unsolvable)
        if member in ("astar", "breadth"):
            assert bounds.closed and bounds.value == best
        if bounds.proof:
            verify(str(path), analysis.model)


def test_a_prover_works_out_the_mutexes_that_it_can_afford(tmp_path):
    actions = {"left": ("coin", "-coin tea"), "right": ("coin", "-coin cake")}
    model = analysed(ground_task(actions, "coin", "tea cake")).model
    rough = without_mutexes(model, ground(model, "graphplan"))._replace(refinable=True)
    assert not rough.unsolvable
    events = run("astar", rough, tmp_path)
    assert findings_of(events, certify=True).bounds.proof.tag == "mutexes"
    assert verify(str(certify_events(events, tmp_path, "graphplan")[1]), model).lower_bound is None


def test_late_mutexes_still_rule_out_the_actions_that_the_levels_did(tmp_path):
    actions = {
        "walk": ("", "near"),
        "arrive": ("near", "goal"),
        "sneak": ("-guard", "goal"),
        "charm": ("-alarm", "-guard"),
        "disarm": ("-guard", "-alarm"),
    }
    model = analysed(ground_task(actions, "guard alarm", "goal")).model
    analysis = refined(without_mutexes(model, ground(model, "graphplan")))
    assert len(analysis.task.actions) == 2
    assert verify(str(certify(analysis, tmp_path)[1]), model).lower_bound == 2


def test_a_rough_analysis_names_a_goal_that_can_never_hold(tmp_path):
    actions = {"charm": ("-alarm", "-guard"), "disarm": ("-guard", "-alarm")}
    load, sent = Load(*ground_task(actions, "guard alarm", "-guard"), "forall", True, memory=1), []
    (tmp_path / "proofs").mkdir()
    model = prepare(load, str(tmp_path / "proofs"), sent.append).model
    *_, unsolvable, ready = sent
    assert ready.rough and "can never hold" in unsolvable.reason
    assert (
        verify(str(certify_events([unsolvable], tmp_path, "forall")[1]), model).lower_bound is None
    )


def test_a_large_warehouse_is_closed_by_agents_and_certified_by_levels(tmp_path):
    for source in warehouse(22, 22, 18, 0):
        (tmp_path / f"{source.name}.pddl").write_bytes(source.data)
    folder = tmp_path / "certificate"
    _, result = solve(
        tmp_path, tmp_path / "problem.pddl", "--memory-limit", "1G", "--certificate", folder
    )
    assert (result["status"], result["proved_by"]) == ("optimal", "analysis")
    assert json.loads((folder / "definitions").read_text()) == {"kind": "levels"}
