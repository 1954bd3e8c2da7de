"""The proof checker against brute force, interpreted and compiled."""

import random
from itertools import product

import pytest

from portfolio import solvers
from portfolio.trusted.certificate.rejection import Rejected
from portfolio.trusted.verify.drat import clauses, reading, refutation
from portfolio.trusted.verify.means import Means


@pytest.fixture(params=["interpreted", "compiled"], autouse=True)
def mode(request, monkeypatch):
    """Pieces and stores are tiny, so that threads take turns and stores are rebuilt."""
    monkeypatch.setattr(reading, "SMALL", 1 << 30 if request.param == "interpreted" else 0)
    monkeypatch.setattr(reading, "CHUNK", 32)
    monkeypatch.setattr(clauses, "SPARE", 0)
    monkeypatch.setattr(refutation, "BYTES_FOR_A_THREAD", 64)


def text(steps):
    return "".join(f"{'d ' * gone}{''.join(f'{x} ' for x in c)}0\n" for gone, c in steps).encode()


def binary(steps):
    data = bytearray()
    for gone, clause in steps:
        data += b"d" if gone else b"a"
        for code in (2 * abs(x) + (x < 0) for x in clause):
            while code > 127:
                data.append(code & 127 | 128)
                code >>= 7
            data.append(code)
        data.append(0)
    return bytes(data)


def dimacs(formula, variables):
    return b"p cnf %d %d\n" % (variables, len(formula)) + text((False, c) for c in formula)


def accepts(folder, formula, proof, cores=1):
    (folder / "proof.drat").write_bytes(proof)
    try:
        parsed = reading.parse_formula(formula, str(folder))
        with refutation.refuting(parsed, str(folder), Means(cores=cores)):
            return True
    except Rejected:
        return False


def satisfiable(formula, variables):
    models = product(*[(v, -v) for v in range(1, variables + 1)])
    return any(all(model & set(c) for c in formula) for model in map(set, models))


def random_clause(rng, variables, size):
    return [rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(size)]


def solver_proof(formula, folder):
    solver = solvers.create("glucose42")
    with open(folder / "raw", "w+b") as file:
        solver.trace(file)
        solver.add(formula)
        answer = solver.solve()
        solver.flush()
        solver.close()
    lines = [line.split() for line in (folder / "raw").read_text().splitlines()]
    return answer, [(w[0] == "d", [int(x) for x in w[w[0] == "d" : -1]]) for w in lines]


def mutated(rng, steps, formula, variables):
    steps = list(steps)
    for _ in range(rng.randint(0, 6)):
        place, known = rng.randint(0, len(steps)), rng.choice(formula + [c for _, c in steps])
        steps[place : place + rng.choice((0, 0, 1))] = rng.choice(
            [
                [],
                [(True, known)],
                [(False, known[1:])],
                [(False, known), (True, known), (True, known)],
                [(True, known), (False, [-x for x in known[:1]])],  # a deleted reason, then RAT
                [(False, random_clause(rng, variables, rng.randint(1, 3)))],
            ]
        )
    return [*steps, (False, [])]


def test_no_proof_refutes_a_satisfiable_formula(tmp_path):
    near = 0
    for seed in range(60):
        rng, variables = random.Random(seed), 4 + seed % 5
        formula, answer = [], True
        while answer:  # The last clause makes it unsatisfiable.
            formula.append(random_clause(rng, variables, rng.choice((2, 3, 3, 3, 4))))
            answer = len(formula) < variables or solver_proof(formula, tmp_path)[0]
        steps = solver_proof(formula, tmp_path)[1]
        form = binary if seed % 2 else text
        assert accepts(tmp_path, dimacs(formula, variables), form([*steps, (False, [])]), 2), seed
        if satisfiable(formula[:-1], variables):
            near += 1
            for _ in range(6):
                proof = form(mutated(rng, steps, formula, variables))
                assert not accepts(tmp_path, dimacs(formula[:-1], variables), proof, 1 + seed % 3)
    assert near > 40


@pytest.mark.parametrize("form", [text, binary])
def test_a_long_proof_passes_only_whole(tmp_path, form):
    holes = 5
    places = [[200 + pigeon * holes + hole for hole in range(holes)] for pigeon in range(holes + 1)]
    formula = places + [[-a, -b] for each in zip(*places) for a in each for b in each if a < b]
    steps = solver_proof(formula, tmp_path)[1]
    assert accepts(tmp_path, dimacs(formula, 300), form(steps), 3)
    assert not accepts(tmp_path, dimacs(formula, 300), form(steps[: len(steps) // 2]), 3)
    assert not accepts(tmp_path, dimacs(formula[:-1], 300), form(steps), 3)


def test_deleted_clauses_take_no_memory():
    formula = reading.Formula(b"", 9, memoryview(bytearray(4)).cast("i")[:0], False)
    store, steps = clauses.Clauses(formula), memoryview(bytearray(36)).cast("i")
    for place, number in enumerate([1, 2, 3, 0, 1 << 30, 3, 1, 2, 0]):
        steps[place] = number
    for _ in range(1000):
        store.follow(steps, checking=False)
    assert len(store._store.clauses) < 100


SPELLINGS = [b"-010 0", b"- 10 0", b"-10  0", b" -10 0", b"-10 00", b"-10 -0", b"-10 0 ", b"-10"]
SPELLINGS += [b"-10\t0", b"-1_0 0", b"--10 0", b"-10\n0", b"-11 0", b"-4294967306 0", b"c\n-10 0"]


@pytest.mark.parametrize("line", SPELLINGS)
def test_there_is_one_spelling(tmp_path, line):
    assert accepts(tmp_path, b"p cnf 10 2\r\n10 0\r\n-10 0\n", b"0\n")
    assert not accepts(tmp_path, b"p cnf 10 2\n10 0\n" + line + b"\n", b"0\n")
    formula = dimacs([[1, -10], [-1, -10], [2, 10], [-2, 10]], 10)
    assert accepts(tmp_path, formula, b"-10 0\n0\n")
    assert not accepts(tmp_path, formula, line + b"\n0\n")


@pytest.mark.parametrize(
    "proof", [b"a\x95\0a\0", b"a\x01\0", b"b\x15\0", b"a\x17\0", b"a\x95\x80\x80\x80\x80\x10\0"]
)
def test_there_is_one_binary_spelling(tmp_path, proof):
    formula = dimacs([[1, -10], [-1, -10], [2, 10], [-2, 10]], 10)
    assert accepts(tmp_path, formula, b"a\x15\0a\0")
    assert not accepts(tmp_path, formula, proof)
