import pytest

from portfolio.analysis.counting import program, rounds
from portfolio.protocol import Found, News, Refuted, Retired, Unsolvable
from portfolio.trusted.task import SEMANTICS
from portfolio.trusted.verify.certificate import verify
from tests.support.certifying import certify_events
from tests.support.counted import MAKERS, counted, porter, tokens, van
from tests.support.oracle import makespan
from tests.support.searches import analysed, lamps, task


def bounds(events):
    return [event.query.horizon + 1 for event in events if isinstance(event, Refuted)]


def certified(analysis, folder):
    """The last bound, or None for no plan, after `verify` has accepted every proof."""
    events, bound = counted(analysis, folder), 0
    assert events.pop() == Retired(7)
    for event in events:
        _, certificate = certify_events([event], folder, analysis.task.semantics)
        bound = verify(str(certificate), analysis.model).lower_bound
        assert event.reason
    return bound


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", MAKERS)
def test_bounds_are_true_and_certified(kind, semantics, tmp_path):
    gains = 0
    for seed in range(4 if kind == "errands" else 15):
        analysis = analysed(MAKERS[kind](seed), semantics)
        bound, known = (
            certified(analysis, tmp_path / str(seed)),
            makespan(analysis.model, semantics),
        )
        assert known is None or (bound is not None and bound <= known), seed
        gains += bound is None or bound > analysis.lower_bound
    assert gains


@pytest.mark.parametrize(
    ("sources", "semantics", "steps"),
    [
        (porter(12), "forall", 23),
        (porter(12), "sequential", 35),
        (porter(5, hands=1), "graphplan", 19),
        (van(12, room=3), "forall", 31),
        (porter(7), "sequential", 21),
        (van(13, room=3), "sequential", 35),
        (lamps(9), "graphplan", 1),
        (lamps(9), "sequential", 9),
    ],
)
def test_the_bound_is_the_makespan(sources, semantics, steps, tmp_path):
    assert certified(analysed(sources, semantics), tmp_path) == steps


@pytest.mark.parametrize(("semantics", "steps"), [("graphplan", 6), ("forall", 4)])
def test_steps_before_and_after_a_clique_count(semantics, steps, tmp_path):
    domain = """(:predicates (warm) (hot) (oven) (baked ?x) (iced ?x))
        (:action light :effect (warm)) (:action stoke :precondition (warm) :effect (hot))
        (:action bake :parameters (?x) :precondition (and (hot) (oven))
         :effect (and (baked ?x) (not (oven)) (oven)))
        (:action ice :parameters (?x) :precondition (baked ?x) :effect (iced ?x))"""
    analysis = analysed(task(domain, "a b c", "(oven)", "(iced a) (iced b) (iced c)"), semantics)
    assert certified(analysis, tmp_path) == steps == makespan(analysis.model, semantics)
    if semantics == "graphplan":
        assert counted(analysis)[-2].reason == (
            "at least 3 actions that compete for (oven) must run, one a step, "
            "with 3 more steps before or after"
        )


def test_too_few_tokens_are_unsolvable(tmp_path):
    analysis = analysed(tokens(6, 5))
    assert not analysis.unsolvable
    assert certified(analysis, tmp_path) is None
    answer, _ = counted(analysis)
    assert isinstance(answer, Unsolvable) and answer.proof is None


def test_a_goal_behind_a_false_disjunction_is_unsolvable(tmp_path):
    domain = """(:predicates (p) (q) (g))
        (:action a :precondition (or (not (p)) (not (q))) :effect (g))
        (:action b :precondition (g) :effect (and (not (p)) (not (q))))"""
    analysis = analysed(task(domain, "o", "(p) (q)", "(g)"))
    assert not analysis.unsolvable
    assert certified(analysis, tmp_path) is None


def test_it_speaks_only_above_what_is_known(tmp_path):
    analysis = analysed(porter(6))
    first, *_, last = bounds(counted(analysis))
    assert first < last == 11
    assert bounds(counted(analysis, news=News(7, 10, 0, None, None))) == [11]
    assert bounds(counted(analysis, news=News(7, 11, 0, None, None))) == []
    # A floor without a proof does not help a job that wants one.
    assert bounds(counted(analysis, tmp_path, News(7, 11, 10, None, None))) == [11]
    assert bounds(counted(analysis, news=News(7, 0, 0, first, None))) == [first]


@pytest.mark.parametrize("spare", [-1, 20 * rounds.ENTRY_BYTES])
def test_it_retires_at_its_memory_limit(spare):
    analysis = analysed(porter(6))
    (event,) = counted(analysis, memory=rounds.least_memory(analysis) + spare)
    assert isinstance(event, Retired) and event.limit == "memory"


@pytest.mark.parametrize("lie", ["steps", "weights", "infeasible"])
def test_a_wrong_answer_of_the_solver_gives_no_wrong_bound(lie, monkeypatch, tmp_path):
    solve = program.Program.solve

    def lying(self, costs):
        true = solve(self, costs)
        weights = [
            (w * (1 + 1e-4 * (n % 7) ** 0.5), row) for n, (w, row) in enumerate(true.weights)
        ]
        return {
            "steps": true._replace(steps=true.steps + 3),
            "weights": true._replace(steps=true.steps + 3, weights=weights),
            "infeasible": true._replace(counts=None),
        }[lie]

    monkeypatch.setattr(program.Program, "solve", lying)
    bound = certified(analysed(porter(4)), tmp_path)
    assert bound == 0 if lie == "infeasible" else 0 < bound <= 7


def tour(side):
    """Visit every cell of a square, from a corner."""
    domain = """(:predicates (at ?x) (seen ?x) (next ?x ?y))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (next ?x ?y))
         :effect (and (at ?y) (seen ?y) (not (at ?x))))"""
    cells = {f"c{x}-{y}": complex(x, y) for x in range(side) for y in range(side)}
    init = [f"(next {a} {b})" for a in cells for b in cells if abs(cells[a] - cells[b]) == 1]
    goal = " ".join(f"(seen {cell})" for cell in cells)
    return task(domain, " ".join(cells), " ".join(["(at c0-0) (seen c0-0)", *init]), goal)


def test_it_finds_a_plan_among_the_actions_that_it_has_counted():
    events = counted(analysed(tour(5)), news=News(7, 0, 0, None, None))
    assert bounds(events)[-1] == len(events[-2].steps) == 24


def test_it_seeks_no_plan_below_the_bound_of_another_member():
    events = counted(analysed(tour(3)), news=News(7, 9, 9, None, None))
    assert events == [Retired(7)]


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("kind", MAKERS)
def test_its_plans_are_shortest(kind, semantics):
    for seed in range(4 if kind == "errands" else 15):
        analysis = analysed(MAKERS[kind](seed), semantics)
        events = counted(analysis, news=News(7, 0, 0, None, None))
        assert events.pop() == Retired(7)
        lengths = {len(event.steps) for event in events if isinstance(event, Found)}
        assert lengths <= {makespan(analysis.model, semantics)}, seed
