"""Random programs, against trying each binding of each rule until nothing changes."""

import os
from itertools import product
from random import Random

from portfolio.trusted.ground.datalog import Program

SEEDS = range(5 * int(os.environ.get("PORTFOLIO_SEEDS", "40")))
OBJECTS, VARIABLES = "abc", ("?a", "?b", "?c", "?d")
FIXED = {"type": 1, "kind": 1, "link": 2, "wall": 2}
GROWING = {"flag": 0, "mark": 1, "pair": 2, "triple": 3}
ARITY = FIXED | GROWING


def random_program(rng):
    """As in grounding, a rule's head is its own, and feeds a predicate that other rules read."""

    def atom(predicates, terms):
        predicate = rng.choice([*predicates])
        return predicate, tuple(rng.choices([*terms, *terms, "a"], k=ARITY[predicate]))

    facts = {}
    for predicate, arity in ARITY.items():
        share = 0.7 if predicate in FIXED else 0.3
        facts[predicate] = {row for row in product(OBJECTS, repeat=arity) if rng.random() < share}
    rules = []
    for number in range(4):
        body = [atom(ARITY, VARIABLES) for _ in range(rng.randint(1, 6))]
        used = sorted({term for _, terms in body for term in terms} - {"a"})
        head = f"rule{number}", tuple(name for name in used if rng.random() < 0.8)
        rules.append((head, body, [atom(FIXED, head[1]) for _ in range(rng.randint(0, 1))]))
        rules.append((atom(GROWING, head[1]), [head], []))
    return facts, rules


def least_model(facts, rules):
    true, size = {(predicate, row) for predicate in facts for row in facts[predicate]}, -1
    while size < len(true):
        size = len(true)
        for values in product(OBJECTS, repeat=len(VARIABLES)):
            value = dict(zip(VARIABLES, values)).get

            def ground(atom, value=value):
                return atom[0], tuple(map(value, atom[1], atom[1]))

            for head, body, absent in rules:
                if true.issuperset(map(ground, body)) and true.isdisjoint(map(ground, absent)):
                    true.add(ground(head))
    return true


def test_a_program_gives_its_least_model():
    fired = 0
    for seed in SEEDS:
        facts, rules = random_program(Random(seed))
        program = Program(facts, GROWING, {})
        for rule in rules:
            program.add_rule(*rule)
        program.run()
        heads = {head[0] for head, _, _ in rules}
        found = {(name, row) for name in heads.union(facts) for row in program.rows[name]}
        assert found == least_model(facts, rules), seed
        fired += sum(bool(program.rows[name]) for name in heads.difference(facts))
    assert len(SEEDS) < fired < 3 * len(SEEDS)


def test_a_rule_that_lacks_an_atom_joins_nothing():
    links = set(product(OBJECTS, repeat=2))
    program = Program({"link": links, "flag": ()}, {"flag"}, {})
    path = [("link", pair) for pair in zip(VARIABLES, VARIABLES[1:])]
    program.add_rule(("path", VARIABLES), [*path, ("flag", ())])
    program.run()
    assert [name for name, rows in program.rows.items() if rows] == ["link"]
