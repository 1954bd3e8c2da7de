"""Seeded timed tasks in which a few actions use a few variables in every way at once.

They have no story, unlike those of `random_timed`, so they hit the corners of the rule more often.
"""

import random

from tests.support.random_timed import Action, model_of

ATOMS = ["(p)", "(q)", "(r)"]


def tangled_model(seed):
    rng = random.Random(seed)
    numeric, compound, conditional = (rng.random() < 0.35 for _ in range(3))
    atoms = ATOMS[: rng.choice([1, 2, 3, 3])]

    def literal(true=0.65):
        atom = rng.choice(atoms)
        return atom if rng.random() < true else f"(not {atom})"

    def condition():
        if numeric and rng.random() < 0.4:
            return f"({rng.choice(['>=', '<=', '=', '<'])} (x) {rng.randint(0, 2)})"
        return f"(or {literal()} {literal()})" if compound and rng.random() < 0.5 else literal()

    def effect():
        plain = literal(0.55)
        if numeric and rng.random() < 0.4:
            plain = f"({rng.choice(['increase', 'decrease', 'assign'])} (x) 1)"
        return (condition(), plain) if conditional and rng.random() < 0.3 else plain

    def duration():
        low = rng.choice([1, 1, 2, 2, 3])
        others = [None, f"(and (>= ?duration {low}) (<= ?duration 3))", f"(<= ?duration {low})"]
        others += [f"(>= ?duration {low})", *["(= ?duration (+ (x) 1))"] * numeric]
        return rng.choice(others) if rng.random() < 0.35 else f"(= ?duration {low})"

    actions = [Action(f"a{n}", duration()) for n in range(rng.choice([2, 3, 3, 4]))]
    init = [atom for atom in atoms if rng.random() < 0.5] + ["(= (x) 1)"]
    for n, action in enumerate(actions):
        action.does(rng.choice(["at start", "at end"]), f"(g{n})")
        if numeric or rng.random() < 0.5:  # Once only, or there might be no end to the states.
            init.append(f"(new{n})")
            action.needs("at start", f"(new{n})").does("at start", f"(not (new{n}))")
        for when, chance in (("at start", 0.3), ("over all", 0.6), ("at end", 0.25)):
            if rng.random() < chance:
                action.needs(when, condition())
        for when in ("at start", "at end"):
            action.does(when, *(effect() for _ in range(rng.choice([0, 1, 1, 2]))))
    init += [
        f"(at {time} {literal(0.5)})" for time in rng.sample(range(1, 6), rng.choice([0, 0, 1, 2]))
    ]
    goal = [f"(g{n})" for n in range(len(actions)) if n < 2 or rng.random() < 0.6]
    goal += [condition() for _ in range(rng.randint(0, 1))]
    predicates = " ".join([*ATOMS, *(f"(g{n}) (new{n})" for n in range(len(actions)))])
    domain = f"(define (domain d) (:predicates {predicates}) (:functions (x))\n"
    return model_of(
        domain + "".join(action.text() for action in actions) + ")",
        f"(define (problem p) (:domain d) (:init {' '.join(init)}) (:goal (and {' '.join(goal)})))",
    )
