"""`-` as a file, and `--json --brief`."""

import json
import os
import socket
import subprocess

import pytest

import portfolio
from portfolio import InputError, Result
from portfolio.cli.main import main
from scripts.daemons import PORTFOLIO, Daemon
from tests.support.running import KILN, KILN_MAKESPAN
from tests.support.serving import command

DOMAIN = KILN.with_name("domain.pddl")
TRACES = {"phases", "history", "work"}


def piped(text, *words):
    line = [PORTFOLIO, *map(str, words), "--json"]
    done = subprocess.run(line, input=text, capture_output=True, text=True, timeout=60)
    return done.returncode, json.loads(done.stdout)


def test_tasks_and_plans_come_from_a_pipe(tmp_path):
    plan, proof = tmp_path / "plan", tmp_path / "proof"
    both = DOMAIN.read_text() + KILN.read_text()
    _, result = piped(both, "solve", "-", "--plan-file", plan, "--certificate", proof, "--brief")
    assert result["makespan"] == KILN_MAKESPAN and not TRACES & result.keys()
    assert piped(both, "verify", proof, "-")[0] == 0
    assert piped(DOMAIN.read_text(), "validate", "-", KILN, plan)[0] == 0
    assert piped(plan.read_text(), "validate", KILN, "-")[0] == 0
    assert piped(plan.read_text(), "advance", KILN, "-", "--until", 1)[1]["rest"]
    assert piped(plan.read_text(), "solve", KILN, "--stay-near", "-")[1]["dropped"] == 0
    _, again = piped(plan.read_text(), "solve", KILN, "--start-from", "-")
    assert again["found_by"] == "--start-from" and again.keys() - result.keys() == TRACES
    assert Result.from_json(result).to_json(brief=True).keys() == result.keys()


def test_a_socket_that_does_not_block_is_read_to_its_end():
    """Node.js gives its children sockets, which cannot be opened as /dev/stdin. The comment is
    longer than the socket's buffer, so the command must read while the rest is still to come."""
    ours, theirs = socket.socketpair()
    theirs.setblocking(False)
    line = [PORTFOLIO, "analyze", DOMAIN, "-"]
    with subprocess.Popen(line, stdin=theirs, stdout=subprocess.DEVNULL) as process, ours:
        theirs.close()
        ours.sendall(b";" * (1 << 20) + b"\n" + KILN.read_bytes())
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("text", "words", "said"),
    [
        (KILN.read_text(), ["-"], "needs a domain file"),
        ("", [DOMAIN, "-"], "empty"),
        ("[[member", [KILN, "--config", "-", "--report", os.devnull], ""),
    ],
    ids=["no domain", "empty", "portfolio"],
)
def test_faults_name_standard_input(text, words, said):
    code, result = piped(text, "solve", *words)
    assert code == 31 and result["message"].startswith("<stdin>") and said in result["message"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("solve - -", "only once, but - is given for domain and for problem"),
        ("submit - --start-from -", "for problem and for start-from"),
        ("validate - -", "for problem and for plan"),
        ("solve problem.pddl --brief", "give both"),
    ],
)
def test_senseless_uses_are_refused(words, said, capsys):
    assert main(words.split()) == 36 and said in capsys.readouterr().err


def test_the_library_takes_a_dash_for_a_path():
    with pytest.raises(InputError, match="-: cannot be read"):
        portfolio.solve(DOMAIN, "-")


def test_a_daemons_job_is_piped_in_and_shown_briefly(tmp_path):
    with Daemon(tmp_path) as daemon:
        options = "--server", daemon.address, "--brief"
        _, job = piped(KILN.read_text(), "submit", DOMAIN, "-", *options)
        for name in "watch", "cancel":
            _, result = command(name, job["id"], *options)
            assert result["makespan"] == KILN_MAKESPAN and not TRACES & result.keys()
