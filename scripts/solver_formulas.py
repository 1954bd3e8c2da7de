"""Seeded formulas for testing a solver. Each comes in parts: new clauses, then assumptions."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product
from math import prod
from random import Random

from portfolio import Source
from portfolio.encodings import ENCODINGS
from portfolio.study.formula import analysed, build, settings_for
from portfolio.trusted.task import SEMANTICS

Clause = Sequence[int]
Parts = Iterator[tuple[list[Clause], list[int]]]

#: By a clause's width: the clauses a variable at which half of large random formulas are
#: satisfiable, and the most variables with which they are still quick.
THRESHOLDS = {2: (1.0, 400), 3: (4.27, 170), 4: (9.93, 55), 5: (21.1, 32)}

_STORE = b"""(define (domain store) (:requirements :typing) (:types crate cart bay)
  (:predicates (at ?c - cart ?b - bay) (in ?x - crate ?b - bay) (on ?x - crate ?c - cart)
    (empty ?c - cart) (aisle ?a ?b - bay))
  (:action roll :parameters (?c - cart ?a ?b - bay) :precondition (and (at ?c ?a) (aisle ?a ?b))
    :effect (and (at ?c ?b) (not (at ?c ?a))))
  (:action lift :parameters (?x - crate ?c - cart ?b - bay)
    :precondition (and (at ?c ?b) (in ?x ?b) (empty ?c))
    :effect (and (on ?x ?c) (not (in ?x ?b)) (not (empty ?c))))
  (:action drop :parameters (?x - crate ?c - cart ?b - bay)
    :precondition (and (at ?c ?b) (on ?x ?c))
    :effect (and (in ?x ?b) (empty ?c) (not (on ?x ?c)))))
"""


def _size(rng: Random, least: int, most: int) -> int:
    """Mostly small, to be quick. The large ones make a solver restart and forget clauses."""
    return least + int((most + 1 - least) * rng.random() ** 3)


def _literals(rng: Random, variables: int, count: int) -> list[int]:
    return [v * rng.choice((1, -1)) for v in rng.sample(range(1, variables + 1), count)]


def _in_parts(rng: Random, clauses: list[Clause]) -> Parts:
    """Most of the clauses at first. The last call assumes nothing."""
    rng.shuffle(clauses)
    top = max(max(map(abs, clause)) for clause in clauses)
    ends = sorted(rng.randint(len(clauses) * 4 // 5, len(clauses)) for _ in range(rng.randrange(5)))
    for start, end in zip([0, *ends], [*ends, len(clauses)]):
        # An assumption may repeat or contradict another, or name a variable that no clause has.
        assumed = [rng.choice((1, -1)) * rng.randint(1, top + 1) for _ in range(rng.randrange(7))]
        yield clauses[start:end], assumed
    yield [], []


def uniform(rng: Random) -> Parts:
    """Random k-SAT near the threshold."""
    width = rng.choice((2, 3, 3, 3, 3, 4, 5))
    ratio, most = THRESHOLDS[width]
    variables = _size(rng, 15, most)
    count = round(variables * ratio * rng.uniform(0.95, 1.08))
    return _in_parts(rng, [_literals(rng, variables, width) for _ in range(count)])


def mixed(rng: Random) -> Parts:
    """Clauses of many widths, with repeated and opposite literals."""
    variables = rng.randint(3, 120)
    pool = [sign * v for v in range(1, variables + 1) for sign in (1, -1)]
    widths = rng.choices((1, 2, 3, 4, 9), (1, 15, 70, 20, 5), k=variables * rng.randint(3, 4))
    return _in_parts(rng, [rng.choices(pool, k=width) for width in widths])


def colouring(rng: Random) -> Parts:
    """Of a random graph, or of a complete one: the pigeonhole formula."""
    if rng.random() < 0.3:
        colours = rng.randint(2, 7)
        nodes = colours + rng.randrange(2)
        edges = list(combinations(range(nodes), 2))
    else:
        colours, density = rng.choice(((3, 2.3), (4, 4.2)))
        nodes = rng.randint(12, 60)
        edges = rng.sample(list(combinations(range(nodes), 2)), round(nodes * density))
    own = [range(1 + node * colours, 1 + (node + 1) * colours) for node in range(nodes)]
    apart = [(-x, -y) for a, b in edges for x, y in zip(own[a], own[b])]
    return _in_parts(rng, [*map(list, own), *apart])


def parity(rng: Random) -> Parts:
    """Random equations modulo 2, about as many as variables."""
    variables = rng.randint(8, 50)
    clauses: list[Clause] = []
    for _ in range(round(variables * rng.uniform(0.85, 1.05))):
        signs = product(*((x, -x) for x in _literals(rng, variables, 3)))
        odd = rng.random() < 0.5
        clauses += [clause for clause in signs if (prod(clause) < 0) == odd]
    return _in_parts(rng, clauses)


def planning(rng: Random) -> Parts:
    """Carts move crates round a ring of bays. Layers are added, and a horizon's goal assumed."""
    bays, carts, crates = _size(rng, 3, 5), _size(rng, 1, 3), _size(rng, 2, 4)
    kinds = ("b", bays, "bay"), ("c", carts, "cart"), ("x", crates, "crate")
    objects = [f"{letter}{n} - {kind}" for letter, count, kind in kinds for n in range(count)]
    aisles = [(b, (b + 1) % bays) for b in range(bays)]
    aisles += rng.sample(list(combinations(range(bays), 2)), 2)
    initial = [f"(aisle b{a} b{b}) (aisle b{b} b{a})" for a, b in aisles]
    initial += [f"(at c{c} b{rng.randrange(bays)}) (empty c{c})" for c in range(carts)]
    start, goal = ([f"(in x{x} b{rng.randrange(bays)})" for x in range(crates)] for _ in range(2))
    problem = (
        f"(define (problem p) (:domain store) (:objects {' '.join(objects)})"
        f"(:init {' '.join(initial + start)}) (:goal (and {' '.join(goal)})))"
    )
    files = Source("domain", _STORE), Source("problem", problem.encode())
    name = rng.choice(["tuned"] * len(ENCODINGS) + list(ENCODINGS))
    encoding = build(analysed(*files, rng.choice(SEMANTICS)), name, settings_for(name))
    layers = 0
    for horizon in sorted(rng.sample(range(1, 12), 5), key=lambda h: h + rng.uniform(-2, 2)):
        blocks = [block for time in range(layers, horizon + 1) for block in encoding.layer(time)]
        layers = max(layers, horizon + 1)
        yield [clause for block in blocks for clause in block.clauses()], encoding.goal(horizon)


#: Taken in turn, so each gets its share of any run of seeds.
FAMILIES = (uniform, planning, colouring, uniform, parity, mixed, uniform)
