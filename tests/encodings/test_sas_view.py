"""The state variables, the reductions and the planning graph, apart from any formula."""

from collections import Counter
from itertools import combinations

import pytest

from portfolio.encodings.paper import reductions
from portfolio.encodings.paper.graph import Facts, Graph
from portfolio.encodings.paper.pe_londex import distant_atoms
from portfolio.encodings.paper.sas import ANY, Sas
from portfolio.study.formula import analysed
from tests.support.formulas import ground_task, overlapping_task, solved, worked_example
from tests.support.oracle import Oracle
from tests.support.random_tasks import sas_task, strips_task

CHAIN = {"ab": ("a", "-a b"), "bc": ("b", "-b c"), "cd": ("c", "-c d")}


def variables(sas):
    return sorted(" ".join(sorted(sas.task.atoms[x][1:-1] for x in v)) for v in sas.variables)


def mutex(sas, first, second):
    pairs = [(x, y) for x in sas.of_action[first] for y in sas.of_action[second]]
    return any(
        x.variable == y.variable and (x.exclusive or y.exclusive or x.target != y.target)
        for x, y in ((sas.transitions[x], sas.transitions[y]) for x, y in pairs)
    )


@pytest.mark.parametrize("semantics", ["graphplan", "forall"])
def test_transitions_give_the_step_rule_in_every_reachable_state(semantics):
    kinds = Counter()
    for sources in [make(seed) for seed in range(30) for make in (strips_task, overlapping_task)]:
        analysis, _ = solved(sources, semantics)
        sas, oracle = Sas(analysis), Oracle(analysis.model, semantics)
        kinds["many values"] += any(len(atoms) > 2 for atoms in sas.variables)
        kinds.update((t.source == ANY, t.source == t.target, t.exclusive) for t in sas.transitions)
        number = {action.name: index for index, action in enumerate(sas.task.actions)}
        states = [analysis.model.init]
        for state in states:
            moves = [move for move in oracle.applicable(state) if move[0].name in number]
            for a, b in combinations(moves, 2):
                clash = oracle.interferes(a, b, state) or oracle.interferes(b, a, state)
                assert mutex(sas, number[a[0].name], number[b[0].name]) == clash
            after = {state - deletes | adds for _, adds, deletes in moves}
            states += after.difference(states) if len(states) < 40 else ()
    assert len(+kinds) == (6 if semantics == "graphplan" else 4)


def test_variables_of_the_worked_example():
    sas = Sas(analysed(*worked_example(), "graphplan"))
    assert variables(sas) == ["xf xg xh", "yd ye"]
    assert len(sas.transitions) == 9


def test_a_sas_file_keeps_its_variables():
    sas = Sas(analysed(None, sas_task(3), "graphplan"))
    owners = [{sas.task.atoms[atom].split()[0] for atom in atoms} for atoms in sas.variables]
    assert all(len(names) == 1 for names in owners)
    assert len(set.union(*owners)) == len(owners) < len(sas.task.atoms)


@pytest.mark.parametrize("action", [("-b", "e"), ("", "-b e")])
def test_a_value_that_is_used_loosely_gets_its_own_variable(action):
    sas = Sas(analysed(*ground_task(CHAIN | {"odd": action}, "a", "d e"), "graphplan"))
    assert variables(sas) == ["a c d", "b", "e"]


def test_a_difference_set_is_kept_if_its_differences_can_hold_together():
    actions = {
        "with-q": ("p q", "-p g"),
        "with-r": ("p r", "-p g"),
        "make-q": ("", "q"),
        "make-r": ("", "r"),
    }
    sas = Sas(analysed(*ground_task(actions, "p", "g"), "graphplan"))
    assert list(reductions.difference_sets(sas))
    assert not reductions.unary_differences(sas)


def test_no_clique_is_left_inside_another():
    for seed in range(30):
        sas = Sas(solved(overlapping_task(seed), "graphplan")[0])
        before, after = (
            [frozenset(sas.supporters[x]) for x in reductions.action_cliques(sas, drop)]
            for drop in (False, True)
        )
        assert Counter(after) == Counter({x for x in before if not any(x < y for y in before)})


def test_long_distances():
    sas = Sas(analysed(*ground_task(CHAIN, "a", "d"), "graphplan"))
    found = {sas.task.atoms[x][1] + sas.task.atoms[y][1]: d for x, y, d in distant_atoms(sas)}
    backwards = dict.fromkeys(["ba", "ca", "cb", "da", "db", "dc"], 4)
    assert found == {"ac": 2, "ad": 3, "bd": 2} | backwards


def test_a_mutex_of_the_planning_graph_ends():
    actions = {"one": ("free", "-free p"), "two": ("free", "-free q"), "rest": ("", "free")}
    analysis = analysed(*ground_task(actions, "free", "p q"), "graphplan")
    graph = Graph(Facts(analysis.task), analysis)
    p, q = map(analysis.task.atoms.index, ["(p)", "(q)"])
    assert [graph.passing_at(time)[p] >> q & 1 for time in (1, 2, 3, 9)] == [1, 1, 0, 0]
