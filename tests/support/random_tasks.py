"""Seeded random tasks, small enough for the oracle.

Tokens move along static links between places, which gives many-valued variables. Flags and marks
are plain atoms through which actions get in each other's way. The goal is taken from a state far
from the start, so most tasks are solvable, but not at once; about one in ten is chosen blindly.
"""

import random
from functools import cache

from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from tests.support.oracle import Oracle


@cache
def strips_task(seed):
    return _Pddl(random.Random(f"strips {seed}"), adl=False, derived=False).task()


@cache
def adl_task(seed):
    return _Pddl(random.Random(f"adl {seed}"), adl=True, derived=False).task()


@cache
def derived_task(seed):
    return _Pddl(random.Random(f"derived {seed}"), adl=True, derived=True).task()


@cache
def static_task(seed):
    """ADL whose conditions are mostly about the static links."""
    return _Linked(random.Random(f"static {seed}"), adl=True, derived=False).task()


def _far_state(model, rng):
    """A reachable state among the farthest, with its derived atoms, and the same for the start."""
    oracle = Oracle(model, "graphplan")
    seen, layer, depth = {model.init}, [model.init], 0
    while depth < 6:
        reached = (after for state in layer for _, after in oracle.steps(state))
        new = [state for state in dict.fromkeys(reached) if state not in seen]
        if not new:
            break
        seen.update(new)
        layer, depth = new, depth + 1
        if len(seen) > 150:
            break
    return oracle.extend(rng.choice(layer)), oracle.extend(model.init), depth


def _text(atom, positive=True):
    text = f"({' '.join((atom[0], *atom[1]))})"
    return text if positive else f"(not {text})"


class _Pddl:
    def __init__(self, rng, adl, derived):
        self.rng, self.adl, self.derived = rng, adl, derived
        self.objects = {
            "token": ["t0", "t1"],
            "place": [f"p{i}" for i in range(rng.randint(3, 4))],
        }
        self.flags = [f"f{i}" for i in range(rng.randint(3, 4))]
        self.readable = []  # the derived predicates that a condition may use, with their types

    def task(self):
        rng = self.rng
        for _ in range(10):
            domain, init = self.domain(), self.init()
            far, start, depth = _far_state(read_model(domain, self.problem(init, "(and)")), rng)
            if depth >= 2:
                break
        return domain, self.problem(init, self.goal(far, start))

    def term(self, kind, scope):
        variables = [name for name, other in scope if other == kind]
        if variables and self.rng.random() < 0.8:
            return self.rng.choice(variables)
        return self.rng.choice(self.objects[kind])

    def writable(self, scope):
        if self.rng.random() < 0.3:
            return f"(marked {self.term('token', scope)})"
        return f"({self.rng.choice(self.flags)})"

    def literal(self, scope):
        rng = self.rng
        roll = rng.random()
        if self.readable and rng.random() < 0.35:
            name, *kinds = rng.choice(self.readable)
            atom = _text((name, [self.term(kind, scope) for kind in kinds]))
        elif roll < 0.6:
            atom = self.writable(scope)
        elif roll < 0.9:
            atom = f"(at {self.term('token', scope)} {self.term('place', scope)})"
        else:
            name = rng.choice(["link", "="])
            atom = f"({name} {self.term('place', scope)} {self.term('place', scope)})"
        return atom if rng.random() < 0.6 else f"(not {atom})"

    def variable(self, scope):
        """A new scope and its declaration. Names repeat, so that some hide an outer one."""
        kind = self.rng.choice(["token", "place"])
        name = f"?{kind[0]}{self.rng.choice(['', '1'])}"
        return [*scope, (name, kind)], f"({name} - {kind})"

    def condition(self, scope, depth=2):
        rng = self.rng
        if not self.adl or depth == 0 or rng.random() < 0.45:
            return self.literal(scope)
        kind = rng.choice(["or", "or", "and", "imply", "not", "exists", "forall"])
        if kind in ("exists", "forall"):
            inner, declaration = self.variable(scope)
            return f"({kind} {declaration} {self.condition(inner, depth - 1)})"
        parts = [self.condition(scope, depth - 1) for _ in range(1 if kind == "not" else 2)]
        return f"({kind} {' '.join(parts)})"

    def effect(self, scope, nested=False):
        rng = self.rng
        roll = rng.random()
        if self.adl and not nested and roll < 0.4:
            inner, declaration = self.variable(scope) if roll < 0.15 else (scope, None)
            effect = self.effect(inner, nested=True)
            if roll > 0.04:
                effect = f"(when {self.condition(inner, 1)} {effect})"
            return f"(forall {declaration} {effect})" if declaration else effect
        atom = self.writable(scope)
        kinds = [atom, f"(not {atom})", f"(and (not {atom}) {atom})"]
        return rng.choices(kinds, [5, 3, 1.5])[0]

    def action(self, name, scope, needs, effects, extra):
        rng = self.rng
        needs = needs + [self.condition(scope) for _ in range(rng.randint(*extra))]
        effects = effects + [self.effect(scope) for _ in range(rng.randint(*extra))]
        parameters = " ".join(f"{variable} - {kind}" for variable, kind in scope)
        return (
            f"  (:action {name}\n    :parameters ({parameters})\n"
            f"    :precondition (and {' '.join(needs)})\n    :effect (and {' '.join(effects)}))"
        )

    def rules(self):
        """`reach` is recursive; `calm` negates it; `ping` and `pong` need each other."""
        self.readable = []
        step = "(and (reach ?q) (link ?q ?p) {})".format(self.literal([("?q", "place")]))
        rules = [
            f"(:derived (reach ?p - place) (at {self.term('token', [])} ?p))",
            f"(:derived (reach ?p - place) (exists (?q - place) {step}))",
        ]
        self.readable.append(("reach", "place"))
        calm = (
            f"(and (not (reach {self.term('place', [])})) {self.condition([('?t', 'token')], 1)})"
        )
        rules.append(f"(:derived (calm ?t - token) (or {calm} {self.literal([('?t', 'token')])}))")
        self.readable.append(("calm", "token"))
        rules.append(f"(:derived (ping) (or (pong) {self.condition([], 1)}))")
        rules.append(f"(:derived (pong) (and (ping) {self.literal([])}))")
        self.readable += [("ping",), ("pong",)]
        return [f"  {rule}" for rule in rules]

    def domain(self):
        rng = self.rng
        parts = self.rules() if self.derived else []
        scope = [("?t", "token"), ("?from", "place"), ("?to", "place")]
        moving = ["(at ?t ?from)", "(link ?from ?to)"], ["(not (at ?t ?from))", "(at ?t ?to)"]
        if rng.random() < 0.25:  # a resource that each move wants to itself
            moving[1].extend([f"(not ({self.flags[0]}))", f"({self.flags[0]})"])
        parts.append(self.action("move", scope, *moving, (0, 1)))
        if rng.random() < 0.3:  # sets the variable whatever its value
            goal, *others = rng.sample(self.objects["place"], len(self.objects["place"]))
            effects = [f"(at ?t {goal})", *(f"(not (at ?t {place}))" for place in others)]
            parts.append(
                self.action("recall", scope[:1], [self.literal(scope[:1])], effects, (0, 1))
            )
        if rng.random() < 0.3:  # deletes a value that it does not need
            effects = [f"(not (at ?t {self.term('place', [])}))"]
            parts.append(self.action("drop", scope[:1], [], effects, (1, 1)))
        for i in range(rng.randint(3, 4)):
            own = scope[: rng.random() < 0.4]
            here = [f"(at {self.term('token', own)} {self.term('place', [])})"]
            parts.append(self.action(f"a{i}", own, here[: rng.random() < 0.4], [], (1, 2)))
        predicates = ["(at ?t - token ?p - place)", "(link ?p ?q - place)", "(marked ?t - token)"]
        predicates += [f"({flag})" for flag in self.flags]
        for name, *kinds in self.readable:
            predicates.append(_text((name, [f"?x - {kind}" for kind in kinds])))
        needs = ":adl" if self.adl else ":strips :typing :negative-preconditions :equality"
        constants = " ".join(f"{' '.join(names)} - {kind}" for kind, names in self.objects.items())
        lines = [
            "(define (domain random)",
            f"  (:requirements {needs}{' :derived-predicates' * self.derived})",
            "  (:types token place)",
            f"  (:constants {constants})",
            f"  (:predicates {' '.join(predicates)})",
            *parts,
        ]
        return Source("domain.pddl", ("\n".join(lines) + ")\n").encode())

    def init(self):
        rng, places = self.rng, self.objects["place"]
        links = list(zip(places, places[1:]))
        links += [(p, q) for p in places for q in places if rng.random() < 0.15]
        atoms = [f"(link {p} {q})" for p, q in dict.fromkeys(links)]
        atoms += [f"(at {token} {rng.choice(places[:2])})" for token in self.objects["token"]]
        atoms += [f"(marked {token})" for token in self.objects["token"] if rng.random() < 0.3]
        return atoms + [f"({flag})" for flag in self.flags if rng.random() < 0.4]

    def goal(self, far, start):
        rng = self.rng
        if rng.random() < 0.1:
            return f"(and {' '.join(self.condition([]) for _ in range(rng.randint(0, 4)))})"
        goals = [_text(atom) for atom in sorted(far - start)]
        goals += [_text(atom, False) for atom in sorted(start - far) if rng.random() < 0.5]
        goals += [_text(x) for x in sorted(start & far) if x[0] != "link" and rng.random() < 0.4]
        rng.shuffle(goals)
        roll = rng.random()
        if self.adl and goals and roll < 0.5:
            other = f"(and {self.condition([])} {self.literal([])} {self.literal([])})"
            inner, declaration = self.variable([])
            if roll < 0.15:
                return f"(or (and {' '.join(goals)}) {other})"
            if roll < 0.3:
                goals[0] = f"(imply (not {goals[0]}) {other})"
            else:
                quantifier = rng.choice(["exists", "forall"])
                goals[0] = f"({quantifier} {declaration} (or {goals[0]} {self.literal(inner)}))"
        return f"(and {' '.join(goals)})"

    def problem(self, init, goal):
        head = "(define (problem random-1)\n  (:domain random)"
        text = f"{head}\n  (:init {' '.join(init)})\n  (:goal {goal}))\n"
        return Source("problem.pddl", text.encode())


class _Linked(_Pddl):
    def link(self, scope):
        return f"(link {self.term('place', scope)} {self.term('place', scope)})"

    def condition(self, scope, depth=2):
        rng = self.rng
        inner, declaration = self.variable(scope)
        kinds = [
            f"(exists {declaration} (and {self.link(inner)} {self.literal(inner)}))",
            f"(forall {declaration} (imply {self.link(inner)} {self.literal(inner)}))",
            f"(forall {declaration} (or {self.link(inner)} {self.literal(inner)}))",
            f"(exists {declaration} (exists (?p2 - place) (link {self.term('place', inner)} ?p2)))",
            f"(or {self.link(scope)} (and {self.link(scope)} {self.literal(scope)}))",
            f"(and {self.link(scope)} {self.literal(scope)})",
        ]
        return rng.choice(kinds) if rng.random() < 0.6 else self.literal(scope)


@cache
def sas_task(seed):
    """Seeds that are 0 mod 3 are plain; 1 adds conditional effects; 2 adds axioms as well."""
    rng = random.Random(f"sas {seed}")
    for _ in range(10):
        sizes = [rng.randint(2, 4) for _ in range(rng.randint(4, 5))]
        init = [rng.randrange(size) for size in sizes]
        write = _sas_writer(rng, sizes, init, conditional=seed % 3 > 0, axioms=seed % 3 == 2)
        model = read_model(None, write([]))
        far, _, depth = _far_state(model, rng)
        if depth >= 2:
            break
    blind = rng.random() < 0.1
    goal = [
        (v, x)
        for v, values in enumerate(model.variables)
        for x, name in enumerate(values)
        if (x == 0 if blind else (name, ()) in far) and (x != init[v] or rng.random() < 0.5)
    ]
    if seed % 3 == 2:
        goal.append((len(sizes), int((f"v{len(sizes)} 1", ()) in far)))
    return write(goal)


def _sas_writer(rng, sizes, init, conditional, axioms):
    """A function from a goal to the task's file."""
    basic = len(sizes)
    # Two derived variables in layer 0, and one in layer 1 whose default value is the second.
    sizes, init = sizes + [2, 2, 2] * axioms, init + [0, 0, 1] * axioms
    layers = [-1] * basic + [0, 0, 1] * axioms

    def facts(variables, count):
        return [(v, rng.randrange(sizes[v])) for v in rng.sample(variables, count)]

    def listed(pairs):
        return [len(pairs), *(f"{v} {x}" for v, x in pairs)]

    operators = []
    for i in range(rng.randint(12, 16)):
        changed = rng.sample(range(basic), rng.choice([1, 1, 1, 2]))
        others = [v for v in range(len(sizes)) if v not in changed]
        effects = []
        for v in changed:
            before = rng.randrange(sizes[v]) if rng.random() < 0.7 else -1
            guarded = conditional and rng.random() < 0.4
            for _ in range(rng.randint(1, 2) if guarded else 1):
                after = rng.choice([x for x in range(sizes[v]) if x != before])
                conditions = facts(range(len(sizes)), rng.randint(1, 2) * guarded)
                effects.append(" ".join(map(str, [*listed(conditions), v, before, after])))
        name = f"op{rng.randrange(i + 1) if rng.random() < 0.15 else i} x"
        prevail = listed(facts(others, rng.randint(0, 1)))
        operators.append(
            ["begin_operator", name, *prevail, len(effects), *effects, 1, "end_operator"]
        )
    rules = []
    for v in [*range(basic, len(sizes))] * 2:
        conditions = facts(range(basic + 2 if layers[v] else basic), rng.randint(1, 2))
        if not layers[v] and rng.random() < 0.4:
            conditions.append((2 * basic + 1 - v, 1))
        rules.append(
            ["begin_rule", *listed(conditions), f"{v} {init[v]} {1 - init[v]}", "end_rule"]
        )

    def write(goal):
        lines = ["begin_version", 3, "end_version", "begin_metric", 0, "end_metric", len(sizes)]
        for v, size in enumerate(sizes):
            values = [f"Atom v{v}({x})" for x in range(size)]
            lines += ["begin_variable", f"var{v}", layers[v], size, *values, "end_variable"]
        lines += [0, "begin_state", *init, "end_state", "begin_goal", *listed(goal), "end_goal"]
        for blocks in (operators, rules):
            lines += [len(blocks), *(line for block in blocks for line in block)]
        return Source("task.sas", "".join(f"{line}\n" for line in lines).encode())

    return write
