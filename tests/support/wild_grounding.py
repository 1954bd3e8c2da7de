"""Seeded tasks that use every construct at once, to try the grounder and its check.

Nothing searches them, so they need be neither solvable nor small.
"""

from random import Random

from tests.support.random_timed import model_of

_DECLARATIONS = """(:types thing - object tool - thing) (:constants c - tool)
(:predicates (p) (q ?x - thing) (r ?x ?y - thing) (never ?x - thing) (link ?x ?y - thing)
  (d ?x - thing) (e ?x - thing))
(:functions (f) (g ?x - thing) (size ?x - thing))"""


def wild_model(seed, timed, numeric):
    return model_of(*_Writer(Random(seed), timed, numeric).texts())


class _Writer:
    def __init__(self, rng, timed, numeric):
        self.rng, self.timed, self.numeric = rng, timed, numeric
        self.has_duration = False

    def atom(self, scope, names):
        name = self.rng.choice(names)
        arity = {"p": 0, "r": 2, "link": 2, "=": 2}.get(name, 1)
        return f"({' '.join([name, *self.rng.choices(['c', *scope, *scope], k=arity)])})"

    def term(self, scope, depth=1):
        if depth and self.rng.random() < 0.25:
            operands = " ".join(self.term(scope, depth - 1) for _ in range(2))
            return f"({self.rng.choice('+-*/' if self.timed else '+-')} {operands})"
        leaves = ["0", "1", "2", "(f)", self.atom(scope, ["g"]), self.atom(scope, ["size"])]
        return self.rng.choice([*leaves, "?duration"] if self.has_duration else leaves)

    def formula(self, scope, depth=2, derived=("d", "e")):
        choice = self.rng.random()
        if depth and choice < 0.3:
            parts = " ".join(self.formula(scope, depth - 1, derived) for _ in range(2))
            return f"({self.rng.choice(['and', 'or', 'or', 'imply'])} {parts})"
        if depth and choice < 0.4:
            name, kind = f"?v{len(scope)}", self.rng.choice(["thing", "tool"])
            body = self.formula([*scope, name], depth - 1, derived)
            return f"({self.rng.choice(['forall', 'exists'])} ({name} - {kind}) {body})"
        if self.numeric and choice > 0.8:
            atom = f"({self.rng.choice(['<', '<=', '='])} {self.term(scope)} {self.term(scope)})"
        else:
            atom = self.atom(scope, ["p", "q", "q", "r", "never", "link", "=", *derived])
        return atom if self.rng.random() < 0.65 else f"(not {atom})"

    def effect(self, scope, time=""):
        if self.rng.random() < 0.15:
            name = f"?v{len(scope)}"
            return f"(forall ({name} - thing) {self.effect([*scope, name], time)})"
        if self.numeric and self.rng.random() < 0.3:
            operator = self.rng.choice(["increase", "decrease", "assign"])
            target = self.rng.choice(["(f)", self.atom(scope, ["g"])])
            effect = f"({operator} {target} {self.term(scope) if self.timed else 1})"
        elif self.rng.random() < 0.6:
            effect = self.atom(scope, ["p", "q", "r"])
        else:
            effect = f"(not {self.atom(scope, ['p', 'q', 'r', 'never'])})"
        condition = self.formula(scope, 1)
        if time:
            effect = f"({time} {effect})"
            condition = f"({self.rng.choice(['at start', time])} {condition})"
        return f"(when {condition} {effect})" if self.rng.random() < 0.35 else effect

    def action(self, name):
        rng, scope = self.rng, ["?a", "?b"][: self.rng.randint(0, 2)]
        parameters = " ".join(f"{x} - {rng.choice(['thing', 'thing', 'tool'])}" for x in scope)
        head = f"{name} :parameters ({parameters})"
        if not self.timed or (name != "a0" and rng.random() < 0.25):
            needs = " ".join(self.formula(scope) for _ in range(rng.randint(0, 2)))
            does = " ".join(self.effect(scope) for _ in range(rng.randint(1, 4)))
            return f"(:action {head} :precondition (and {needs}) :effect (and {does}))"
        limits = " ".join(
            f"({rng.choice(['=', '<=', '>='])} ?duration "
            f"{self.term(scope) if self.numeric else rng.randint(0, 2)})"
            for _ in range(rng.choice([1, 1, 2]))
        )
        self.has_duration = True
        times = [time for time in ("at start", "over all", "at end") if rng.random() < 0.5]
        needs = " ".join(f"({time} {self.formula(scope)})" for time in times)
        times = rng.choices(["at start", "at end"], k=rng.randint(1, 4))
        does = " ".join(self.effect(scope, time) for time in times)
        self.has_duration = False
        parts = f":duration (and {limits}) :condition (and {needs}) :effect (and {does})"
        return f"(:durative-action {head} {parts})"

    def texts(self):
        rng = self.rng
        body = self.formula(["?x"], derived=())
        if not self.timed:
            body = f"(or {body} (exists (?y - thing) (and (r ?x ?y) (d ?y))))"
        rules = f"(:derived (d ?x - thing) {body})"
        rules += f"(:derived (e ?x - thing) {self.formula(['?x'], derived=('d',))})"
        actions = "".join(self.action(f"a{number}") for number in range(rng.randint(1, 4)))
        objects = ["m", "n"]
        init = [self.atom(objects, ["p", "q", "r", "link", "link"]) for _ in range(6)]
        fluents = ["(f)", *(f"({name} {x})" for name in ("g", "size") for x in "cmn")]
        init += [f"(= {fluent} {rng.randint(0, 2)})" for fluent in fluents if rng.random() < 0.8]
        for time in rng.sample(range(1, 5), rng.randint(0, 2)) if self.timed else ():
            atom = self.atom(objects, ["p", "q", "r"])
            init.append(f"(at {time} {rng.choice([atom, f'(not {atom})'])})")
        return (
            f"(define (domain d) {_DECLARATIONS} {rules} {actions})",
            "(define (problem p) (:domain d) (:objects m - thing n - tool)"
            f" (:init {' '.join(init)}) (:goal {self.formula([])}))",
        )
