"""The manual's examples run as they are printed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from scripts.daemons import PORTFOLIO, Daemon

ROOT = Path(__file__).parents[2]
ADDRESS, HTTP_ADDRESS = "127.0.0.1:7437", "127.0.0.1:7438"
NODE_CLIENT = ROOT / "examples" / "node" / "solve.js"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), "--http", "127.0.0.1:0") as daemon:
        yield daemon


@pytest.fixture
def run(tmp_path, daemon):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = {"PATH": f"{Path(PORTFOLIO).parent}:{os.environ['PATH']}"}

    def run(*words):
        line = [str(word).replace(HTTP_ADDRESS, daemon.http) for word in words]
        line = [word.replace(ADDRESS, daemon.address) for word in line]
        return subprocess.check_output(line, cwd=tmp_path, env=os.environ | path, text=True)

    return run


def test_the_python_examples(run, tmp_path):
    examples = blocks("interfaces.md", "python")
    assert len(examples) == 3
    for example in examples:
        assert run(sys.executable, "-c", example)
    assert (tmp_path / "proof" / "manifest.json").exists()


def test_the_replanning_example(run):
    [example] = blocks("replanning.md", "python")
    assert "top" in run(sys.executable, "-c", example)


def test_the_http_example(run):
    if not (shutil.which("jq") and shutil.which("curl")):
        pytest.skip("needs jq and curl")
    [example] = [block for block in blocks("interfaces.md", "sh") if "curl" in block]
    assert json.loads(run("sh", "-ec", example))["result"]["status"] == "optimal"


def test_the_first_commands(run, tmp_path):
    serve, commands = blocks("daemon.md", "sh")[0].split("\n", 1)
    assert serve.startswith("portfolio serve")
    assert "optimal" in run("sh", "-ec", commands).splitlines()[-1]
    assert (tmp_path / "plan").exists() and (tmp_path / "proof" / "manifest.json").exists()


def test_the_node_excerpt_is_from_the_example():
    assert blocks("interfaces.md", "js")[0] in NODE_CLIENT.read_text()


def test_the_node_client(run):
    probe = ["node", "-e", "require('@grpc/grpc-js'); require('@grpc/proto-loader')"]
    if not shutil.which("node") or subprocess.run(probe, cwd=NODE_CLIENT.parent).returncode:
        pytest.skip("needs node, with the packages that docs/interfaces.md names")
    task = "examples/kiln/domain.pddl", "examples/kiln/problem.pddl"
    output = run("node", NODE_CLIENT, ROOT / "protos/portfolio/v1/planner.proto", ADDRESS, *task)
    assert output.startswith("STATUS_OPTIMAL") and "\n1 (" in output
