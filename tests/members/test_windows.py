from random import Random

import pytest

from portfolio.members.formula import Formula
from portfolio.members.plans import found, tidy
from portfolio.members.windows import Windows
from portfolio.search.greedy.cuts import cut
from portfolio.search.greedy.tactics import TACTICS, Searcher
from portfolio.search.parallelise import parallelise
from portfolio.search.states import States
from portfolio.trusted.task import SEMANTICS
from tests.support.searches import KINDS, analysed, context, random_task, towers


def roundabout(analysis, seed):
    """A plan that begins with a random walk, or None."""
    random = Random(seed)
    searcher = Searcher(analysis, 1 << 26, random)
    states, state, walk = searcher.states, searcher.states.init, []
    for _ in range(8):
        if options := states.take(range(len(analysis.task.actions)), state)[0]:
            walk.append(random.choice(options))
            state = states.after(walk[-1], state, {})
    rest = searcher.plan(state, TACTICS[0], 100_000)
    return None if rest is None else parallelise(states, [[action] for action in walk + rest])


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_shorter_window_makes_a_valid_plan(kind, semantics):
    gains = 0
    for seed in range(40):
        analysis, best = random_task(kind, seed, semantics)
        if not (plan := roundabout(analysis, seed)):
            continue
        states = States(analysis.task)
        windows = Windows(Formula(analysis), states, 1 << 26, Random(seed), whole=seed % 3 == 0)
        for _ in range(12):
            if (steps := windows.shorten(plan, 10**7)) is not None:
                assert best <= len(found(context(analysis), steps, None).steps), seed
                assert len(steps) == len(plan.steps) - 1
                plan = parallelise(states, steps)
                gains += 1
    assert gains > 10


@pytest.mark.parametrize("whole", [False, True])
def test_windows_grow_until_the_plan_is_optimal(whole):
    analysis = analysed(towers(4))
    states, plan = States(analysis.task), roundabout(analysis, 3)
    assert len(plan.steps) > 12
    windows = Windows(Formula(analysis), states, 1 << 26, Random(0), whole)
    for _ in range(100):
        if steps := windows.shorten(plan, 10**8):
            plan = tidy(states, steps)
    assert len(plan.steps) == 12


def test_a_cut_leaves_the_steps_outside_it():
    analysis = analysed(towers(4))
    states, plan = States(analysis.task), roundabout(analysis, 3)
    window = cut(states, plan, 2, 5)
    assert (window.before, window.after) == (plan.steps[:2], plan.steps[5:])
    trace = states.trace(plan.steps)
    assert window.state == trace[2]
    assert all(states.holds(literal, trace[5], {}) for literal in window.goal)


def test_it_does_not_fit_in_little_memory():
    analysis = analysed(towers(4))
    assert not Windows(Formula(analysis), States(analysis.task), 10_000, Random(0)).fits
