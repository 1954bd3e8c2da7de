import pytest

from portfolio.search.optimal.dead_ends import find_traps
from portfolio.search.optimal.lanes import find_lanes
from portfolio.search.optimal.symmetry import find_symmetries
from portfolio.trusted.bits import members
from portfolio.trusted.task import SEMANTICS
from tests.support.oracle import Oracle, makespan
from tests.support.proofs_by_search import crates, fault, proof_of, use_all_means
from tests.support.searches import analysed, random_task, sliding_tiles, task


def symmetries(sources):
    analysis = analysed(sources)
    found = find_symmetries(analysis.model, analysis.task, analysis.mutexes)
    return [{analysis.task.atoms[x] for pair in each.pairs for x in pair} for each in found]


def test_crates_and_hands_are_interchangeable_unless_the_goal_tells_them_apart():
    assert len(symmetries(crates(4))) == 3 + 1
    assert len(symmetries(crates(4, "(at c0 shed) (at c1 yard) (at c2 shed) (at c3 yard)"))) == 3


def test_an_exchange_takes_along_the_objects_that_must_follow():
    domain = """(:predicates (fits ?k ?d) (has ?k) (open ?d))
        (:action take :parameters (?k ?d) :precondition (fits ?k ?d) :effect (has ?k))
        (:action open :parameters (?k ?d) :precondition (and (fits ?k ?d) (has ?k))
         :effect (open ?d))"""
    found = symmetries(task(domain, "k l d e", "(fits k d) (fits l e)", "(open d) (open e)"))
    assert found == [{"(has k)", "(has l)", "(open d)", "(open e)"}]


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize(
    "more",
    [
        """(:action tip :precondition (in shed) :effect (forall (?c ?h) (when (holds ?h ?c)
            (and (at ?c shed) (free ?h) (not (holds ?h ?c))))))""",
        """(:action slide :parameters (?c) :effect (and (at ?c shed) (not (at ?c yard)))
            :precondition (and (at ?c yard) (exists (?d) (at ?d shed))))""",
    ],
)
def test_symmetries_reach_through_conditions(more, semantics, tmp_path, monkeypatch):
    use_all_means(monkeypatch)
    analysis = analysed(crates(3, more=more), semantics)
    best = makespan(analysis.model, semantics)
    head, data = proof_of(analysis, tmp_path)
    assert len(head["symmetries"]) == 3
    assert not fault(analysis, head, data, best)
    assert "there is a plan" in fault(analysis, head | {"states": 9999}, data, best + 1)


def test_tables_save_the_check_most_states(tmp_path):
    analysis = analysed(sliding_tiles(3, [8, 6, 7, 2, 5, 4, 3, 0, 1]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("portfolio.search.optimal.strategy.ROUNDS", ((10**5, 10**7, 30_000),))
        head, data = proof_of(analysis, tmp_path)
    assert not fault(analysis, head | {"states": 60_000}, data, 31)
    assert "more states" in fault(analysis, head | {"states": 60_000, "sums": []}, b"", 31)


@pytest.mark.parametrize("kind", ["strips", "adl"])
@pytest.mark.parametrize("semantics", ["graphplan", "forall"])
def test_no_step_has_two_actions_of_a_lane(kind, semantics):
    for seed in range(15):
        analysis, _ = random_task(kind, seed, semantics)
        actions, oracle = analysis.task.actions, Oracle(analysis.model, semantics)
        found = find_lanes(analysis.task, analysis.mutexes)
        lanes = [{actions[number].name for number in members(lane)} for lane in found]
        states = [analysis.model.init]
        for state in states:
            for names, after in oracle.steps(state):
                assert all(len(lane.intersection(names)) < 2 for lane in lanes), seed
                if after not in states and len(states) < 20:
                    states.append(after)


def test_a_place_with_no_way_out_is_a_dead_end():
    domain = """(:predicates (at ?x) (road ?x ?y) (seen))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y))
         :effect (and (at ?y) (seen) (not (at ?x))))"""
    init = "(at a) (road a b) (road a pit) (road pit pit)"
    analysis = analysed(task(domain, "a b pit", init, "(at b) (seen)"))
    traps = find_traps(analysis.task, analysis.mutexes)
    assert [analysis.task.atoms[atom] for atom in traps] == ["(at pit)"]
