"""Each plan that the member sends has passed the step rule and the validator."""

from random import Random
from types import SimpleNamespace

import pytest

from portfolio.members import agents
from portfolio.protocol import Found, News
from portfolio.search.agents.split import splits
from portfolio.search.states import States
from portfolio.search.trim import trim
from portfolio.trusted.task import SEMANTICS
from tests.support.formulas import ground_task
from tests.support.oracle import makespan
from tests.support.searches import analysed, context, lamps, random_task
from tests.support.warehouses import SPELLINGS, warehouse


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(agents, "_PATIENCE", 4)


def plans(analysis, news=None):
    sent = []
    agents.run(context(analysis, sent.append)._replace(inbox=SimpleNamespace(news=lambda: news)))
    return [event.steps for event in sent if isinstance(event, Found)]


def lengths(analysis, news=None):
    return list(map(len, plans(analysis, news)))


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_on_small_floors_it_mostly_finds_the_oracles_optimum(spelling, semantics):
    optimal = 0
    for seed in range(5):
        analysis = analysed(warehouse(3, 2, 2, seed, spelling), semantics)
        found, best = lengths(analysis), makespan(analysis.model, semantics)
        assert found == sorted(set(found), reverse=True)
        assert all(length >= best for length in found)
        optimal += best in found
    assert optimal >= 3


@pytest.mark.parametrize("spelling", SPELLINGS[:-1])
def test_on_a_roomy_floor_its_first_plan_meets_the_longest_path(spelling):
    analysis = analysed(warehouse(10, 10, 8, 1, spelling))
    assert lengths(analysis) == [analysis.lower_bound]


def test_parcels_that_could_be_set_down_anywhere_do_not_swell_the_graphs():
    assert lengths(analysed(warehouse(10, 10, 6, 1, "parcels")))


def test_on_a_crowded_floor_it_raises_the_horizon_and_adds_no_needless_action():
    analysis = analysed(warehouse(5, 5, 11, 2))
    numbers = {action.name: n for n, action in enumerate(analysis.task.actions)}
    found = [[[numbers[name] for name in step] for step in plan] for plan in plans(analysis)]
    assert len(found[0]) > analysis.lower_bound
    assert all(trim(States(analysis.task), plan) == plan for plan in found)


def test_it_sends_no_plan_that_the_job_has_no_use_for():
    analysis = analysed(warehouse(6, 6, 4, 0))
    best = lengths(analysis)[-1]
    assert lengths(analysis, News(7, 0, 0, best, None)) == []
    assert lengths(analysis, News(7, 0, 0, best + 1, None)) == [best]


def test_goals_that_share_nothing_are_reached_together():
    assert lengths(analysed(lamps(5))) == [1]


def test_a_task_of_one_agent_has_no_split():
    analysis = analysed(warehouse(4, 4, 1, 0, "parcels"))
    assert list(splits(analysis.task, analysis.levels)) == []


def tangled(seed):
    """Three agents walk along chains, and each step may need, set or lock some common flags."""
    rng, flags = Random(seed), ("f", "g", "h")
    actions = {}
    for agent in "abc":
        for place in (0, 0, 1, 1):
            old, new = f"{agent}{place}", f"{agent}{place + 1}"
            needs = [rng.choice(("", "", "-")) + x for x in flags if rng.random() < 0.25]
            changes = [sign + x for x in flags for sign in ("", "-") if rng.random() < 0.2]
            actions[f"do{len(actions)}"] = (
                " ".join([old, *needs]),
                " ".join([f"-{old}", new, *changes]),
            )
    init = " ".join(x for x in flags if rng.random() < 0.7)
    return ground_task(actions, f"a0 b0 c0 {init}", f"a2 b2 c2 {rng.choice(('', 'f', '-g'))}")


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_its_plans_are_valid_where_atoms_only_nearly_are_resources(semantics):
    planned = 0
    for seed in range(150):
        analysis = analysed(tangled(seed), semantics)
        if not analysis.unsolvable and (found := lengths(analysis)):
            planned += 1
            assert found[-1] >= makespan(analysis.model, semantics)
    for seed in range(25):
        analysis, best = random_task("strips", seed, semantics)
        assert analysis.unsolvable or all(length >= best for length in lengths(analysis))
    assert planned >= 10
