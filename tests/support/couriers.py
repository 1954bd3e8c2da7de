"""Seeded random tasks whose actions change several state variables, and whose objects are alike.

Vans drive, burn fuel, and carry parcels on shelves. Each schema gets stray conditions and effects,
and no rule keeps two parameters from naming one object.
"""

import random
from functools import cache

from portfolio.trusted.read.model import Source

SCHEMAS = {
    "drive": (
        "?v - van ?a ?b - place ?f ?g - level",
        "(at ?v ?a) (road ?a ?b) (fuel ?v ?f) (burns ?f ?g)",
        "(not (at ?v ?a)) (at ?v ?b) (not (fuel ?v ?f)) (fuel ?v ?g)",
    ),
    "load": (
        "?v - van ?a - place ?p - parcel ?s - shelf",
        "(at ?v ?a) (lies ?p ?a) (free ?s)",
        "(not (lies ?p ?a)) (in ?p ?v) (not (free ?s))",
    ),
    "unload": (
        "?v - van ?a - place ?p - parcel ?s - shelf",
        "(at ?v ?a) (in ?p ?v) (not (free ?s))",
        "(not (in ?p ?v)) (lies ?p ?a) (free ?s)",
    ),
    "trade": (
        "?p ?q - parcel ?a ?b - place",
        "(lies ?p ?a) (lies ?q ?b) (chute ?a ?b)",
        "(not (lies ?p ?a)) (not (lies ?q ?b)) (lies ?p ?b) (lies ?q ?a)",
    ),
}
PREDICATES = (
    "(at ?v ?a) (road ?a ?b) (chute ?a ?b) (fuel ?v ?f) (burns ?f ?g) (lies ?p ?a) (in ?p ?v) "
    "(free ?s) (lit ?a) (bell)"
)
STRAY_NEEDS = ["(not (bell))", "(lit ?a)", "(not (lit ?a))"]
STRAY_EFFECTS = ["(bell)", "(not (bell))", "(not (bell)) (bell)", "(lit ?a)", "(not (lit ?a))"]


@cache
def courier_task(seed):
    rng = random.Random(f"couriers {seed}")

    def stray(choices, chance):
        return rng.choice(choices) if rng.random() < chance else ""

    actions = [
        f"(:action {name} :parameters ({parameters})"
        f" :precondition (and {needs} {stray(STRAY_NEEDS, 0.15)})"
        f" :effect (and {effects} {stray(STRAY_EFFECTS, 0.4)}))"
        for name, (parameters, needs, effects) in SCHEMAS.items()
    ]
    domain = f"(:types van place level parcel shelf) (:predicates {PREDICATES}) {' '.join(actions)}"
    sizes = rng.choice([(1, 3, 2, 2, 2), (2, 2, 2, 2, 1), (1, 2, 3, 3, 2), (2, 2, 1, 2, 2)])
    kinds = dict(zip(("van", "place", "level", "parcel", "shelf"), sizes))
    objects = {kind: [f"{kind}{i}" for i in range(size)] for kind, size in kinds.items()}
    vans, places, levels, parcels, shelves = objects.values()
    init = [f"(road {a} {b})" for a in places for b in places if rng.random() < 0.85]
    init += [f"(burns {f} {g})" for f in levels for g in levels if rng.random() < 0.75]
    init += [f"(chute {a} {b})" for a in places for b in places if rng.random() < 0.1]
    init += [f"(at {van} {rng.choice(places)}) (fuel {van} {levels[0]})" for van in vans]
    init += [f"(lies {parcel} {rng.choice(places[:1] * 3 + places)})" for parcel in parcels]
    init += [f"(free {shelf})" for shelf in shelves if rng.random() < 0.85]
    init += [f"(lit {place})" for place in places if rng.random() < 0.7]
    goal = [f"(lies {parcel} {rng.choice(places[-1:] * 4 + places)})" for parcel in parcels]
    goal += [stray([f"(at {vans[0]} {places[0]})", "(not (bell))", f"(free {shelves[0]})"], 0.4)]
    declared = " ".join(f"{' '.join(names)} - {kind}" for kind, names in objects.items())
    problem = f"(:objects {declared}) (:init {' '.join(init)}) (:goal (and {' '.join(goal)}))"
    return (
        Source("domain.pddl", f"(define (domain couriers) {domain})".encode()),
        Source("problem.pddl", f"(define (problem p) (:domain couriers) {problem})".encode()),
    )
