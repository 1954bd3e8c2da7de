from random import Random

import pytest

from portfolio.search.greedy.cuts import tail_needs
from portfolio.search.greedy.kernels import Form, Kernels
from portfolio.search.states import States
from portfolio.trusted import gradual
from tests.support.searches import KINDS, analysed, lamps, random_task, towers

FORMS = Form(), Form(by_width=True), Form(lookahead=2), Form(timed=True), Form(weight=3)


def runs(states, actions):
    state = states.init
    for action in actions:
        kept, state = states.take([action], state)
        assert kept
    return states.is_goal(state)


def shortcut(task, plan, budget, memory=1 << 29):
    states, steps = States(task), [[action] for action in plan]
    needs = tail_needs(states, steps, states.trace(steps))
    return Kernels(task, memory, Random(0)).shortcut(states.init, plan, needs, budget)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_machine_code_does_what_the_interpreter_does(form, monkeypatch):
    task = analysed(towers(8)).task  # Its states take two words.
    results = []
    for limit in 0, 1 << 60:
        monkeypatch.setattr(gradual, "LOADING", limit)
        own = Kernels(task, 1 << 40, Random(1))
        results.append((own.search(States(task).init, task.goal, form, 300_000), own.spent))
    assert results[0] == results[1]


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("kind", KINDS)
def test_a_whole_neighbourhood_holds_a_shortest_plan(kind):
    for seed in range(60):
        analysis, best = random_task(kind, seed, "sequential")
        task, states = analysis.task, States(analysis.task)
        own = Kernels(task, 1 << 29, Random(seed))
        plan = own.search(states.init, task.goal, Form(by_width=True), 10**6).actions
        if best:
            shortest = shortcut(task, plan, 10**7)
            assert runs(states, shortest) and len(shortest) == best, seed


@pytest.mark.parametrize("memory", [1 << 29, 60_000])
@pytest.mark.parametrize("budget", [1, 3000, 100_000])
def test_a_small_neighbourhood_gives_a_plan_that_is_no_longer(budget, memory):
    task = analysed(towers(5)).task
    states = States(task)
    own = Kernels(task, 1 << 29, Random(0))
    plan = own.search(states.init, task.goal, Form(lookahead=2), 10**6).actions
    shorter = shortcut(task, plan, budget, memory)
    assert runs(states, shorter) and len(shorter) <= len(plan)


@pytest.mark.parametrize("form", FORMS, ids=str)
def test_a_search_that_is_stopped_often_loses_no_state(form):
    for kind in KINDS:
        for seed in range(25):
            analysis, best = random_task(kind, seed, "sequential")
            task, states = analysis.task, States(analysis.task)
            advance = Kernels(task, 1 << 25, Random(seed)).begin(
                states.init, task.goal, form, 10**6
            )
            while (outcome := advance(3 * len(task.actions) + 400)) == (None, False, False):
                pass
            assert outcome.exhausted if best is None else runs(states, outcome.actions), seed


def test_no_plan_passes_the_bound():
    task = analysed(lamps(4)).task
    own, start = Kernels(task, 1 << 29, Random(0)), States(task).init
    assert own.search(start, task.goal, Form(weight=3), 10**5, 3) == (None, True, False)
    assert len(own.search(start, task.goal, Form(weight=3), 10**5, 4).actions) == 4
