"""The wheel is whole. scripts/try_install.py goes on to install it with its dependencies."""

import json
import os
import subprocess
import sys
from zipfile import ZipFile

from hatchling.builders.wheel import WheelBuilder

import portfolio
from tests.support.running import KILN, KILN_MAKESPAN, ROOT


def test_the_wheel_holds_its_data_and_solves_outside_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    assert f"portfolio-{portfolio.__version__}-" in wheel
    with ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    package = tmp_path / "site" / "portfolio"
    names = ["py.typed", "protos/portfolio/v1/planner.proto"]
    names += [f"v1/planner_pb2{end}" for end in (".py", ".pyi", "_grpc.py", "_grpc.pyi")]
    names += [f"configs/{path.name}" for path in ROOT.glob("configs/*.toml")]
    assert [name for name in names if not (package / name).exists()] == []

    def python(*words):
        environment = os.environ | {"PYTHONPATH": str(package.parent)}
        return subprocess.check_output([sys.executable, *words], cwd=tmp_path, env=environment)

    assert str(package).encode() in python("-c", "import portfolio; print(portfolio.__file__)")
    result = json.loads(python("-m", "portfolio", "solve", KILN, "--check", "--json"))
    assert (result["makespan"], result["verified"]) == (KILN_MAKESPAN, True)
