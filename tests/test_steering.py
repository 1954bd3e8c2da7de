"""Gaps, plans to start from, explanations and job handles: the same here and on a daemon."""

import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import portfolio
from portfolio import Options, Result, Source, Status, UsageError
from portfolio.v1 import planner_pb2 as pb
from scripts.daemons import PORTFOLIO, Daemon, until
from tests.support.running import KILN, KILN_MAKESPAN, pigeons, portfolio_of, processes
from tests.support.searches import lamps
from tests.support.serving import command, request, stub, write

#: Nothing in it can see that one step is too few for the pigeons, so such a job never ends.
ENDLESS = {
    "config": portfolio_of(
        {"solver": "ergo", "share": 0.5}, {"kind": "greedy", "after": 0, "share": 0.5}
    ),
    "cores": 1,
}
ONE_SLOT = Source("plan", "".join(f"(send l{n} s0)\n" for n in range(16)).encode())


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), "--cores", 2) as daemon:
        yield daemon
    assert daemon.survivors() == []


@pytest.fixture(params=["library", "client"])
def planner(request):
    if request.param == "library":
        yield portfolio
    else:
        with request.getfixturevalue("daemon").client() as client:
            yield client
            assert list(client.jobs(unfinished=True)) == []


def test_a_gap_ends_the_job_well(planner):
    result = planner.solve(*pigeons(), Options(gap=14, explain=True, **ENDLESS))
    assert (result.status, result.limit, result.exit_code) == (Status.FEASIBLE, "gap", 0)
    assert (result.lower_bound, result.explanation) == (1, None) and result.makespan <= 15
    assert "no explanation" in result.notes[-1]
    assert planner.solve(*lamps(3), {"gap": "any"}).status is Status.OPTIMAL


def test_a_given_plan_is_taken_and_improved_on(planner, tmp_path):
    options = Options(gap="any", start_from=write(tmp_path, [ONE_SLOT])[0], check=True)
    result = planner.solve(*pigeons(), options)
    assert result.verified and 16 in [bounds.makespan for bounds in result.history]
    four = Source("plan", b"".join(ONE_SLOT.data.splitlines(keepends=True)[:4]))
    result = planner.solve(*pigeons(3), Options(start_from=four))
    assert (result.status, result.makespan) == (Status.OPTIMAL, 2)
    result = planner.solve(*lamps(2), Options(start_from=ONE_SLOT))
    assert result.status is Status.INPUT_ERROR and "step 1: (send l0 s0)" in result.message


def test_an_explanation_and_actions_reach_the_caller(planner):
    result = planner.solve(KILN, Options(explain=True, check=True))
    assert result.verified and result.explanation.minimal
    assert set(result.explanation.goals) == {"(fired jug)", "(fired vase)", "(fired bowl)"}
    assert {result.actions[place].name for place in result.explanation.achievers} == {"fire"}
    for action in result.actions:
        assert f"({' '.join((action.name, *action.arguments))})" in result.steps[action.step]
    short = planner.solve(KILN, Options(explain=True, max_horizon=2))
    assert "cannot be reached within" in short.explanation.text and "--max-horizon" in short.message


def test_a_job_is_watched_and_cancelled_from_another_thread(planner):
    job = planner.start(*pigeons(), ENDLESS)
    with pytest.raises(TimeoutError):
        job.result(timeout=0.01)
    with ThreadPoolExecutor(1) as pool:
        for update in job.watch():
            if update.makespan:
                cancelled = pool.submit(job.cancel)
    assert job.done() and update == cancelled.result() == job.result() == job.cancel()
    assert update.status is Status.CANCELLED and len(update.actions) == 16
    with pytest.raises(UsageError, match="gap"):
        planner.start(KILN, {"gap": -1})


def test_jobs_are_awaited(planner, tmp_path):
    async def main():
        endless = planner.start(*pigeons(), ENDLESS)
        result = await planner.start(KILN, certificate=tmp_path)
        assert result.makespan == KILN_MAKESPAN and (tmp_path / "manifest.json").exists()
        async for update in endless:
            if update.makespan:
                break
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(endless, 0.05)
        return await endless

    result = asyncio.run(main())
    assert result.status is Status.CANCELLED and result.steps


def test_a_program_that_exits_leaves_nothing_of_its_job(tmp_path):
    files = write(tmp_path, (*pigeons(), ENDLESS["config"]))
    program = """import portfolio, sys
job = portfolio.start(*sys.argv[1:3], {"config": sys.argv[3], "cores": 1}, certificate="proof")
next(update for update in job.watch() if update.makespan)"""
    subprocess.run([sys.executable, "-c", program, *files], cwd=tmp_path, check=True, timeout=60)
    assert not list(tmp_path.glob("proof/.partial-*"))
    until(lambda: not processes(tmp_path))


def test_a_limit_says_what_would_help():
    result = portfolio.solve(
        *pigeons(), Options(time_limit="1500ms", start_from=ONE_SLOT, **ENDLESS)
    )
    gap = result.makespan - result.lower_bound
    assert f"--gap {gap} " in result.message and "more time" in result.message


def test_grpc_has_actions_taken_apart(daemon):
    with stub(daemon) as planner:
        options = pb.Options(explain=True, any_plan=True)
        result = planner.Solve(request(lamps(1), options=options)).result
    assert list(result.plan.steps[0].parsed_actions) == [pb.Action(name="switch", arguments=["l0"])]
    assert result.explanation.goals == ["(on l0)"]


def test_the_commands_find_the_daemon_and_the_store_keeps_everything(daemon, monkeypatch, tmp_path):
    monkeypatch.setenv("PORTFOLIO_SERVER", daemon.address)
    *files, plan = write(tmp_path, (*lamps(1), Source("plan", b"(switch l0)")))
    job = command("submit", *files, "--explain", "--start-from", plan)[1]["id"]
    first = command("watch", job)[1]
    assert first["actions"] == [{"step": 0, "name": "switch", "arguments": ["l0"]}]
    assert (first["found_by"], first["explanation"]["goals"]) == ("--start-from", ["(on l0)"])
    daemon.stop()
    daemon.start()
    assert command("jobs")[1]["jobs"][0]["id"] == job
    assert Result.from_json(command("cancel", job)[1]) == Result.from_json(first)
    line = [PORTFOLIO, "watch", job, "--plan-file", "-"]
    assert subprocess.check_output(line, text=True) == "; step 1\n(switch l0)\n; makespan = 1\n"
