"""Install the last commit outside the checkout, as a wheel and by git URL, and use it."""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples" / "kiln" / "problem.pddl"
HAS_ALL_KERNELS = """
from portfolio.kernels.library import kernels
from portfolio.trusted.compiled import is_installed
assert all(map(is_installed, kernels())), "the installed library lacks a kernel"
"""


def run(folder: Path, *words: object) -> str:
    return subprocess.check_output([str(word) for word in words], cwd=folder, text=True)


def try_install(python: str, requirement: str, folder: Path) -> str:
    folder.mkdir()
    programs = folder / "venv" / "bin"
    run(folder, python, "-m", "venv", "venv")
    run(folder, programs / "pip", "install", "-q", "--disable-pip-version-check", requirement)
    run(folder, programs / "python", "-c", HAS_ALL_KERNELS)
    solve = "solve", EXAMPLE, "--certificate", "proof", "--report", "plan.html", "--json"
    result = json.loads(run(folder, programs / "portfolio", *solve))
    call = f"import portfolio.client; print(portfolio.solve(None, {str(EXAMPLE)!r}).makespan)"
    if int(run(folder, programs / "python", "-c", call)) != result["makespan"]:
        sys.exit("the library and the command disagree")
    return run(folder, programs / "portfolio", "verify", "proof", EXAMPLE).strip()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", default=sys.executable, help="the interpreter to install for")
    parser.add_argument("--only", choices=("wheel", "git"))
    args = parser.parse_args()
    with TemporaryDirectory() as name:
        folder = Path(name)
        if args.only != "git":
            run(folder, "git", "clone", "-q", ROOT, "source")
            run(folder, sys.executable, "-m", "build", "--outdir", "dist", "source")
            (wheel,) = folder.glob("dist/*.whl")
            print("wheel:", try_install(args.python, str(wheel), folder / "wheel"))
        if args.only != "wheel":
            print("git:", try_install(args.python, f"git+{ROOT.as_uri()}", folder / "git"))


if __name__ == "__main__":
    main()
