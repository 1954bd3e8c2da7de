"""Small tasks for the encodings, and a way to hold an encoding to a known makespan."""

import random
import re
from functools import cache
from itertools import permutations

from pysat.solvers import Solver

from portfolio.encodings import ENCODINGS
from portfolio.study.formula import analysed
from portfolio.trusted.plans.validator import validate
from portfolio.trusted.read.model import Source
from tests.support.oracle import makespan

PAPER_ENCODINGS = [name for name in ENCODINGS if name != "tuned"]
UNSOLVABLE_UP_TO = 4


def encode(analysis, name, **changes):
    entry = ENCODINGS[name]
    return entry.load()(analysis, entry.defaults | changes)


def check(encoding, known, name="glucose42"):
    """All shorter horizons are refuted, and `known` and the next give plans that are valid.

    Layers come before goals, so that this also shows that later layers do not disturb a goal.
    """
    analysis, last = encoding.analysis, UNSOLVABLE_UP_TO if known is None else known + 1
    top = encoding.variables(last)
    with Solver(name=name) as solver:
        solver.add_clause([top + 1])
        for time in range(last + 1):
            for placed in encoding.layer(time):
                clauses = list(placed.clauses())
                assert all(0 < abs(x) <= encoding.variables(time) for c in clauses for x in c)
                solver.append_formula(clauses)
        for horizon in range(last + 1):
            answer = solver.solve(encoding.goal(horizon))
            assert answer == (known is not None and horizon >= known), f"horizon {horizon}"
            if answer:
                steps = encoding.decode(solver.get_model(), horizon)
                names = [[analysis.task.actions[a].name for a in step] for step in steps]
                assert len(names) == horizon
                validate(analysis.model, names, analysis.task.semantics)


@cache
def solved(sources, semantics):
    """A task's analysis, and its makespan by brute force."""
    analysis = analysed(*sources, semantics)
    return analysis, makespan(analysis.model, semantics)


def ground_task(actions, init, goal):
    """PDDL without parameters. An action is a precondition and an effect, such as "p -q r|s"."""

    def literals(text):
        return " ".join(map(literal, text.split()))

    def literal(word):
        if "|" in word:
            return f"(or {literals(word.replace('|', ' '))})"
        return f"(not ({word[1:]}))" if word[0] == "-" else f"({word})"

    texts = [init, goal, *(text for pair in actions.values() for text in pair)]
    atoms = sorted({word for text in texts for word in re.findall(r"\w+", text)})
    schemas = [
        f"(:action {name} :precondition (and {literals(pre)}) :effect (and {literals(effect)}))"
        for name, (pre, effect) in actions.items()
    ]
    domain = f"(define (domain d) (:predicates {literals(' '.join(atoms))}) {' '.join(schemas)})"
    problem = f"(:domain d) (:init {literals(init)}) (:goal (and {literals(goal)}))"
    return Source("d", domain.encode()), Source("p", f"(define (problem p) {problem})".encode())


def worked_example():
    """The task of the paper's section 3."""
    actions = {
        "a1": ("xf yd", "-xf xg -yd ye"),
        "a2": ("xf ye", "-xf xg -ye yd"),
        "a3": ("xg ye", "-xg xh -ye yd"),
    }
    return ground_task(actions, "xf yd", "xh yd")


@cache
def overlapping_task(seed, disjunctive=False):
    """Families of actions that share some transitions and differ in one, as section 6.2 needs.

    Besides plain transitions there are locks, overwrites, and the uses of a value that are none.
    """
    rng = random.Random(f"overlapping {seed}")
    variables = [[f"x{x}v{v}" for v in range(rng.randint(2, 4))] for x in range(4)]

    def use(values):
        old, new = rng.sample(values, 2)
        overwrite = " ".join(f"-{value}" for value in values if value != new)
        kinds = {
            (old, f"-{old} {new}"): 12,
            (values[0], f"-{values[0]} {values[1]}"): 4,
            (old, ""): 4,
            ("", f"{overwrite} {new}"): 2,
            (old, f"-{old} {old}"): 1.5,
            ("", f"{overwrite} -{new} {new}"): 0.5,
            (f"{old} -{new}", f"-{new}"): 0.5,
            (old, f"-{old}"): 0.5,
            ("", f"{overwrite} -{new}"): 0.3,
            (f"-{old}", ""): 0.3,
            ("", f"-{old}"): 0.3,
        }
        return rng.choices(list(kinds), list(kinds.values()))[0]

    def either():
        atoms = rng.sample([value for values in variables for value in values], 2)
        return "|".join(rng.choice(["", "", "-"]) + atom for atom in atoms)

    def holds(word):
        return any((x.lstrip("-") in state) != (x[0] == "-") for x in word.split("|"))

    actions = {}
    for _ in range(rng.randint(5, 7)):
        first, second, *others = rng.sample(variables, len(variables))
        shared = [use(first), use(second)][: rng.choice([1, 1, 2])]
        mixed = rng.random() < 0.3
        for _ in range(rng.randint(1, 4)):
            own = [use(rng.choice(others) if mixed else others[0])][: rng.random() < 0.85]
            if disjunctive and rng.random() < 0.6:
                own.append((either(), ""))
            actions[f"a{len(actions)}"] = tuple(map(" ".join, zip(*shared, *own)))
    for values in variables:  # actions that differ only in how they change this variable
        if len(values) > 2 and rng.random() < 0.7:
            first = rng.choice([other for other in variables if other is not values])
            shared = use(first), use(first)
            for old, new in rng.sample(list(permutations(values, 2)), 3):
                for common in shared[: rng.choice([1, 2, 2])]:
                    actions[f"a{len(actions)}"] = f"{common[0]} {old}", f"{common[1]} -{old} {new}"
    state = {values[0] for values in variables}
    init = " ".join(sorted(state))
    for _ in range(60):  # a random walk, so that the goal can be reached
        pre, effect = map(str.split, rng.choice(list(actions.values())))
        if all(map(holds, pre)):
            state = state - {x[1:] for x in effect} | {x for x in effect if x[0] != "-"}
    goal = sorted(state) + [either()] * (disjunctive and rng.random() < 0.3)
    return ground_task(actions, init, " ".join(goal))
