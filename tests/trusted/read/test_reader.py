"""Seeded properties: respelling changes no model, and damage never gives a traceback."""

import random
import re
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest

from portfolio.errors import InputError, Unsupported
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from tests.support.random_tasks import adl_task, derived_task, sas_task, strips_task

ENCODINGS = [
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"),
    *("cp1252", "latin-1"),
]
WORDS = """( ) () (()) - ?x ?t and or not imply forall exists when either = :action :derived :effect
:parameters :init :goal :types define domain 0 -1 2 99999999999999999999 1.5 increase end_operator
begin_rule object token t0 f0 ; é"""


def task(seed):
    kind = [strips_task, adl_task, derived_task, lambda seed: (None, sas_task(seed))][seed % 4]
    return kind(seed // 4 % 6)


def accented(source):
    return source and source._replace(
        data=source.data.replace(b"marked", "marqué".encode()).replace(b"\nop", "\nopé".encode())
    )


def respell(source, rng):
    if source is None:
        return None
    text = source.data.decode()
    if source.name.endswith(".sas"):
        text = re.sub("\n", lambda _: rng.choice(["\n", "\n", " \n", "\t\n", "\n\n"]), text)
    else:
        gaps = [" ", " ", "\t", "\n", "\xa0", " ; déjà (vu\n", "\x0c"]
        text = re.sub(" - ", lambda _: rng.choice([" - ", " -", "- "]), text)
        text = re.sub(r"[()]", lambda match: rng.choice(["{}", " {} "]).format(match[0]), text)
        text = re.sub(" ", lambda _: rng.choice(gaps), text)
    text = "".join(rng.choice([c, c.upper()]) for c in text)
    text = text.replace("\n", rng.choice(["\n", "\r\n", "\r"])) + rng.choice(["", "\x1a"])
    encoding = rng.choice(ENCODINGS)
    if encoding.startswith("utf"):
        text = unicodedata.normalize(rng.choice(["NFC", "NFD"]), text)
    return Source(source.name, text.encode(encoding))


def damage(source, rng):
    data = source.data
    tokens = re.findall(rb"[()]|[^\s()]+|\s+", data)
    at = rng.choice([i for i, token in enumerate(tokens) if token.strip()])
    match rng.randrange(7):
        case 0:
            return Source(source.name, data[: rng.randrange(len(data))])
        case 1:
            tokens[at] = rng.randbytes(rng.randint(1, 4))
        case 2:
            del tokens[at : at + rng.choice([1, 1, 2, 9])]
        case 3:
            other = rng.randrange(len(tokens))
            tokens[at], tokens[other] = tokens[other], tokens[at]
        case 4:
            tokens[at] = b"(" + tokens[at] + b")"
        case 5:
            tokens[at] += b" " + rng.choice(WORDS.split()).encode()
        case _:
            tokens[at] = rng.choice(WORDS.split()).encode()
    return Source(source.name, b"".join(tokens))


@pytest.mark.parametrize("seed", range(24))
def test_respelling_changes_nothing(seed):
    rng = random.Random(seed)
    sources = [accented(source) for source in task(seed)]
    clean = read_model(*sources)
    for _ in range(8):
        model = read_model(*(respell(source, rng) for source in sources))
        assert model._replace(notes=()) == clean


@pytest.mark.parametrize("seed", range(24))
def test_damage_gives_a_place_and_a_cause(seed):
    rng = random.Random(seed)
    refused = 0
    for _ in range(100):
        sources = list(task(seed))
        which = 1 if sources[0] is None else rng.choice([0, 0, 1])
        sources[which] = damage(sources[which], rng)
        try:
            read_model(*sources)
        except (InputError, Unsupported) as error:
            assert re.fullmatch(r"\w+\.(pddl|sas):\d+:\d+: .{10,400}", str(error))
            refused += 1
    assert refused > 50


def test_a_guessed_code_page_is_noted_only_when_names_depend_on_it():
    domain, problem = strips_task(0)
    commented = Source("d", b"; caf\xe9\n" + domain.data)
    assert read_model(commented, problem).notes == ()
    renamed = Source("d", domain.data.replace(b"move", b"d\xe9place"))
    model = read_model(renamed, problem)
    assert model.schemas[0].name == "déplace"
    assert "Windows-1252" in model.notes[0]


def test_a_plain_task_is_read_and_grounded_without_the_code_for_numbers_and_time():
    script = """import sys
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.files import load_task
from portfolio.trusted.read.reader import read_model
ground(read_model(*load_task(None, sys.argv[1])), "graphplan")
print(*sys.modules)"""
    problem = Path(__file__).parents[3] / "examples/kiln/problem.pddl"
    modules = subprocess.check_output([sys.executable, "-c", script, problem], text=True).split()
    parts = {part for name in modules if name.startswith("portfolio.") for part in name.split(".")}
    assert "grounder" in parts
    assert parts.isdisjoint(["numeric", "comparisons", "costs", "durative", "timed", "sas"])
