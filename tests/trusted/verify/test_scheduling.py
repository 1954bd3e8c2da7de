"""The checker of scheduling refutations, against false proofs that are built to fool it."""

import json
from io import BytesIO
from random import Random

import pytest

from portfolio.scheduling.optimiser import Optimiser
from portfolio.trusted import gradual
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.schedule_model import (
    Mode,
    Operation,
    Precedence,
    Resource,
    ScheduleModel,
    Use,
)
from portfolio.trusted.verify.means import Means
from portfolio.trusted.verify.scheduling import check_refutation
from portfolio.trusted.verify.scheduling.constraints import horizon_of
from tests.support.schedule_oracle import job_shop, optimum, random_model

# The views of the makespan, and of the first two starts where each operation has one mode.
MAKESPAN, FIRST, SECOND = 2, 4, 6


def model_of(durations, capacity=1, precedences=()):
    operations = tuple(Operation("", (Mode(duration, (Use(0),)),)) for duration in durations)
    return ScheduleModel(1, operations, tuple(precedences), (Resource("", capacity),))


#: Its optimum is 5. The edges 0 and 2 lead from the starts to the makespan, and 1 and 3 back. If
#: its resource is paired, 4 puts the first operation first, and 6 the second.
TWO = model_of([2, 3])
SIDE_BY_SIDE = model_of([2, 3], capacity=2)


def signed(number):
    return 2 * number if number >= 0 else -2 * number - 1


def clause(number):
    return [4 * number + 1]


def edges(*numbers):
    return [4 * number + 2 for number in numbers]


def cycle(*numbers):
    return [4 * len(numbers), *numbers]


def load(opens, length, *tasks, number=0, peak=False):
    spent = [x for task in tasks for x in task]
    return [4 * (2 * number + peak) + 3, signed(opens), length, len(tasks), *spent]


def root(steps):
    return [0, *steps, 0]


def lemma(literals, steps):
    return [len(literals) + 1, *(x for v, b in literals for x in (v, signed(b))), *steps, 0]


def proof(numbers, **choices):
    block = bytearray()
    for number in numbers:
        while number > 127:
            block.append(number & 127 | 128)
            number >>= 7
        block.append(number)
    head = json.dumps({"paired": [], "pools": [], "cliques": []} | choices).encode()
    return head + b"\n" + (len(block).to_bytes(4, "little") + block if block else b"")


def fault(model, bound, data):
    try:
        check_refutation(model, bound, BytesIO(data), Means())
    except Rejected as rejection:
        return str(rejection)
    return None


@pytest.fixture(autouse=True, params=["interpreted", "compiled"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(gradual, "LOADING", 0 if request.param == "compiled" else 10**15)


def test_true_proofs_by_each_rule():
    assert fault(TWO, 0, proof([])) is None
    assert fault(TWO, 3, proof(root(edges(2)))) is None
    assert fault(TWO, 5, proof(root(edges(1, 3) + load(0, 4, (0, 2), (1, 3))))) is None
    assert fault(TWO, 4, proof(root(edges(1, 3) + load(1, 1, (0, 1), (1, 1), peak=True)))) is None
    assert fault(TWO, 5, proof(root(edges(1, 3, 4, 6)), paired=[0])) is None
    in_two_parts = lemma([(FIRST, 1)], edges(3, 6, 4)) + root(clause(4) + edges(3, 4, 6, 0))
    assert fault(TWO, 5, proof(in_two_parts, paired=[0])) is None
    ring = model_of([1, 1], precedences=[Precedence(0, 1), Precedence(1, 0)])
    assert fault(ring, None, proof(root(cycle(6, 4)))) is None


HUGE = (1 << 42) - 1
FALSE_STEPS = [
    ("shows only a bound of 3", root(edges(2))),
    ("shows only a bound of 0", lemma([(MAKESPAN, 3)], edges(2))),  # Its steps leave no trace.
    ("do not prove", lemma([], [])),
    ("do not prove", lemma([(MAKESPAN, 6)], edges(0, 2))),
    ("do not prove", lemma([(MAKESPAN, HUGE >> 1)], edges(0, 2))),
    ("does not exist", lemma([], clause(4))),  # It is its own reason.
    ("does not exist", lemma([(10, 0)], [])),
    ("does not exist", lemma([(HUGE, 0)], [])),
    ("does not exist", root(edges(8))),
    ("does not exist", root(cycle(8))),
    ("does not exist", root(load(0, 1, number=1))),
    ("does not exist", root(load(0, 1, (2, 1)))),
    ("does not exist", root(load(0, 4, (0, 2), (1, 3), (1, 3)))),
    ("does not exist", root(load(0, HUGE, (0, 2), (1, 3)))),
    ("two literals may hold", root(edges(1, 3) + load(0, 4, (0, 2), (1, 3)))),
    (
        "two literals may hold",
        root(load(-(HUGE >> 1), 1, (0, 1), (1, 1)) + load(1, 1, (0, 1), (1, 1))),
    ),
    ("gives nothing", root(edges(4))),
    ("no positive cycle", root(cycle(0))),
    ("no positive cycle", root(cycle(0, 2))),
    ("no positive cycle", root(cycle(6, 4))),  # Its conditions do not hold.
    ("do not overload", root(load(0, 5, (0, 2), (1, 3)))),
    ("do not overload", root(load(0, 0))),
    ("do not overload", root(load(0, 5, (1, 3), (1, 3)))),
    ("do not overload", root(load(0, 5, (0, 3), (1, 3)))),
    ("do not overload", root(load(0, 2, (1, 3)))),
    ("do not overload", root(load(0, 3, (0, 0), (1, 3), peak=True))),
    ("do not overload", root(load(0, 5, (0, 2), (1, 3), peak=True))),
    ("cut short or too long", [0, *edges(0)]),
    ("cut short or too long", [HUGE, 0, 0]),
    ("cut short or too long", [0, HUGE - 3]),
    ("cut short or too long", root([HUGE + 1])),
    ("cut short or too long", lemma([(MAKESPAN, 1 << 63)], [])),
    ("cut short or too long", [*lemma([(MAKESPAN, 3)], edges(2))[:-1]]),
]


@pytest.mark.parametrize(("words", "numbers"), FALSE_STEPS)
def test_false_steps(words, numbers):
    assert words in fault(TWO, 6, proof(numbers, paired=[0]))


def test_a_cycle_of_length_zero_is_no_contradiction():
    together = model_of([1, 1], 2, [Precedence(0, 1, 0, False), Precedence(1, 0, 0, False)])
    assert "no positive cycle" in fault(together, None, proof(root(cycle(6, 4))))


@pytest.mark.parametrize(
    ("words", "choices"),
    [
        ("does not exist", {"paired": [0]}),  # They may overlap, so they are no pair.
        ("resource twice", {"pools": [[0, 0]]}),
        ("resource twice", {"paired": [0, 0]}),
        ("resource that the problem lacks", {"paired": [1]}),
        ("resource that the problem lacks", {"pools": [[1]]}),
        ("mode that the problem lacks", {"cliques": [[[2, 0]]]}),
        ("mode that the problem lacks", {"cliques": [[[0, 1]]]}),
        ("modes that may overlap", {"paired": [0], "cliques": [[[0, 0], [1, 0]]]}),
        ("format rules out", {"paired": [-1]}),
        ("unknown field", {"more": []}),
    ],
)
def test_false_choices(words, choices):
    assert words in fault(SIDE_BY_SIDE, 5, proof(root(edges(1, 3, 4, 6)), **choices))


def test_a_mode_that_stands_twice_in_a_clique_counts_once():
    steps = root(edges(1, 3) + load(0, 5, (1, 3), (2, 3), number=1))
    choices = {"paired": [0], "cliques": [[[0, 0], [1, 0], [1, 0]]]}
    assert "does not exist" in fault(TWO, 6, proof(steps, **choices))


def test_damaged_files_and_numbers_that_would_overflow():
    true = proof(root(edges(2)))
    assert "JSON" in fault(TWO, 3, b"")
    assert "cut short" in fault(TWO, 3, true[:-1])
    assert "cut short" in fault(TWO, 3, proof([]) + b"\1")
    assert "cut short" in fault(TWO, 3, proof([]) + bytes(4))
    assert "too long" in fault(TWO, 3, proof([]) + b"\xff" * 4)
    assert "shows only" in fault(TWO, 1 << 80, true)
    assert "units of time" in fault(model_of([1 << 62] * 2), 3, true)
    assert "too large a capacity" in fault(model_of([2, 3], 1 << 62), 3, true)


def test_the_horizon_is_late_enough():
    for seed in range(40):
        model = random_model(seed, operations=2, oddities=0.6)
        assert (optimum(model, 30) or 0) <= horizon_of(model)


def test_no_change_to_a_true_proof_shows_more():
    random = Random(0)
    for model in job_shop(0, 4, 3), *(random_model(seed, 6, oddities=0.05) for seed in range(8)):
        file = BytesIO()
        search = Optimiser(model, proof=file)
        list(search.prove())
        data = file.getvalue()
        for _ in range(40 if search.best else 0):
            forged = bytearray(data)
            for _ in range(random.randint(1, 3)):
                place = random.randrange(data.index(b"\n"), len(data))
                forged[place] = (forged[place] + random.choice([-4, -1, 1, 2, 4, 128])) % 256
            assert fault(model, search.best.makespan + 1, forged)
