"""Run `portfolio solve` as a user does, and see that it leaves nothing behind."""

import json
import os
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from portfolio import Source
from scripts.daemons import PORTFOLIO

ROOT = Path(__file__).parents[2]
KILN = ROOT / "examples" / "kiln" / "problem.pddl"
KILN_MAKESPAN = 6


def pigeons(count=15):
    """A plan of two steps is found at once. Refuting one step is the pigeonhole problem."""
    domain = """(define (domain post) (:requirements :typing) (:types letter slot)
      (:predicates (sent ?l - letter) (open ?s - slot))
      (:action send :parameters (?l - letter ?s - slot) :precondition (open ?s)
        :effect (and (sent ?l) (not (open ?s)) (open ?s))))"""
    letters, slots = [f"l{i}" for i in range(count + 1)], [f"s{i}" for i in range(count)]
    problem = f"""(define (problem p) (:domain post)
      (:objects {" ".join(letters)} - letter {" ".join(slots)} - slot)
      (:init {" ".join(f"(open {s})" for s in slots)})
      (:goal (and {" ".join(f"(sent {x})" for x in letters)})))"""
    return Source("domain.pddl", domain.encode()), Source("post.pddl", problem.encode())


def portfolio_of(*members):
    tables = (
        "[[member]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in member.items())
        for member in members
    )
    return Source("mine.toml", "".join(tables).encode())


def processes(folder):
    """Those of the commands started in this folder, orphans too."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.cwd() == str(folder) and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


@contextmanager
def started(folder, *words, **settings):
    """The command's temporary files go to `folder` too."""
    line = [PORTFOLIO, "solve", *map(str, words)]
    environment = os.environ | {"TMPDIR": str(folder), "TERM": "xterm"}
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
    with subprocess.Popen(
        line, cwd=folder, env=environment, start_new_session=True, **settings
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def ending(process):
    """The exit code and the result of a command that was given --json."""
    output, errors = process.communicate(timeout=120)
    assert not errors
    return process.returncode, json.loads(output)


def solve(folder, *words):
    with started(folder, *words, "--json") as process:
        answer = ending(process)
    assert processes(folder) == []
    return answer
