"""Small false proofs for tasks without time, each built to reach one reason for rejecting."""

import json
import os

import pytest

from portfolio.trusted.certificate import definitions
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.literals import FALSE
from portfolio.trusted.read.reader import read_model
from portfolio.trusted.verify.certificate import Means, Rejected, verify
from portfolio.trusted.verify.drat import reading
from portfolio.trusted.verify.drat.reading import parse_formula
from portfolio.trusted.verify.drat.refutation import refuting
from portfolio.trusted.verify.search import kernels
from tests.support.forging import rejection, write
from tests.support.proofs_by_search import use_machine_code
from tests.support.searches import task

#: One step reaches the goal, so each claim below of two steps, or of no plan, is false.
DOMAIN = "(:predicates (g) (h)) (:action go :effect (and (g) (h)))"
EASY = read_model(*task(DOMAIN, "", "", "(g) (h)"))
ATOMS = ["(g)", "(h)"]
VARIABLES = [["atom", name] for name in ATOMS]
NO_MUTEXES = ["0"] * 4
STEPS = {"kind": "steps", "variables": VARIABLES, "mutexes": NO_MUTEXES}
SEARCH = {"kind": "search", "atoms": ATOMS, "mutexes": NO_MUTEXES, "landmarks": 0, "states": 9}
SEARCH |= {name: [] for name in ("traps", "symmetries", "lanes", "variables", "sums")}


@pytest.mark.parametrize(
    ("states", "said"),
    [("0\n3\n", "one of its states is a goal"), ("0\n4\n", "an atom that it does not name")],
)
def test_false_states(tmp_path, states, said):
    assert said in rejection(tmp_path, EASY, {"kind": "states", "atoms": ATOMS}, None, states)


def test_an_atom_cannot_be_named_twice(tmp_path):
    head = {"kind": "states", "atoms": ["(g)", "(g)"]}
    assert "defines an atom twice" in rejection(tmp_path, EASY, head, None, "0\n")


def test_mutexes_must_hold_at_first(tmp_path):
    """No action breaks this one, since none can run while it is taken to hold."""
    domain = """(:predicates (g) (h))
        (:action end :precondition (and (g) (h)) :effect (and (not (g)) (not (h))))"""
    solved = read_model(*task(domain, "", "(g) (h)", "(g) (h)"))
    head = {"kind": "mutexes", "variables": VARIABLES, "mutexes": ["4", "0", "1", "0"]}
    assert "the initial state breaks" in rejection(tmp_path, solved, head, None)


def test_true_mutexes_allow_no_further_data(tmp_path):
    domain = """(:predicates (g) (h)) (:action g :effect (and (g) (not (h))))
        (:action h :effect (and (h) (not (g))))"""
    model = read_model(*task(domain, "", "", "(g) (h)"))
    head = {"kind": "mutexes", "variables": VARIABLES, "mutexes": ["4", "0", "1", "0"]}
    assert verify(write(tmp_path, model, head, None), model).claim == "unsolvable"
    assert "go on after" in rejection(tmp_path, model, head, None, "0\n")


def refutation(formula, proof="0\n"):
    return {"formula.cnf": formula, "proof.drat": proof}


@pytest.mark.parametrize(
    ("head", "formula", "said"),
    [
        (STEPS, "p cnf 2 1\n0\n", "an empty clause"),
        (STEPS | {"variables": [], "mutexes": []}, "p cnf 1 2\n1 0\n-1 0\n", "no definitions"),
        (STEPS, "1 0\n-1 0\n", "does not start with a DIMACS header"),
        (STEPS, "p cnf 2 1\n-1 0\n1", "ends in the middle of a clause"),
    ],
)
def test_false_formulas(tmp_path, head, formula, said):
    assert said in rejection(tmp_path, EASY, head, 2, files=refutation(formula))


def test_definitions_cannot_overflow_the_stack(tmp_path):
    chain = [["or", [variable]] for variable in range(2, 5000)]
    head, files = (
        STEPS | {"variables": VARIABLES + chain},
        refutation("p cnf 5000 2\n5000 0\n-5000 0\n"),
    )
    assert "nested too deeply" in rejection(tmp_path, EASY, head, 2, files=files)


def test_a_clause_of_a_proof_must_end(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_LONGEST_CLAUSE", reading.CHUNK)
    files = refutation("p cnf 2 1\n-1 0\n", "1 " * reading.CHUNK)
    assert "a clause without an end" in rejection(tmp_path, EASY, STEPS, 2, files=files)


def test_a_proof_that_changes_while_it_is_read_is_rejected(tmp_path, monkeypatch):
    """Whoever comes second to a piece believes it, so it must be the piece that was checked."""

    def twice(file, *arguments):
        yield from reading.read_proof(file, *arguments)
        (tmp_path / "proof.drat").write_text("-1 0\n")
        yield from reading.read_proof(file, *arguments)

    monkeypatch.setattr("portfolio.trusted.verify.drat.refutation.read_proof", twice)
    (tmp_path / "proof.drat").write_text("-2 0\n")
    formula = parse_formula(b"p cnf 2 2\n1 0\n-2 0\n", str(tmp_path))
    with pytest.raises(Rejected, match="changed while"), refuting(formula, str(tmp_path), Means()):
        pass


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"states": 0}, "number of states is out of range"),
        ({"states": 1 << 30}, "number of states is out of range"),
        ({"traps": [[2, "1"]]}, "for an atom that it does not name"),
        # A table for this variable could pass over the action that gives it two values.
        (
            {"mutexes": ["4", "0", "1", "0"], "variables": [[[0, 1], 0]], "sums": [[[0]]]},
            "breaks one of its mutexes",
        ),
    ],
)
def test_false_searches(tmp_path, change, said):
    assert said in rejection(tmp_path, EASY, SEARCH | change, 2)


def lamps(count):
    """The model, and the fields that name its atoms. One step lights all lamps."""
    atoms = [f"(on l{n})" for n in range(count)]
    domain = "(:predicates (on ?x)) (:action light :parameters (?x) :effect (on ?x))"
    objects = " ".join(f"l{n}" for n in range(count))
    fields = {"atoms": atoms, "mutexes": ["0"] * 2 * count}
    return read_model(*task(domain, objects, "", " ".join(atoms))), fields


def test_a_state_whose_steps_cannot_be_listed_is_no_dead_end(tmp_path, monkeypatch):
    use_machine_code(monkeypatch, False)
    monkeypatch.setattr(kernels, "MOST_MOVES", 3)
    model, fields = lamps(4)
    assert "too many steps" in rejection(tmp_path, model, SEARCH | fields, 2)


def test_tables_have_a_greatest_size(tmp_path, monkeypatch):
    monkeypatch.setattr("portfolio.trusted.verify.search.databases._MOST_BYTES", 15)
    model, fields = lamps(4)
    fields |= {"variables": [[[atom], 0] for atom in range(4)], "sums": [[[0, 1, 2, 3]]]}
    said = rejection(tmp_path, model, SEARCH | fields, 5, "\0" * 16, semantics="sequential")
    assert "tables are too large" in said


def test_sets_have_a_greatest_number_of_variables(tmp_path):
    model, fields = lamps(1001)
    fields |= {"kind": "sets", "variables": [[[atom], 0] for atom in range(1001)], "backward": 0}
    assert "too many variables" in rejection(tmp_path, model, fields, 2)


def test_a_manifest_has_a_greatest_size(tmp_path):
    os.truncate(os.path.join(write(tmp_path, EASY, STEPS, 0), "manifest.json"), 3 << 30)
    with pytest.raises(Rejected, match="too large"):
        verify(str(tmp_path), EASY)


def test_the_first_line_of_the_definitions_has_a_greatest_length(tmp_path, monkeypatch):
    monkeypatch.setattr(definitions, "LONGEST_HEAD", 50)
    assert "is too long" in rejection(tmp_path, EASY, STEPS, 2)


def test_a_valid_plan_contradicts_a_goal_that_grounding_rules_out(tmp_path, monkeypatch):
    """It takes faults in both the grounder and its check to get here."""
    hopeless = ground(EASY, "graphplan")._replace(goal=(FALSE,))
    monkeypatch.setattr("portfolio.trusted.verify.certificate._checked_task", lambda *_: hopeless)
    manifest = {"claim": "optimal", "semantics": "graphplan", "makespan": 2, "lower_bound": 2}
    files = {"manifest.json": json.dumps({"format_version": 1, **manifest}), "plan": "(go)\n(go)"}
    assert "grounding rules out" in rejection(tmp_path, EASY, STEPS, 2, files=files)
