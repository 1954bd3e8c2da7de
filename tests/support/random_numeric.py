"""Small seeded tasks with numbers, as PDDL text."""

from random import Random

from portfolio.trusted.ground.numeric import ranges
from portfolio.trusted.read.reader import read_model
from tests.support.numeric_oracle import NumericOracle
from tests.support.searches import task

OBJECTS = "a", "b"


def numeric_task(seed):
    """Odd seeds only add constants. Even ones also have scaling, products and quotients."""
    writer = _Writer(Random(seed), wild=seed % 2 == 0)
    domain, init = writer.domain(), writer.init()
    oracle = NumericOracle(read_model(*task(domain, "", init, writer.reading())), "sequential")
    return task(domain, "", init, writer.goal(oracle))


def patchy_task(seed):
    """Many fluents lack a value, and many comparisons stand where they may not matter."""
    writer = _PatchyWriter(Random(seed), wild=seed % 2 == 0)
    return task(writer.domain(), "", writer.init(), writer.condition())


def small_task(actions, init, goal):
    """Over (x) and (y). Each action is a precondition and an effect."""
    domain = "(:predicates (p)) (:functions (x) (y))" + "".join(
        f"(:action a{number} :precondition (and {needs}) :effect (and {effect}))"
        for number, (needs, effect) in enumerate(actions)
    )
    return task(domain, "", init, goal)


def narrow(monkeypatch, factor):
    """Give fluents little room, which keeps circuits small and lets values leave their ranges."""
    for name in "STEADY", "STEEP", "FINEST", "FINE", "_PARTS":
        monkeypatch.setattr(ranges, name, factor)


class _Writer:
    valued = 0.93  # the share of fluents that have a value at first

    def __init__(self, rng, wild):
        self.rng, self.wild = rng, wild
        self.fluents = ["(x)", "(y)", "(f a)", "(f b)"]
        self.numbers = rng.choice([[0, 1, 1, 2, 3], [0, 1, 2, -1, 5], [0.5, 1, 0.1, -2, 3]])
        self.terms = OBJECTS

    def number(self):
        return str(self.rng.choice(self.numbers))

    def fluent(self):
        return self.rng.choice(["(x)", "(x)", "(y)", f"(f {self.rng.choice(self.terms)})"])

    def atom(self):
        return self.rng.choice(["(p)", "(q)", f"(at {self.rng.choice(self.terms)})"])

    def literal(self):
        return self.rng.choice(["{}", "{}", "(not {})"]).format(self.atom())

    def expression(self, depth=1):
        roll = self.rng.random()
        if roll < 0.3 and depth:
            symbol = self.rng.choice("+-*/" if self.wild else "+-")
            return f"({symbol} {self.expression(depth - 1)} {self.expression(depth - 1)})"
        if roll < 0.4:
            return f"(k {self.rng.choice(self.terms)})"
        return self.fluent() if roll < 0.75 else self.number()

    def comparison(self):
        plain = self.rng.random() < 0.7
        sides = (self.fluent(), self.number()) if plain else (self.expression(), self.expression())
        if sides[0][0] != "(":
            sides = self.fluent(), sides[0]
        text = f"({self.rng.choice(['<', '<=', '=', '>=', '>'])} {' '.join(sides)})"
        return f"(not {text})" if self.rng.random() < 0.15 else text

    def condition(self):
        roll = self.rng.random()
        if roll < 0.15:
            return f"(or {self.condition()} {self.condition()})"
        derived = self.rng.choice(["(lit)", "(not (lit))"])
        return self.comparison() if roll < 0.55 else derived if roll < 0.62 else self.literal()

    def update(self):
        kinds = (
            ["increase"] * 4
            + ["decrease"] * 2
            + ["assign"]
            + ["scale-up", "scale-down"] * self.wild
        )
        amount = self.expression() if self.wild and self.rng.random() < 0.4 else self.number()
        return f"({self.rng.choice(kinds)} {self.fluent()} {amount})"

    def effect(self):
        roll, plain = self.rng.random(), self.rng.choice([self.update, self.update, self.literal])
        if roll < 0.05:
            return f"(forall (?v) (increase {self.rng.choice(['(x)', '(f ?v)'])} (k ?v)))"
        return f"(when {self.condition()} {plain()})" if roll < 0.25 else plain()

    def action(self, number):
        rng = self.rng
        parameters = rng.choice(["", "", "?o"])
        self.terms = (parameters,) if parameters else OBJECTS
        needs = [self.condition() for _ in range(rng.choice([0, 1, 1, 2]))]
        effects = [self.effect() for _ in range(rng.randint(1, 3))]
        if rng.random() < 0.4:  # It uses something up, and may be the rival of others.
            needs.append(spent := self.atom())
            effects += [f"(not {spent})", rng.choice(["", self.atom()])]
        return f"""(:action act{number} :parameters ({parameters})
            :precondition (and {" ".join(needs)}) :effect (and {" ".join(effects)}))"""

    def domain(self):
        actions = "\n".join(self.action(number) for number in range(self.rng.randint(2, 5)))
        self.terms = OBJECTS
        body = self.rng.choice([self.atom, self.comparison])()
        return f"""(:constants a b) (:predicates (p) (q) (at ?o) (lit))
            (:functions (x) (y) (f ?o) (k ?o)) (:derived (lit) (or (at b) {body})) {actions}"""

    def init(self):
        fluents = [*self.fluents, "(k a)", "(k b)"]
        values = [f"(= {x} {self.number()})" for x in fluents if self.rng.random() < self.valued]
        atoms = [x for x in ("(p)", "(q)", "(at a)", "(at b)") if self.rng.random() < 0.6]
        return " ".join(values + atoms)

    def reading(self):
        """A goal that keeps every function in the state."""
        return " ".join(f"(> {fluent} 0)" for fluent in self.fluents)

    def goal(self, oracle):
        """Mostly what a random walk has changed, and at times something that may never hold."""
        state = oracle.start
        for _ in range(self.rng.randint(2, 6)):
            if moves := list(oracle.moves(state)):
                state = oracle.after([self.rng.choice(moves)], state)
        first, parts = dict(oracle.start[1]), []
        for fluent, now in sorted(state[1] - oracle.start[1]):
            relation = self.rng.choice(["=", ">=" if now > first.get(fluent, 0) else "<="])
            number = f"(/ {now.numerator} {now.denominator})"
            parts.append(f"({relation} ({' '.join([fluent[0], *fluent[1]])}) {number})")
        parts += [
            f"({' '.join([name, *terms])})" for name, terms in sorted(state[0] - oracle.start[0])
        ]
        return " ".join(parts + [self.condition()] * (self.rng.random() < 0.3 or not parts))


class _PatchyWriter(_Writer):
    valued = 0.6

    def condition(self):
        roll = self.rng.random()
        if roll < 0.3:
            connective = self.rng.choice(["or", "imply", "and"])
            return f"({connective} {self.condition()} {self.condition()})"
        if roll < 0.4:
            quantifier = self.rng.choice(["exists", "forall"])
            return f"({quantifier} (?w) (imply (at ?w) (>= (f ?w) {self.number()})))"
        return super().condition()

    def effect(self):
        roll = self.rng.random()
        if roll < 0.15:
            price = f"(k {self.rng.choice(self.terms)})"
            return f"(when {self.condition()} (increase (total-cost) {price}))"
        if roll < 0.35:
            return f"(assign {self.fluent()} {self.number()})"
        return super().effect()
