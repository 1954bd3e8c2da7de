"""Seeded tiny timed tasks, as PDDL text.

    domain, problem = random_timed(seed)                        # a mix of features, by the seed
    domain, problem = random_timed(seed, {"overlap", "numbers"})  # just these
    model = timed_model(seed)                                   # the same, read

A task is built around a chain of two or three actions that reaches the goal. Each feature adds its
own conditions, effects or actions, and some noise ties them together, so a task may turn out to
have no plan. `scale` multiplies all times.
"""

import random
from fractions import Fraction

from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model

ATOMS = ["g0", "g1", "g2", "p", "q", "r", "lit", "free", "open", "near", "far", "link", "done"]


class Action:
    def __init__(self, name, duration):
        """`duration` is None for an instant action, else its constraint."""
        self.name, self.duration = name, duration
        self.conditions = {"at start": [], "over all": [], "at end": []}
        self.effects = {"at start": [], "at end": []}

    def needs(self, when, *conditions):
        self.conditions[when] += conditions
        return self

    def does(self, when, *effects):
        self.effects[when] += effects
        return self

    def text(self):
        conditions, effects = (
            " ".join(self._timed(when, part) for when, parts in table.items() for part in parts)
            for table in (self.conditions, self.effects)
        )
        if self.duration is None:
            head = f":action {self.name} :parameters () :precondition"
        else:
            head = f":durative-action {self.name} :parameters () :duration {self.duration}\n"
            head += "  :condition"
        return f" ({head} (and {conditions})\n  :effect (and {effects}))\n"

    def _timed(self, when, part):
        """A pair is a conditional effect."""
        if isinstance(part, tuple):
            return f"(when {self._timed(when, part[0])} {self._timed(when, part[1])})"
        return part if self.duration is None else f"({when} {part})"


class Builder:
    def __init__(self, rng, features, scale):
        self.rng, self.features, self.scale = rng, features, scale
        self.actions, self.init, self.metric = [], [], "(total-time)"
        count = rng.choice([2, 2, 3]) if len(features) < 2 else 2
        self.chain = [self.once(f"a{i}", self.length()) for i in range(count)]
        self.goal = [f"(g{i})" for i in range(count)]
        for i, action in enumerate(self.chain):
            action.does("at end", f"(g{i})")
            if i and rng.random() < 0.6:
                action.needs(rng.choice(list(action.conditions)), f"(g{rng.randrange(i)})")

    def length(self, low=1, high=4):
        whole = self.rng.randint(low, high)
        if "decimals" in self.features:
            return whole + Fraction(self.rng.choice([0, 25, 32, 50, 70]), 100)
        return whole

    def time(self, number):
        return f"{float(number * self.scale):.6f}".rstrip("0").rstrip(".")

    def action(self, name, length=None):
        duration = None if length is None else f"(= ?duration {self.time(length)})"
        self.actions.append(Action(name, duration))
        self.actions[-1].length = length
        return self.actions[-1]

    def once(self, name, length=None):
        """An action that mostly cannot be repeated, which keeps the search small."""
        action = self.action(name, length)
        if self.rng.random() < 0.85:
            self.init.append(f"(new-{name})")
            action.needs("at start", f"(new-{name})").does("at start", f"(not (new-{name}))")
        return action

    def some(self):
        return self.rng.choice(self.chain)

    def moment(self):
        return self.rng.choice(["at start", "at end"])

    def phase(self):
        return self.rng.choice(["at start", "over all", "at end"])

    def at(self, time, fact):
        self.init.append(f"(at {self.time(time)} {fact})")

    def noise(self):
        for atom in self.rng.sample(["(p)", "(q)"], self.rng.randint(0, 2)):
            if self.rng.random() < 0.8:
                self.init.append(atom)
            self.rng.choice(self.actions).needs(self.phase(), atom)
            self.rng.choice(self.actions).does(self.moment(), atom)
            if self.rng.random() < 0.7:
                self.rng.choice(self.actions).does(self.moment(), f"(not {atom})")
        if self.rng.random() < 0.3:
            self.once("other", self.length(2, 7)).does("at end", self.rng.choice(self.goal))

    def overlap(self):
        match = self.once("match", self.length(3, 7))
        match.does("at start", "(lit)").does("at end", "(not (lit))")
        self.some().needs("over all", "(lit)")
        self.some().needs(self.phase(), "(lit)")

    def simultaneous(self):
        """Two actions that must start together, or end together."""
        first, second = self.chain[0], self.once("twin", self.length())
        first.needs("over all", "(near)")
        second.needs("over all", "(far)")
        if self.rng.random() < 0.5:
            first.does("at start", "(far)")
            second.does("at start", "(near)")
        else:
            self.init += "(near)", "(far)"
            first.does("at end", "(not (far))")
            second.does("at end", "(not (near))", "(done)")
            self.goal.append("(done)")

    def instants(self):
        self.once("pass").needs("at start", "(g0)").does("at start", "(link)")
        self.once("relay").needs("at start", "(link)").does("at start", "(r)")
        if self.rng.random() < 0.5:
            self.goal.append("(r)")
        else:
            self.chain[-1].needs(self.phase(), "(r)")

    def tight(self):
        """A window just as long as the action in it: only an invariant can use all of it."""
        inner = self.some()
        window = self.once("window", inner.length)
        window.does("at start", "(open)").does("at end", "(not (open))")
        for when in self.rng.choice([["over all"], ["at start", "at end"], ["at start"]]):
            inner.needs(when, "(open)")
        if self.rng.random() < 0.5:
            inner.needs("over all", "(open)")
        self.once("slow", self.length(5, 8)).does("at end", f"(g{self.chain.index(inner)})")

    def decimals(self):
        if self.rng.random() < 0.4:
            thirds = self.time(self.rng.choice([4, 5, 10]))
            self.some().duration = f"(= ?duration (/ {thirds} 3))"

    def inequalities(self):
        action, low = self.rng.choice([a for a in self.actions if a.length]), self.length(1, 2)
        least = f"(>= ?duration {self.time(low)})"
        most = f"(<= ?duration {self.time(low + self.length())})"
        action.duration = self.rng.choice([least, most, *[f"(and {least} {most})"] * 3])
        if self.rng.random() < 0.5:  # A reason to stretch it.
            other = self.rng.choice([a for a in self.chain if a is not action])
            action.does("at start", "(r)").does("at end", "(not (r))")
            other.needs("over all", "(r)")

    def state_durations(self):
        self.init.append(f"(= (pace) {self.rng.randint(2, 5)})")
        self.some().duration = f"(= ?duration (* (pace) {self.time(1)}))"
        change = self.rng.choice(["(assign (pace) 1)", "(decrease (pace) 1)"])
        self.once("tune", self.length(1, 2)).does(self.moment(), change)

    def duration_effects(self):
        self.init.append("(= (charge) 0)")
        length = self.length(1, 3)
        charger = self.once("plug", length).does("at end", "(increase (charge) ?duration)")
        if "inequalities" in self.features:
            limits = f"(>= ?duration {self.time(1)}) (<= ?duration {self.time(length + 1)})"
            charger.duration = f"(and {limits})"
        self.some().needs(self.moment(), f"(>= (charge) {self.time(self.rng.randint(1, 2))})")

    def literals(self):
        opens, action = self.rng.randint(0, 3), self.some()
        closes = opens + self.rng.choice([action.length, self.length(1, 5)])
        self.at(opens, "(day)")
        self.at(closes, "(not (day))")
        if self.rng.random() < 0.7:
            self.at(closes + self.length(), "(day)")
        action.needs(self.phase(), "(day)")
        if self.rng.random() < 0.2:  # It undoes a goal, perhaps after the last action.
            self.at(self.length(1, 6), f"(not {self.rng.choice(self.goal)})")

    def numbers(self):
        self.init += f"(= (fuel) {self.rng.randint(1, 3)})", "(= (total-cost) 0)"
        self.metric = self.rng.choice([self.metric, "(+ (total-time) (total-cost))"])
        for action in self.chain:
            use = self.rng.randint(1, 2)
            action.needs("at start", f"(>= (fuel) {use})")
            action.does(self.moment(), f"(decrease (fuel) {use})")
            action.does(self.moment(), f"(increase (total-cost) {use})")
        change = self.rng.choice(
            ["(assign (fuel) 4)", "(increase (fuel) 2)", "(scale-up (fuel) 2)"]
        )
        refuel = self.once("refuel", self.rng.choice([None, self.length()]))
        refuel.needs("at start", "(< (fuel) 3)").does("at end", change)

    def compound_invariants(self):
        first, second = self.rng.sample(self.chain, 2)
        if self.rng.random() < 0.5:
            self.init.append("(left)")
            first.needs("over all", "(or (left) (right))")
            second.does(self.moment(), "(not (left))")
            self.once("swap", self.length()).does(self.moment(), "(right)")
        else:
            self.init.append("(= (level) 1)")
            first.needs("over all", self.rng.choice(["(>= (level) 1)", "(= (level) 1)"]))
            second.does(self.moment(), "(decrease (level) 1)")
            pump = self.once("pump", self.length()).needs("at start", "(< (level) 2)")
            pump.does(self.moment(), "(increase (level) 1)")

    def conditional(self):
        first, second = self.rng.sample(self.chain, 2)
        first.does(self.moment(), "(ripe)")
        effect = self.rng.choice(["(picked)", "(not (g0))", "(not (p))"])
        second.does(self.moment(), (self.rng.choice(["(ripe)", "(not (ripe))"]), effect))
        if effect == "(picked)":
            self.goal.append(effect)

    def negative(self):
        first, second = self.rng.sample(self.chain, 2)
        first.does("at start", "(loud)")
        if self.rng.random() < 0.7:
            first.does("at end", "(not (loud))")
        second.needs(self.phase(), "(not (loud))")

    def resources(self):
        self.init.append("(free)")
        for action in self.rng.sample([a for a in self.actions if a.length], 2):
            action.needs("at start", "(free)")
            action.does("at start", "(not (free))").does("at end", "(free)")

    def unsolvable(self):
        """Two actions want the one ticket, or a deadline comes too early."""
        self.init.append("(ticket)")
        if self.rng.random() < 0.5:
            for action in self.chain:
                action.needs("at start", "(ticket)").does("at start", "(not (ticket))")
        else:
            self.chain[0].needs("at end", "(ticket)")
            self.at(self.chain[0].length, "(not (ticket))")

    def texts(self):
        atoms = [*ATOMS, "day", "left", "right", "ripe", "picked", "loud", "ticket"]
        atoms += [f"new-{action.name}" for action in self.actions]
        functions = [fact.split()[1] for fact in self.init if fact.startswith("(= ")]
        domain = (
            "(define (domain random)\n (:requirements :adl :durative-actions :fluents"
            " :duration-inequalities :timed-initial-literals)\n"
            f" (:predicates {' '.join(f'({atom})' for atom in atoms)})\n"
            + (f" (:functions {' '.join(functions)})\n" if functions else "")
            + "".join(action.text() for action in self.actions)
            + ")\n"
        )
        problem = (
            f"(define (problem random) (:domain random)\n (:init {' '.join(self.init)})\n"
            f" (:goal (and {' '.join(self.goal)}))\n (:metric minimize {self.metric}))\n"
        )
        return domain, problem


#: Each is a method of `Builder`. They are applied in this order.
FEATURES = (
    "overlap",
    "simultaneous",
    "instants",
    "tight",
    "decimals",
    "inequalities",
    "state_durations",
    "duration_effects",
    "literals",
    "numbers",
    "compound_invariants",
    "conditional",
    "negative",
    "resources",
    "unsolvable",
)


def random_timed(seed, features=None, scale=1):
    """The texts of a domain and a problem."""
    rng = random.Random(seed)
    if features is None:
        features = rng.sample(FEATURES, rng.choice([1, 2, 2, 3]))
    assert set(features) <= set(FEATURES)
    builder = Builder(rng, set(features), scale)
    for feature in FEATURES:
        if feature in features:
            getattr(builder, feature)()
    builder.noise()
    return builder.texts()


def model_of(domain, problem):
    return read_model(Source("domain", domain.encode()), Source("problem", problem.encode()))


def timed_model(seed, features=None, scale=1):
    return model_of(*random_timed(seed, features, scale))
