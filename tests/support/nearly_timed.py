"""Seeded timed tasks that have, or only nearly have, a structure which rules out self-overlap.

Each starts as a task in which overlap is impossible or useless, and then gets a few random edits.
"""

import random

from tests.support.random_timed import Action, model_of

ATOMS = ["(p)", "(q)", "(r)", "(s)"]


def _action(name, length):
    return Action(name, None if length is None else f"(= ?duration {length})")


def _taking(action, atom, when="at start"):
    return action.needs(when, atom).does(when, f"(not {atom})")


def _consumer():
    """It turns (q) into a point, so the goal needs (q) twice."""
    return _taking(_action("use", None), "(q)").does("at start", "(increase (x) 1)")


def _ring():
    go = _taking(_action("go", 4), "(p)").does("at end", "(r)", "(increase (x) 1)")
    back = _taking(_action("back", 1), "(r)").does("at end", "(p)")
    return [go, back], ["(p)"]


def _busy_flag():
    work = _action("work", 4).needs("at start", "(not (p))").does("at start", "(p)")
    work.does("at end", "(not (p))", "(q)")
    return [work, _consumer()], []


def _counter():
    work = _action("work", 4).needs("at start", "(>= (y) 1)").does("at start", "(decrease (y) 1)")
    work.does("at end", "(increase (y) 1)", "(increase (x) 1)")
    return [work, _action("other", 1).does("at end", "(s)")], []


def _guarded():
    """While `make` runs, nothing can use up what it gives."""
    make = _action("make", 4).needs("over all", "(p)").does("at end", "(q)")
    leave = _taking(_action("leave", None), "(p)").does("at start", "(r)")
    back = _taking(_action("back", 1), "(r)").does("at end", "(p)")
    return [make, leave, back, _consumer().needs("at start", "(r)")], ["(p)"]


def _refill():
    fill = _action("fill", 4).needs("over all", "(p)").does("at end", "(assign (y) 2)")
    drive = _taking(_action("drive", 1), "(p)").needs("at start", "(>= (y) 2)")
    drive.does("at start", "(decrease (y) 2)").does("at end", "(p)", "(increase (x) 1)")
    return [fill, drive], ["(p)"]


def _release():
    drop = _action("drop", 4).needs("over all", "(p)").does("at end", "(not (p))", "(q)")
    lift = _taking(_action("lift", 3), "(q)").does("at end", "(p)", "(increase (x) 1)")
    return [drop, lift], ["(p)"]


def _borrower():
    """Only its first run is of use, though there may be room for more."""
    call = _action("call", 4).needs("at start", "(>= (y) 0)").does("at start", "(decrease (y) 1)")
    call.does("at end", "(increase (y) 1)", "(q)")
    use = _taking(_action("use", None), "(p)").needs("at start", "(q)", "(>= (y) 1)")
    return [call, use.does("at start", "(increase (x) 2)")], ["(p)"]


def _supplied():
    """Overlap helps here, as far as the supply of (r) goes."""
    knead = _taking(_action("knead", 1), "(p)").does("at end", "(p)", "(r)")
    bake = _taking(_action("bake", 3), "(r)").does("at end", "(increase (x) 1)")
    return [knead, bake], ["(p)"]


SHAPES = _ring, _busy_flag, _counter, _guarded, _refill, _release, _borrower, _supplied


def _edit(rng, actions, init):
    def literal():
        atom = rng.choice(ATOMS[: rng.choice([2, 3, 4])])
        return atom if rng.random() < 0.7 else f"(not {atom})"

    def effect():
        if rng.random() < 0.2:
            return f"({rng.choice(['increase', 'decrease', 'assign'])} (y) {rng.randint(1, 2)})"
        return (literal(), literal()) if rng.random() < 0.15 else literal()

    action, moment = rng.choice(actions), rng.choice(["at start", "at end"])
    parts = [x for table in (action.conditions, action.effects) for x in table.values() if x]
    match rng.randrange(9):
        case 0 | 1 if parts:
            part = rng.choice(parts)
            part.remove(rng.choice(part))
        case 2:
            table = rng.choice([action.conditions, action.effects])
            source, target = rng.sample(list(table), 2)
            if table[source]:
                table[target].append(table[source].pop())
        case 3:
            init.append(rng.choice(ATOMS))
        case 4:
            init.append(f"(at {len(init)} {literal()})")
        case 5:
            extra = _action(f"extra{len(actions)}", rng.choice([None, 1, 2]))
            actions.append(extra.does(moment, effect()))
            if rng.random() < 0.6:
                _taking(extra, rng.choice(ATOMS), rng.choice(["at start", "at end"]))
        case 6 if action.duration:
            varying = "(and (>= ?duration 1) (<= ?duration 4))"
            action.duration = rng.choice([varying, "(= ?duration (y))", "(= ?duration (- 2 (y)))"])
        case 7:
            action.needs(rng.choice(list(action.conditions)), literal())
        case _:
            action.does(moment, effect())


def nearly_texts(seed, edits=None):
    rng = random.Random(seed)
    actions, init = SHAPES[seed % len(SHAPES)]()
    for _ in range(rng.randint(1, 3) if edits is None else edits):
        _edit(rng, actions, init)
    trays = 2 if edits is None and rng.random() < 0.2 else 1
    domain = (
        "(define (domain d) (:requirements :adl :durative-actions :fluents :duration-inequalities"
        f" :timed-initial-literals) (:predicates {' '.join(ATOMS)}) (:functions (x) (y))\n"
        f"{''.join(action.text() for action in actions)})"
    )
    values = f"(= (x) 0) (= (y) {trays})"
    goal = "(:goal (>= (x) 2))"
    return domain, f"(define (problem p) (:domain d) (:init {' '.join(init)} {values}) {goal})"


def nearly_model(seed, edits=None):
    return model_of(*nearly_texts(seed, edits))
