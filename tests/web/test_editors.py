import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from portfolio import Source
from scripts.daemons import Daemon
from scripts.puzzles import hanoi, tiles
from tests.support.keys import TOKEN
from tests.support.running import KILN, ROOT
from tests.support.serving import command, write

PATHS = "/solve", "/request", "/package"
SIGNED = {"Authorization": f"Bearer {TOKEN}"}


def example(folder):
    return [Source(name, (folder / name).read_bytes()) for name in ("domain.pddl", "problem.pddl")]


def texts(files):
    return {role: file.data.decode() for role, file in zip(("domain", "problem"), files)}


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    (folder / "token").write_text(TOKEN)
    flags = "--http", "127.0.0.1:0", "--token-file", folder / "token"
    # This limit is below the editor's default.
    with Daemon(folder, *flags, settings='job.time_limit = "55s"') as daemon:
        yield daemon


@pytest.fixture
def editor(daemon):
    """$PORTFOLIO_EDITOR_CLIENT is the folder in which npm has installed the client."""
    folder = os.environ.get("PORTFOLIO_EDITOR_CLIENT")
    if not (folder and shutil.which("node")):
        pytest.skip("needs node, and pddl-planning-service-client in $PORTFOLIO_EDITOR_CLIENT")

    def plan(files, configurations=({}, {"timeout": 60}, {}), token=TOKEN):
        """The outcome under each protocol."""
        requests = [
            {"url": f"http://{daemon.http}{path}", "configuration": given, "token": token}
            | texts(files)
            for path, given in zip(PATHS, configurations)
        ]
        printed = subprocess.check_output(
            ["node", Path(__file__).with_name("editor.js")],
            input=json.dumps(requests).encode(),
            env=os.environ | {"NODE_PATH": os.path.join(folder, "node_modules")},
            timeout=120,
        )
        return json.loads(printed)

    return plan


@pytest.mark.parametrize("folder", [KILN.parent, ROOT / "examples" / "joinery"])
def test_the_editor_gets_one_valid_plan_by_each_protocol(editor, folder, tmp_path):
    files = example(folder)
    for outcome in editor(files):
        assert "optimal" in outcome["output"]
        (plan,) = outcome["plans"]
        paths = write(tmp_path, [*files, Source("plan", plan.encode())])
        assert command("validate", *paths)[0] == 0, plan


def test_the_editor_shows_why_there_is_no_plan(editor):
    domain, problem = hanoi(1)
    broken = domain, Source("p", problem.data.replace(b"(:init", b"(:init (unheard-of)"))
    limits = {"options": "time_limit=0.05"}, {"timeout": 0.05}, {"time_limit": 0.05}
    for cause, outcomes in {
        "unheard-of": editor(broken),
        "timeout": editor(tiles(), limits),
        "unknown semantics": editor(hanoi(1), [{"options": "semantics=x", "semantics": "x"}] * 3),
        "Invalid token": editor(hanoi(1), token="wrong"),
    }.items():
        assert [(cause in each["output"], each["plans"]) for each in outcomes] == [(True, [])] * 3


def test_the_answers_have_the_forms_that_the_client_reads(daemon):
    task = texts(hanoi(1))
    solved = daemon.call("/solve?any_plan&cores=1", task, SIGNED).json()
    (step,) = solved["result"]["plan"]
    assert solved["status"] == "ok" and step["name"].startswith("(move ")
    packaged = daemon.call("/package/portfolio/solve", task, SIGNED).json()
    assert packaged["result"]["output"] == {"plan": step["name"]}
    request = {role: {"name": role, "content": text} for role, text in task.items()}
    answer = daemon.call("/request?async=false", request, SIGNED).json()
    assert answer["status"] == {"status": "STOPPED"}
    assert json.loads(answer["plans"][0]["content"]) == [step]

    failed = daemon.call("/solve?colour=red", task, SIGNED).json()
    assert failed["status"] == "error" and "colour" in failed["result"]["error"]
    failed = daemon.call("/request", task, SIGNED).json()["status"]
    assert failed["status"] == "FAILED" and "content" in failed["error"]["message"]
