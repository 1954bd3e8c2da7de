import dataclasses
import subprocess
import sys
from pathlib import Path

import pytest

from portfolio import Options, PortfolioError, Progress, Result, Source, Status, UsageError
from portfolio.result import Bounds, Explanation, Resource, ScheduledAction, Work
from portfolio.rpc.address import parse_address
from portfolio.rpc.download import save_certificate
from portfolio.rpc.jobs import JobInfo, Submission
from portfolio.rpc.messages import job_from, job_message, request_message, submission_from

ROOT = Path(__file__).parents[2]
WORK = (
    Work(
        worker=1,
        member="a",
        horizon=0,
        start=0.5,
        end=1.5,
        outcome="refuted",
        cubes_done=2,
        cubes_open=3,
    ),
    Work(worker=2, member="b", horizon=None, start=0.0, end=2.0, outcome="running"),
)
PLAN = {"lower_bound": 1, "makespan": 2, "steps": (("(a)", "(b)"), ("(c)",)), "order": ((0, 2),)}
PLAN |= {
    "cost": -3,
    "assumes": ("no-self-overlap",),
    "duration": 10 / 3,
    "duration_bound": 2,
    "schedule": (
        ScheduledAction(start=0, action="(a)", duration=2.5),
        ScheduledAction(start=2.501, action="(b)", duration=None),
    ),
    "timed_plan": "0.000: (a) [2.500]\n2.501: (b)\n",
}
RESULT = Result(
    status=Status.FEASIBLE,
    message="stopped",
    semantics="forall",
    limit="time",
    found_by="a",
    proved_by="b",
    certified=True,
    verified=True,
    cost_optimal=True,
    structure="1 machine",
    dropped=0,
    added=1,
    dropped_actions=("(old)",),
    added_actions=("(new)",),
    resources=(Resource(name="(crew)", capacity=2.5, actions=(0, 1), amounts=(1, 0.5)),),
    notes=("one", "two"),
    wall_time=1.25,
    cpu_time=2.5,
    peak_memory=1 << 40,
    phases={"reading": 0.25, "grounding": 0.5},
    history=(Bounds(time=0.0, lower_bound=0, makespan=None, duration=0.5, duration_bound=0),),
    work=WORK,
    explanation=Explanation(
        goals=("(g)",),
        minimal=True,
        text="so",
        critical_path=(0, 2),
        achievers=(2,),
        resource="the oven",
        resource_users=(1,),
    ),
    **PLAN,
)
PROGRESS = Progress(phase="searching", time=1.5, running=WORK, memory=5, **PLAN)
OPTIONS = Options(
    semantics="forall",
    time_limit=1.5,
    cpu_limit=2.5,
    memory_limit=1 << 40,
    disk_limit=7,
    cores=3,
    max_horizon=0,
    config=Source("mine.toml", b"\xff"),
    encoding="pe",
    solver="minisat22",
    check=True,
    explain=True,
    gap=2.5,
    objective="steps,cost",
    epsilon=0.01,
    start_from=Source("plan", b"(a)"),
)
NEAR = dataclasses.replace(OPTIONS, start_from=None, stay_near=Source("old", b"(b)"))


@pytest.mark.parametrize("sample", [RESULT, RESULT.explanation, PROGRESS, OPTIONS])
def test_the_samples_set_every_field(sample):
    """So a field that is added to the type but not to the protocol fails a test."""
    unset = [f.name for f in dataclasses.fields(sample) if getattr(sample, f.name) == f.default]
    assert unset == (["stay_near"] if sample is OPTIONS else [])  # It excludes `start_from`.


@pytest.mark.parametrize(
    "detail",
    [
        {"result": RESULT, "finished": 2.0, "status": Status.FEASIBLE, "makespan": 2},
        {"result": Result(status=Status.OPTIMAL, makespan=0, steps=())},
        *({"result": Result(status=status)} for status in Status),
        {"result": Result(status=Status.OPTIMAL, duration=0, schedule=(), timed_plan="")},
        {"progress": PROGRESS, "duration": 2.5, "duration_bound": 0},
        {"progress": Progress(phase="queued")},
        {},
    ],
)
def test_a_job_comes_back_as_it_went(detail):
    job = JobInfo(id="1", name="p", state="running", priority=3, submitted=1.0, **detail)
    assert repr(job_from(job_message(job))) == repr(job)  # which tells 2 from 2.0


def test_a_cost_too_large_for_a_double_still_gives_a_message():
    result = Result(status=Status.OPTIMAL, cost=10**400)
    job = JobInfo(id="1", name="p", state="finished", priority=3, submitted=1.0, result=result)
    assert job_from(job_message(job)).result.cost > 10**308


@pytest.mark.parametrize("domain", [None, Source("empty", b"")])
@pytest.mark.parametrize("options", [OPTIONS, NEAR, Options(), Options(gap="any"), Options(gap=0)])
def test_a_request_comes_back_as_it_went(domain, options):
    sent = Submission(
        domain=domain, problem=Source("p", b"\0"), options=options, certify=False, key="k"
    )
    assert submission_from(request_message(sent)) == sent


def test_names_lose_stray_bytes_and_control_characters():
    sent = Submission(domain=None, problem=Source("a\udcff\x1b\nb", b""), options=Options())
    assert submission_from(request_message(sent)).problem.name == "a???b"


def test_an_option_that_does_not_fit_is_a_usage_error():
    options = Options(cores=2**40)
    with pytest.raises(UsageError, match="out of range"):
        request_message(Submission(domain=None, problem=Source("p", b""), options=options))


@pytest.mark.parametrize(
    "text", ["", "7437", "host", ":1", "a:99999", "unix:", "unix:" + "a" * 200]
)
def test_bad_addresses_are_refused(text):
    with pytest.raises(UsageError):
        parse_address(text)


def test_a_download_stays_in_its_folder(tmp_path):
    with pytest.raises(PortfolioError, match="file named"):
        save_certificate([("plan", b"x"), ("../outside", b"x")], tmp_path / "proof")
    assert list(tmp_path.rglob("*")) == []


def test_the_stubs_are_current(tmp_path):
    command = [sys.executable, ROOT / "scripts" / "generate_stubs.py", "--out", tmp_path]
    subprocess.run(command, check=True)
    made = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert len(made) == 4

    def content(path):  # without the generators' version numbers
        lines = path.read_text().splitlines()
        return [x for x in lines if "version" not in x.lower() and not x.strip(" ,").isdigit()]

    for path in made:
        assert content(path) == content(ROOT / path.relative_to(tmp_path))


def test_the_client_imports_neither_the_translator_nor_a_solver():
    program = "import sys; from portfolio import Client; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert not {"fast_downward", "pysat", "pysolvers", "numpy"} & set(modules)
