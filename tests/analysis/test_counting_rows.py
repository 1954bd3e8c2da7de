"""A false row seldom shows in the bound, so the rows are held to the oracle's steps themselves.

The prover and the checker work them out separately, and both are tested.
"""

import random
from itertools import permutations

import pytest

from portfolio.analysis.counting import windows
from portfolio.analysis.counting.cliques import Cliques
from portfolio.analysis.counting.flows import Flows
from portfolio.analysis.counting.landmarks import Landmarks
from portfolio.analysis.counting.usage import Usage
from portfolio.trusted.verify.invariant import Mutexes
from portfolio.trusted.verify.proofs.counts import _Counts
from tests.support.counted import MAKERS
from tests.support.oracle import Oracle
from tests.support.searches import analysed

SEEDS = range(25)


def tasks(kind, semantics):
    for seed in SEEDS:
        analysis = analysed(MAKERS[kind](seed), semantics)
        task = analysis.task
        if task.actions and not analysis.unsolvable:
            checker = _Counts(task, Mutexes(task, task.atoms, analysis.mutexes))
            yield random.Random(seed), analysis, Usage(analysis), checker


@pytest.mark.parametrize("semantics", ["graphplan", "forall"])
@pytest.mark.parametrize("kind", ["strips", "adl", "derived", "errands"])
def test_no_step_holds_rivals_or_an_action_before_its_time(kind, semantics):
    pairs = 0
    for rng, analysis, usage, checker in tasks(kind, semantics):
        heads = windows.heads(usage, Landmarks(usage).levels())
        rivals, first = Cliques(usage, heads, windows.tails(usage)).rivals, checker.first_steps(99)
        ours = {action.name: number for number, action in enumerate(analysis.task.actions)}
        theirs = {action.name: number for number, action in enumerate(checker.actions)}
        oracle, state = Oracle(analysis.model, semantics), analysis.model.init
        for time in range(12):
            steps = [step for step in oracle.steps(state) if theirs.keys() >= set(step[0])]
            for names, _ in steps:
                assert all(max(heads[ours[x]], first[theirs[x]]) <= time for x in names)
                for a, b in permutations(names) if len(names) == 2 else ():
                    assert not rivals(ours[a]) >> ours[b] & 1
                    assert not checker.exclusive([theirs[a], theirs[b]])
                    pairs += 1
            state = rng.choice(steps)[1]
    assert pairs > 50


@pytest.mark.parametrize("kind", MAKERS)
def test_no_action_changes_a_conjunction_by_more_than_its_flow_allows(kind):
    consumed = 0
    for rng, analysis, usage, checker in tasks(kind, "graphplan"):
        task, flows = analysis.task, Flows(usage)
        sets = [tuple(rng.choices(task.literals, k=rng.randint(1, 3))) for _ in range(60)]
        rows = [(x, flows.row(x)[2:4], checker.flow(list(x))[:2]) for x in sets]
        state = set(task.init)
        for _ in range(12):
            before = task.truth(state)
            ready = [a for a in checker.actions if all(before[x] for x in (*a.pre, a.condition))]
            if not ready:
                break
            action = rng.choice(ready)
            for part in action, *(e for e in action.effects if before[e.when]):
                state = state - set(part.delete) | set(part.add)
            after = task.truth(state)
            fired = [
                {
                    number
                    for number, (owner, reads, *_) in enumerate(parts)
                    if actions[owner] is action and all(before[x] for x in reads)
                }
                for actions, parts in [
                    (task.actions, zip(usage.owners, usage.reads)),
                    (checker.actions, checker.parts),
                ]
            ]
            for literals, *both in rows:
                change = all(after[x] for x in literals) - all(before[x] for x in literals)
                for parts, (plus, minus) in zip(fired, both):
                    allowed = len(parts.intersection(plus)) - len(parts.intersection(minus))
                    assert change <= allowed
                    consumed += allowed < 0
    assert consumed > 50
