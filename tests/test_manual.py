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
        "docs/modelling.md",
        "docs/command-line.md",
        "docs/input.md",
        "docs/replanning.md",
        "docs/internals/portfolios.md",
        "docs/certificates.md",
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
        for promised in re.findall(r"^# (.*)", script, re.M):
            assert f"{promised}, " in done.stdout


def test_the_modelling_page_quotes_the_examples():
    domains = [" ".join(path.read_text().split()) for path in ROOT.glob("examples/*/domain.pddl")]
    quotes = re.findall(r"```lisp\n(.*?)```", (ROOT / "docs/modelling.md").read_text(), re.S)
    assert quotes
    for quote in quotes:
        assert any(" ".join(quote.split()) in domain for domain in domains), quote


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


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def links(page):
    """Each link within the project, as a path and an anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def resolves(path, anchor):
    if not (anchor and path.exists()):
        return path.exists()
    headings = re.findall(r"^#+ (.*)", prose(path), re.M)
    return anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


@pytest.mark.parametrize(
    "index, folder", [("README.md", "docs"), ("docs/internals/README.md", "docs/internals")]
)
def test_every_page_is_listed(index, folder):
    listed = {path for path, _ in links(ROOT / index)} | {ROOT / index}
    assert set((ROOT / folder).glob("*.md")) <= listed


def test_links_between_pages_resolve():
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    found = [(page.name, *link) for page in pages for link in links(page)]
    assert found
    assert [link for link in found if not resolves(*link[1:])] == []


def test_pages_that_the_code_names_exist():
    folders = "portfolio", "configs", "protos", "scripts", "tests", "examples"
    suffixes = ".py", ".pyi", ".toml", ".proto", ".service", ".js"
    files = [x for name in folders for x in (ROOT / name).rglob("*") if x.suffix in suffixes]
    pattern = r"(docs/[\w/-]+\.md)(?:#([\w-]+))?"
    found = [(x.name, *link) for x in files for link in re.findall(pattern, x.read_text())]
    assert found
    assert [link for link in found if not resolves(ROOT / link[1], link[2])] == []
