import io
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

pytest.importorskip("unified_planning")

from unified_planning import shortcuts as up
from unified_planning.engines import PlanGenerationResultStatus as Outcome
from unified_planning.engines import SequentialPlanValidator
from unified_planning.engines.plan_validator import TimeTriggeredPlanValidator
from unified_planning.engines.results import POSITIVE_OUTCOMES
from unified_planning.io import PDDLReader
from unified_planning.plans import TimeTriggeredPlan
from unified_planning.test.examples import get_example_problems

import portfolio
from portfolio.client import ServerError
from portfolio.unified_planning import PortfolioEngine
from scripts.daemons import Daemon, until
from tests.support.searches import sliding_tiles, towers

ROOT = Path(__file__).parents[2]


def parse(domain, problem):
    return PDDLReader().parse_problem_string(domain.data.decode(), problem.data.decode())


def kiln():
    files = (ROOT / "examples" / "kiln" / f"{name}.pddl" for name in ("domain", "problem"))
    return PDDLReader().parse_problem(*map(str, files))


@pytest.fixture(scope="module")
def endless():
    """Unsolvable, with too many states to show it."""
    return parse(*sliding_tiles(5, [2, 1, *range(3, 15), 0]))


@pytest.fixture(scope="module")
def hard():
    """Any plan is easy, but to refute the horizons is to solve pigeonhole problems."""
    job, idle = up.UserType("job"), up.Fluent("idle")
    done = up.Fluent("done", item=job)
    work, rest = up.InstantaneousAction("work", item=job), up.InstantaneousAction("rest")
    work.add_precondition(idle)
    work.add_effect(idle, False)
    work.add_effect(done(work.item), True)
    rest.add_effect(idle, True)
    problem = up.Problem("jobs")
    problem.add_fluent(idle, default_initial_value=True)
    problem.add_fluent(done, default_initial_value=False)
    problem.add_actions([work, rest])
    for number in range(60):
        problem.add_goal(done(problem.add_object(f"job{number}", job)))
    return problem


@pytest.fixture
def eager(tmp_path):
    """A portfolio that has a plan at once, and goes on for ever."""
    path = tmp_path / "eager.toml"
    path.write_text('version = 1\n[[member]]\nkind = "greedy"\n[[member]]\nsolver = "glucose42"\n')
    return {"config": str(path), "cores": 2}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), "--cores", 2) as running:
        yield running


def valid(problem, plan):
    timed = isinstance(plan, TimeTriggeredPlan)
    validator = TimeTriggeredPlanValidator() if timed else SequentialPlanValidator()
    validator.skip_checks = True
    return bool(validator.validate(problem, plan).status)


def test_the_librarys_examples_are_solved_if_their_kind_is_declared():
    cases = [c for c in get_example_problems().values() if PortfolioEngine.supports(c.problem.kind)]
    assert len(cases) >= 25
    for case in cases:
        result = PortfolioEngine(gap="any").solve(case.problem, timeout=60)
        assert result.status in POSITIVE_OUTCOMES, (case.problem.name, result.log_messages)
        assert valid(case.problem, result.plan), case.problem.name


def test_other_kinds_are_refused_even_without_the_check():
    engine = PortfolioEngine()
    engine.skip_checks = True
    for name in "timed_connected_locations", "robot_fluent_of_user_type", "htn-go":
        problem = get_example_problems()[name].problem
        assert not engine.supports(problem.kind)
        assert engine.solve(problem).status is Outcome.UNSUPPORTED_PROBLEM


def test_metrics_and_output():
    stream = io.StringIO()
    result = PortfolioEngine(check=True).solve(kiln(), output_stream=stream)
    assert result.metrics.items() >= {
        ("makespan", "6"),
        ("lower_bound", "6"),
        ("status", "optimal"),
    }
    assert stream.getvalue().splitlines()[-1].startswith("optimal: ")


def test_every_order_of_a_partial_order_plan_is_valid():
    problem = kiln()
    plans = PortfolioEngine(partial_order=True).solve(problem).plan.all_sequential_plans()
    some = [plan for plan, _ in zip(plans, range(20))]
    assert len(some) == 20 and all(valid(problem, plan) for plan in some)


@pytest.mark.parametrize(
    ("semantics", "metric", "outcome"),
    [
        ("sequential", up.MinimizeSequentialPlanLength(), Outcome.SOLVED_OPTIMALLY),
        ("graphplan", up.MinimizeSequentialPlanLength(), Outcome.SOLVED_SATISFICING),
        ("sequential", up.MinimizeActionCosts({}, default=2), Outcome.SOLVED_SATISFICING),
        ("sequential", None, Outcome.SOLVED_SATISFICING),
    ],
)
def test_optimal_is_claimed_only_for_the_problems_own_metric(semantics, metric, outcome):
    problem = parse(*towers(2))
    if metric:
        problem.add_quality_metric(metric)
    assert PortfolioEngine(semantics=semantics).solve(problem).status is outcome


def test_statuses_without_a_plan(endless):
    impossible = kiln()
    impossible.add_goal(up.FALSE())
    assert PortfolioEngine().solve(impossible).status is Outcome.UNSOLVABLE_PROVEN
    assert PortfolioEngine(max_horizon=2).solve(kiln()).status is Outcome.UNSOLVABLE_INCOMPLETELY
    assert PortfolioEngine(memory_limit=1 << 20).solve(endless).status is Outcome.MEMOUT
    for timeout in 0, 0.3:
        result = PortfolioEngine().solve(endless, timeout=timeout)
        assert (result.status, result.plan) == (Outcome.TIMEOUT, None)


def test_odd_names_defaults_and_assignments():
    thing = up.UserType("object")
    lit, flag = up.Fluent("and", it=thing), up.Fluent("1 (flag);")
    flip, copy = up.InstantaneousAction("Flip ü", it=thing), up.InstantaneousAction("flip Ü")
    problem = up.Problem(None)
    first, second = problem.add_object("A", thing), problem.add_object("a", thing)
    flip.add_effect(lit(flip.it), up.Not(lit(flip.it)))
    copy.add_effect(flag, up.Iff(lit(first), lit(second)))
    problem.add_fluent(lit, default_initial_value=True)
    problem.add_fluent(flag, default_initial_value=False)
    problem.add_actions([flip, copy])
    problem.set_initial_value(lit(first), False)
    problem.add_goal(up.And(flag, lit(first), up.Not(lit(second))))
    result = PortfolioEngine().solve(problem)
    assert result.metrics["makespan"] == "3" and valid(problem, result.plan)


def test_an_action_whose_cost_is_undefined_is_not_used():
    shop = up.UserType("shop")
    price, fed = up.Fluent("price", up.IntType(), at=shop), up.Fluent("fed")
    buy = up.InstantaneousAction("buy", at=shop)
    buy.add_effect(fed, True)
    problem = up.Problem("lunch")
    problem.add_fluent(price)
    problem.add_fluent(fed, default_initial_value=False)
    problem.add_action(buy)
    shops = [problem.add_object(f"shop{number}", shop) for number in range(9)]
    problem.set_initial_value(price(shops[4]), 3)
    problem.add_goal(fed)
    problem.add_quality_metric(up.MinimizeActionCosts({buy: price(buy.at)}))
    assert [str(action) for action in PortfolioEngine().solve(problem).plan.actions] == [
        "buy(shop4)"
    ]


def test_leaving_an_anytime_run_ends_its_processes(hard, eager):
    PortfolioEngine().solve(kiln())
    before = set(psutil.Process().children())
    solutions = PortfolioEngine(**eager).get_solutions(hard)
    first = next(solutions)
    assert first.status is Outcome.INTERMEDIATE and valid(hard, first.plan)
    assert int(first.metrics["lower_bound"]) < int(first.metrics["makespan"]) == 119
    workers = [p for child in before for host in child.children() for p in host.children()]
    solutions.close()
    assert workers and not any(worker.is_running() for worker in workers)
    assert "portfolio-engine" not in [thread.name for thread in threading.enumerate()]


def test_an_anytime_run_ends_with_a_final_result():
    *earlier, last = PortfolioEngine().get_solutions(kiln())
    assert all(result.status is Outcome.INTERMEDIATE for result in earlier)
    assert (last.status, last.metrics["makespan"]) == (Outcome.SOLVED_SATISFICING, "6")


def test_against_a_daemon(daemon, hard, eager):
    problem = kiln()
    result = PortfolioEngine(server=daemon.address).solve(problem)
    assert result.metrics["makespan"] == "6" and valid(problem, result.plan)
    solutions = PortfolioEngine(server=daemon.address, **eager).get_solutions(hard)
    assert valid(hard, next(solutions).plan)
    solutions.close()
    with daemon.client() as client:
        until(lambda: not list(client.jobs(unfinished=True)))


def test_a_time_out_holds_when_the_daemon_does_not_answer(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        result = PortfolioEngine(server=daemon.address).solve(kiln(), timeout=0.1)
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    assert (result.status, result.plan) == (Outcome.TIMEOUT, None)


def test_a_missing_daemon_is_an_error(tmp_path):
    with pytest.raises(ServerError, match="nobody"):
        PortfolioEngine(server=f"unix:{tmp_path}/nobody").solve(kiln())


def test_bad_parameters_are_named():
    for parameters in {"colour": 1}, {"semantics": "colour"}, {"solver": "colour"}:
        with pytest.raises(portfolio.PortfolioError, match="colour"):
            PortfolioEngine(**parameters)
    with pytest.warns(UserWarning, match="heuristic"):
        PortfolioEngine().solve(kiln(), heuristic=len)


def test_a_missing_extra_says_what_to_install():
    code = "import sys; sys.modules['unified_planning'] = None; import portfolio.unified_planning"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "pip install '.[unified-planning]'" in done.stderr


def test_the_manuals_examples_run(daemon, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    text = (ROOT / "docs" / "integrations.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    names = {}
    for block in blocks:
        exec(re.sub(r'(?<="server": ")[^"]*', daemon.address, block), names)
    printed = capsys.readouterr().out.splitlines()
    promised = re.findall(r"print\(.*\)  # (.*)", "".join(blocks))
    assert promised and set(promised) <= set(printed)


@pytest.mark.parametrize("place", ["precondition", "condition", "goal"])
@pytest.mark.parametrize("quantifier", [up.Forall, up.Exists])
def test_a_type_that_only_a_quantifier_uses_has_no_objects(place, quantifier):
    thing = up.UserType("thing")
    ghost = up.Variable("g", up.UserType("ghost", up.UserType("spirit", thing)))
    seen, done = up.Fluent("seen", item=thing), up.Fluent("done")
    condition = quantifier(seen(ghost), ghost)
    finish = up.InstantaneousAction("finish")
    finish.add_precondition(condition if place == "precondition" else True)
    finish.add_effect(done, True, condition if place == "condition" else True)
    problem = up.Problem("haunted")
    problem.add_fluent(seen, default_initial_value=quantifier is up.Exists)
    problem.add_fluent(done, default_initial_value=False)
    problem.add_object("lamp", thing)
    problem.add_action(finish)
    problem.add_goal(up.And(done, condition if place == "goal" else True))
    expected = Outcome.SOLVED_SATISFICING if quantifier is up.Forall else Outcome.UNSOLVABLE_PROVEN
    assert PortfolioEngine().solve(problem).status == expected
