import random

import numpy as np
import pytest

from portfolio.search.dead_ends import without_dead_ends
from portfolio.search.state_words import StateWords
from portfolio.search.steps import Steps
from portfolio.search.store import Store
from portfolio.trusted.task import SEMANTICS
from tests.support.oracle import Oracle
from tests.support.searches import analysed, random_task, sliding_tiles, task, towers


def compare_with_oracle(analysis, most=25):
    """Each state has just the oracle's steps, counting those that lead to the same state."""
    ground = analysis.task
    layout = StateWords(ground, analysis.mutexes)
    steps = Steps(ground, analysis.mutexes, layout)
    oracle = Oracle(analysis.model, ground.semantics)
    kept = {action.name for action in ground.actions}

    def named(state):
        return sorted({f"({' '.join([p, *terms])})" for p, terms in state} & set(ground.atoms))

    def unpacked(column):
        state = sum(int(word) << 64 * place for place, word in enumerate(column))
        return sorted(
            ground.atoms[a] for a, c in layout.codes.items() if state & c.field == c.value
        )

    queue, seen = [(analysis.model.init, steps.init[:, 0])], {analysis.model.init}
    for state, column in queue:
        assert unpacked(column) == named(state)
        batches = steps.successors(column.reshape(-1, 1))
        ours = sorted((c for batch, _ in batches for c in batch.T), key=unpacked)
        theirs = [after for names, after in oracle.steps(state) if names and kept.issuperset(names)]
        theirs.sort(key=named)
        assert list(map(unpacked, ours)) == list(map(named, theirs))
        for after, packed in zip(theirs, ours):
            if after not in seen and len(seen) < most:
                seen.add(after)
                queue.append((after, packed))
    return layout


@pytest.mark.parametrize("semantics", SEMANTICS)
def test_the_steps_are_the_oracles(semantics, seeds=60):
    for seed in range(seeds):
        compare_with_oracle(random_task("strips", seed, semantics)[0])


def test_states_may_span_several_words():
    assert compare_with_oracle(analysed(towers(13))).words > 1


def test_mutexes_make_states_small():
    analysis = analysed(sliding_tiles(3, range(9)))
    assert (len(analysis.task.atoms), StateWords(analysis.task, analysis.mutexes).words) == (81, 1)


def test_an_action_into_a_dead_end_is_dropped():
    domain = """(:predicates (at ?x) (road ?x ?y) (seen))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
         :effect (and (at ?y) (seen) (not (at ?x))))"""
    init = "(at a) (road a b) (road a pit) (road pit pit)"
    analysis = analysed(task(domain, "a b pit", init, "(at b) (seen)"))
    actions = analysis.task.actions
    assert "(go a pit)" in [action.name for action in actions]
    kept = without_dead_ends(analysis.task, analysis.mutexes)
    assert sorted(actions[number].name for number in kept) == ["(go a b)", "(go pit pit)"]


@pytest.mark.parametrize("words", [1, 3])
def test_the_store_keeps_each_state_once_with_a_parent_it_came_with(words):
    rng = random.Random(words)
    store, origins = Store(words, 1 << 24), {}
    for batch in range(12):
        states = [
            tuple(rng.randrange(round(20_000 ** (1 / words))) << 40 for _ in range(words))
            for _ in range(3000)
        ]
        store.add(np.array(states, np.uint64).T, np.full(len(states), batch))
        origins = dict.fromkeys(states, batch) | origins
    kept = map(tuple, store.states[:, : store.count].T.tolist())
    assert store.count == len(origins)
    assert dict(zip(kept, store.parents.tolist())) == origins
