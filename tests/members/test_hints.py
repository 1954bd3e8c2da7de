from types import SimpleNamespace

import pytest

from portfolio.members import guide
from portfolio.members.formula import Formula
from portfolio.members.loading import layers, solver_for
from portfolio.protocol import News
from portfolio.search.states import States
from portfolio.trusted.task import SEMANTICS
from tests.members.test_windows import roundabout
from tests.support.searches import KINDS, analysed, context, random_task, towers


def solver_at(encoding, horizon):
    goal, blocks = encoding.goal(horizon), layers(encoding, horizon)
    return solver_for(encoding.variables(horizon), goal, blocks, 1)


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_hints_change_no_answer(kind, semantics):
    for seed in range(20):
        analysis, best = random_task(kind, seed, semantics)
        if not (plan := roundabout(analysis, seed)):
            continue
        formula, trace = Formula(analysis), States(analysis.task).trace(plan.steps)
        for horizon in range(max(0, best - 1), len(plan.steps)):
            solver = solver_at(formula.encoding, horizon)
            solver.hint(formula.hints.values(trace, horizon))
            assert solver.solve(10**9) == (horizon >= best), seed


def test_the_hints_of_a_whole_plan_lead_to_it_without_a_conflict():
    analysis = analysed(towers(5))
    formula, states, plan = Formula(analysis), States(analysis.task), roundabout(analysis, 3)
    solver, horizon = solver_at(formula.encoding, len(plan.steps)), len(plan.steps)
    solver.hint(formula.hints.values(states.trace(plan.steps), horizon))
    assert solver.solve(10**9) and solver.conflicts == 0
    steps = formula.encoding.decode(solver.model(), horizon)
    assert states.trace(steps) == states.trace(plan.steps)


@pytest.mark.parametrize("below, hinted", [(1, True), (guide.NEAR, True), (guide.NEAR + 1, False)])
def test_a_team_follows_a_near_plan_for_less_and_less_of_its_time(below, hinted):
    analysis = analysed(towers(5))
    plan, actions = roundabout(analysis, 3), analysis.task.actions
    names = tuple(tuple(actions[x].name for x in step) for step in plan.steps)
    inbox = SimpleNamespace(news=lambda: News(7, 0, 0, len(names), names))
    steering = guide.Guide(context(analysis)._replace(inbox=inbox), Formula(analysis).encoding)
    hints, states = [None], []
    solver = SimpleNamespace(ticks=0, hint=hints.append)
    for solver.ticks in range(0, 200 * guide.TURN, guide.TURN // 4):
        steering.steer(solver, len(names) - below)
        states.append(hints[-1] is not None)
    assert not states[0]
    assert (sum(states[:100]) > 2 * sum(states[-100:]) > 0) == any(states) == hinted
