"""`portfolio.solve`. tests/daemon compares it with the client and with `solve --server`."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import portfolio
from portfolio import Options, Source, Status
from portfolio.errors import InputError, UsageError
from portfolio.trusted.plans.validator import InvalidPlan, validate
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.task import SEMANTICS
from scripts.puzzles import hanoi
from tests.support import running
from tests.support.oracle import makespan
from tests.support.random_tasks import adl_task, derived_task, strips_task
from tests.support.running import KILN, KILN_MAKESPAN, portfolio_of
from tests.support.serving import write


@pytest.mark.parametrize("semantics", SEMANTICS)
@pytest.mark.parametrize("make", [strips_task, adl_task, derived_task])
def test_random_tasks_agree_with_the_oracle(make, semantics):
    for seed in range(100, 105):
        files = make(seed)
        model, check = read_model(*files), seed == 100
        result = portfolio.solve(*files, Options(semantics=semantics, check=check))
        best = makespan(model, semantics)
        status = Status.UNSOLVABLE if best is None else Status.OPTIMAL
        assert (result.status, result.makespan, result.verified) == (status, best, check), seed
        if best is not None:
            validate(model, result.steps, semantics)
        for action in {(time, a) for time, step in enumerate(result.steps or ()) for a in step}:
            fewer = [[a for a in step if (t, a) != action] for t, step in enumerate(result.steps)]
            with pytest.raises(InvalidPlan):
                validate(model, fewer, semantics)


@pytest.mark.parametrize("cores", [1, 3])
@pytest.mark.parametrize("strategy", ["upward", "downward", "parallel"])
def test_every_strategy_certifies_the_same_makespan(strategy, cores):
    options = Options(config=portfolio_of({"strategy": strategy}), cores=cores, check=True)
    result = portfolio.solve(None, KILN, options)
    assert (result.status, result.makespan) == (Status.OPTIMAL, KILN_MAKESPAN)
    assert result.verified


def test_the_command_gives_the_same_result(tmp_path):
    files = write(tmp_path, hanoi(3))
    printed = portfolio.Result.from_json(running.solve(tmp_path, *files)[1])
    results = printed, portfolio.solve(*files)
    assert len({(r.status, r.lower_bound, r.steps, r.order, r.message) for r in results}) == 1


def test_calls_from_several_threads():
    with ThreadPoolExecutor(3) as pool:
        results = pool.map(lambda discs: portfolio.solve(*hanoi(discs)), (1, 2, 3))
    assert [result.makespan for result in results] == [1, 3, 7]


def test_a_bad_task_is_a_result_and_a_bad_call_an_exception():
    assert portfolio.solve(None, Source("task", b"(define")).status is Status.INPUT_ERROR
    with pytest.raises(InputError, match="absent.pddl"):
        portfolio.solve(None, "absent.pddl")
    with pytest.raises(UsageError, match="chaff"):
        portfolio.solve(None, KILN, Options(solver="chaff"))


def test_a_member_whose_formula_would_not_fit_drops_out():
    members = (
        {"name": "huge", "encoding": "sase-plain", "share": 1},
        {"kind": "breadth", "after": 1},
    )
    domain = b"""(define (domain d) (:predicates (free) (done) (did ?a ?b))
      (:action a :parameters (?a ?b) :precondition (free)
        :effect (and (not (free)) (done) (did ?a ?b))))"""
    objects = " ".join(f"o{i}" for i in range(70))
    problem = f"(define (problem p) (:objects {objects}) (:init (free)) (:goal (done)))"
    options = Options(config=portfolio_of(*members), memory_limit=200 << 20, cores=1)
    result = portfolio.solve(Source("d", domain), Source("p", problem.encode()), options)
    assert result.status is Status.OPTIMAL
    assert any("huge dropped out: its formula" in note for note in result.notes)
