"""The manual's examples run as they are printed, and its tables leave nothing out."""

import argparse
import os
import re
import subprocess
from pathlib import Path

import pytest

from portfolio import Result
from portfolio.cli import solve
from portfolio.cli.main import COMMANDS
from portfolio.members import KINDS
from portfolio.protocol import Member
from portfolio.result import EXIT_CODES
from portfolio.solvers import SOLVERS
from scripts.daemons import PORTFOLIO
from tests.support.running import ROOT


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/tutorial.md",
        "docs/command-line.md",
        "docs/internals/portfolios.md",
        "docs/certificates.md",
        "docs/internals/explanations.md",
        "docs/internals/time.md",
    ],
)
def test_shell_examples(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(PORTFOLIO).parent}:{os.environ['PATH']}"}
    # What is left out is the installation, and the command that runs these tests.
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / page).read_text(), re.S)
    scripts = [block.split(" && ")[-1] for block in blocks if "pytest" not in block]
    assert scripts
    for script in scripts:
        done = subprocess.run(
            ["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        assert "optimal" in done.stdout


def missing(page, names):
    text = (ROOT / "docs" / page).read_text()
    return [name for name in names if not re.search(f"`{name}[` ]", text)]


def test_every_command_option_and_field_is_described():
    parser = argparse.ArgumentParser(add_help=False)
    solve.configure(parser)
    options = [option for action in parser._actions for option in action.option_strings]
    codes = [rf"{status}` \| {code}" for status, code in EXIT_CODES.items()]
    names = [*COMMANDS, *options, *codes, *Result.__dataclass_fields__]
    assert missing("command-line.md", names) == []
    kinds = [name for name, kind in KINDS.items() if kind.in_portfolios]
    assert missing("internals/portfolios.md", [*Member._fields, *kinds, *SOLVERS]) == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert {page.name for page in ROOT.glob("docs/*.md")} <= listed
