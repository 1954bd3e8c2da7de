"""Robots on a floor, of which a cell holds at most one, in several spellings."""

from itertools import product
from random import Random

from portfolio.trusted.read.model import Source

#: What a move from ?a to ?b needs, and what it does besides moving the robot.
MOVES = {
    "clear": ("(clear ?b)", "(clear ?a) (not (clear ?b))"),
    "occupied": ("(not (occupied ?b))", "(occupied ?b) (not (occupied ?a))"),
    "nobody": ("(forall (?o - robot) (not (on ?o ?b)))", ""),
    "radio": (
        "(clear ?b) (channel ?b)",
        "(clear ?a) (not (clear ?b)) (not (channel ?b)) (channel ?b)",
    ),
}
SPELLINGS = (*MOVES, "parcels")
_PARCELS = """
    (:action pick :parameters (?r - robot ?p - parcel ?c - cell)
     :precondition (and (for ?r ?p) (on ?r ?c) (lies ?p ?c) (free ?r))
     :effect (and (holds ?r ?p) (not (lies ?p ?c)) (not (free ?r))))
    (:action drop :parameters (?r - robot ?p - parcel ?c - cell)
     :precondition (and (on ?r ?c) (holds ?r ?p))
     :effect (and (lies ?p ?c) (free ?r) (not (holds ?r ?p))))"""


def warehouse(width, height, count, seed, spelling="clear"):
    """Each robot has a cell to reach, or in the spelling `parcels` a parcel to bring there."""
    rng = Random(seed)
    needs, effects = MOVES.get(spelling, MOVES["clear"])
    domain = f"""(define (domain floor) (:requirements :adl) (:types robot cell parcel)
        (:predicates (on ?r - robot ?c - cell) (beside ?a ?b - cell) (clear ?c - cell)
         (occupied ?c - cell) (channel ?c - cell) (free ?r - robot) (lies ?p - parcel ?c - cell)
         (for ?r - robot ?p - parcel) (holds ?r - robot ?p - parcel))
        (:action move :parameters (?r - robot ?a ?b - cell)
         :precondition (and (on ?r ?a) (beside ?a ?b) {needs})
         :effect (and (not (on ?r ?a)) (on ?r ?b) {effects})) {_PARCELS})"""
    names = {(x, y): f"c{x}-{y}" for x, y in product(range(width), range(height))}
    cells = list(names.values())
    starts, ends, stores = (rng.sample(cells, count) for _ in range(3))
    init = [f"({'occupied' if c in starts else 'clear'} {c}) (channel {c})" for c in cells]
    for (x, y), cell in names.items():
        for other in filter(None, map(names.get, ((x + 1, y), (x, y + 1)))):
            init.append(f"(beside {cell} {other}) (beside {other} {cell})")
    goals = []
    for n, (start, end, store) in enumerate(zip(starts, ends, stores)):
        init.append(f"(on r{n} {start})")
        if spelling == "parcels":
            init.append(f"(free r{n}) (for r{n} p{n}) (lies p{n} {store})")
        goals.append(f"(lies p{n} {end})" if spelling == "parcels" else f"(on r{n} {end})")
    objects = " ".join(f"r{n} - robot p{n} - parcel" for n in range(count))
    problem = f"""(define (problem p) (:domain floor) (:objects {objects} {" ".join(cells)} - cell)
        (:init {" ".join(init)}) (:goal (and {" ".join(goals)})))"""
    return Source("domain", domain.encode()), Source("problem", problem.encode())
