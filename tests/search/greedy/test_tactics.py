import random

import pytest

from portfolio.members.plans import found, tidy
from portfolio.search.greedy.agenda import Agenda
from portfolio.search.greedy.tactics import TACTICS, TIMED, WEIGHTED, Searcher
from portfolio.search.states import States
from portfolio.trusted.task import Task
from tests.support.searches import KINDS, analysed, context, random_task, task, towers


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("tactic", TACTICS + TIMED + WEIGHTED[:1], ids=str)
def test_each_tactic_finds_valid_plans_and_gives_up_only_without_any(tactic):
    for kind in KINDS:
        for seed in range(25):
            analysis, best = random_task(kind, seed, "graphplan")
            searcher = Searcher(analysis, 1 << 29, random.Random(seed))
            actions = searcher.plan(searcher.states.init, tactic, 500_000)
            if actions is not None:
                assert len(found(context(analysis), [[a] for a in actions], None).steps) >= best
            assert not searcher.hopeless or best is None
            assert tactic.in_turn or (actions is None) == (best is None)


def test_a_tower_is_built_from_the_bottom():
    analysis = analysed(towers(4))
    agenda, reached = Agenda(analysis.task, analysis.mutexes), []
    while options := agenda.after(reached):
        [goal] = options
        reached.append(goal)
    names = [analysis.task.atoms[goal >> 1] for goal in reached]
    assert names == ["(on b2 b1)", "(on b3 b2)", "(on b0 b3)"]


def test_a_long_chain_of_gates_needs_no_recursion():
    gates = tuple((2 * node + 1,) for node in range(5000))  # each the opposite of the one before
    states = States(Task(("(p)",), gates, frozenset(), (10_000,), (), "graphplan"))
    assert states.is_goal(1) and not states.is_goal(0)
    assert states.reasons([10_000], 0, {}) == {1}


@pytest.mark.usefixtures("either_way")
def test_a_timed_search_knows_whom_earlier_goals_keep_busy():
    domain = """(:predicates (idle ?w) (busy ?w) (job ?j) (done ?j))
        (:action work :parameters (?w ?j) :precondition (and (idle ?w) (job ?j))
         :effect (and (done ?j) (busy ?w) (not (idle ?w))))
        (:action rest :parameters (?w) :precondition (busy ?w)
         :effect (and (idle ?w) (not (busy ?w))))"""
    jobs = [f"j{number}" for number in range(12)]
    init = "(idle a) (idle b) (idle c) " + " ".join(f"(job {job})" for job in jobs)
    goal = " ".join(f"(done {job})" for job in jobs)
    analysis = analysed(task(domain, "a b c " + " ".join(jobs), init, goal))
    for seed in range(5):
        searcher = Searcher(analysis, 1 << 29, random.Random(seed))
        plan = searcher.plan(searcher.states.init, TIMED[-1], 10**6)
        assert len(tidy(searcher.states, [[action] for action in plan]).steps) == 7
