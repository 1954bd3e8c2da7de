"""Timed tasks and costs through the command, the library and a daemon."""

import json
import signal
import subprocess

import pytest

import portfolio
from portfolio import Options, Result, Source, Status
from scripts.daemons import PORTFOLIO, Daemon, until
from tests.support.running import ROOT, portfolio_of, solve
from tests.support.serving import command, ending, write

JOINERY = ROOT / "tests/cases/needs-overlap/problem.pddl"


def bakery(cakes, ovens=1):
    """With one cake more than ovens, to refute a shorter plan is the pigeonhole problem."""
    domain = """(define (domain bakery) (:types cake oven) (:predicates (free ?o) (baked ?c))
      (:durative-action bake :parameters (?c - cake ?o - oven) :duration (= ?duration 1.25)
        :condition (at start (free ?o))
        :effect (and (at start (not (free ?o))) (at end (free ?o)) (at end (baked ?c)))))"""
    problem = f"""(define (problem cakes) (:domain bakery)
      (:objects {each("c#", cakes)} - cake {each("o#", ovens)} - oven)
      (:init {each("(free o#)", ovens)}) (:goal (and {each("(baked c#)", cakes)})))"""
    return Source("domain.pddl", domain.encode()), Source("cakes.pddl", problem.encode())


def each(text, count):
    return " ".join(text.replace("#", str(number)) for number in range(count))


def baking(cakes, every, ovens=1):
    lines = [f"{n // ovens * every}: (bake c{n} o{n % ovens}) [1.25]\n" for n in range(cakes)]
    return Source("given.plan", "".join(lines).encode())


SHOPS = Source(
    "shops.pddl",
    b"""(define (domain shops) (:predicates (fed)) (:functions (total-cost) (price ?s))
      (:action buy :parameters (?s) :effect (and (fed) (increase (total-cost) (price ?s)))))
    (define (problem lunch) (:domain shops) (:objects a b c) (:goal (fed))
      (:init (= (price a) 3) (= (price b) 0.5) (= (price c) 2)) (:metric minimize (total-cost)))""",
)


def test_the_command_writes_a_plan_a_certificate_and_a_report(tmp_path):
    files = write(tmp_path, bakery(2))
    outputs = "--certificate", "proof", "--plan-file", "plan", "--report", "page.html"
    code, result = solve(tmp_path, *files, *outputs, "--check", "--epsilon", "0.01", "--cores", 1)
    assert (code, result["duration"], result["duration_bound"]) == (0, 2.5, 2.5)
    assert (result["makespan"], result["steps"], result["verified"]) == (None, None, True)
    assert [(x["start"], x["duration"]) for x in result["schedule"]] == [(0, 1.25), (1.26, 1.25)]
    assert (tmp_path / "plan").read_text() == result["timed_plan"]
    assert "from 1.26 to 2.51" in (tmp_path / "page.html").read_text()
    assert json.loads(json.dumps(Result.from_json(result).to_json())) == result
    code, verdict = command("verify", tmp_path / "proof", *files)
    claim = {"claim": "optimal", "duration": 2.5, "duration_bound": 2.5, "epsilon": 0.01}
    assert code == 0 and verdict.items() >= claim.items()


def test_popfs_format_and_progress():
    line = [PORTFOLIO, "solve", JOINERY, "--plan-format", "popf", "--progress"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    head, _, *plan = done.stdout.splitlines()
    assert head == ";;;; Solution Found" and "0.000: (press)  [5.000]" in plan
    assert done.stderr.endswith("ended  lower bound 5, best plan 5\n")


@pytest.mark.parametrize("every", [1.2501, 9])
def test_a_plan_to_start_from_gets_its_separations_and_loses_its_waits(every):
    result = portfolio.solve(*bakery(2), Options(start_from=baking(2, every), gap="any"))
    assert (result.found_by, result.duration) == ("--start-from", 2.5)
    assert [action.start for action in result.schedule] == [0, 1.251]


@pytest.mark.parametrize(
    ("plan", "said"),
    [(baking(2, 1), "invalid: time 1"), (Source("p", b"(bake c0 o0)"), "is timed")],
)
def test_a_bad_plan_to_start_from_is_refused(plan, said):
    result = portfolio.solve(*bakery(2), Options(start_from=plan))
    assert result.status is Status.INPUT_ERROR and said in result.message


@pytest.mark.parametrize(
    "given", [{"epsilon": x} for x in (0, -1, "nan", "x", True)] + [{"objective": "cost"}]
)
def test_a_senseless_option_is_named(given):
    with pytest.raises(portfolio.UsageError, match=next(iter(given))):
        Options(**given)


def test_a_timed_task_has_no_formula_of_steps():
    code, answer = command("analyze", JOINERY)
    assert code == 34 and "timed" in answer["message"]


def test_a_daemon_minimises_costs_and_resumes_a_timed_job(tmp_path):
    slow = portfolio_of({"kind": "relaxed"}, {"kind": "grid"})
    options = Options(config=slow, start_from=baking(21, 2, 20), epsilon=0.25, cores=1)
    with Daemon(tmp_path) as daemon, daemon.client() as client:
        cheap = client.solve(SHOPS, Options(objective="steps,cost"), certificate=tmp_path / "c")
        assert (cheap.cost, cheap.cost_optimal, cheap.notes) == (0.5, True, ())
        assert "(buy b)" in (tmp_path / "c" / "plan").read_text()

        job = client.submit(*bakery(21, 20), options)
        until(lambda: client.get(job).duration_bound)
        daemon.stop(signal.SIGKILL)
        until(lambda: not daemon.survivors(), 10)
        daemon.start()
        listed, _ = client.jobs()
        assert 0 < listed.duration_bound < listed.duration == 2.5
        client.cancel(job)
        result = ending(client, job)
        assert (result.duration, result.schedule[-1].start) == (2.5, 1.5)
        client.fetch_certificate(job, tmp_path / "proof")
    code, verdict = command("verify", tmp_path / "proof", *write(tmp_path, bakery(21, 20)))
    assert (code, verdict["duration_bound"]) == (0, result.duration_bound)
