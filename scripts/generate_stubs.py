"""Generate portfolio/v1/ from protos/. Run it after changing a .proto file."""

import argparse
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT, help="the folder that holds portfolio/")
    out = parser.parse_args().out
    command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{ROOT / 'protos'}"]
    for plugin in ("protoc-gen-mypy", "protoc-gen-mypy_grpc"):
        command.append(f"--plugin={plugin}={Path(sys.executable).with_name(plugin)}")
    command += [f"--python_out={out}", f"--grpc_python_out={out}"]
    command += [f"--mypy_out=quiet:{out}", f"--mypy_grpc_out=quiet:{out}"]
    return subprocess.call([*command, *sorted(map(str, ROOT.glob("protos/**/*.proto")))])


if __name__ == "__main__":
    sys.exit(main())
