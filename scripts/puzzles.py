"""Tasks for trying the daemon: small ones with a known makespan, and one that never ends."""

import random

from portfolio import Source

Files = tuple[Source, Source]

_HANOI = b"""(define (domain hanoi)
  (:predicates (on ?disc ?base) (clear ?x) (fits ?disc ?base))
  (:action move :parameters (?disc ?from ?to)
    :precondition (and (on ?disc ?from) (clear ?disc) (clear ?to) (fits ?disc ?to))
    :effect (and (on ?disc ?to) (clear ?from) (not (on ?disc ?from)) (not (clear ?to)))))
"""

_TILES = b"""(define (domain tiles) (:requirements :typing) (:types tile cell)
  (:predicates (at ?t - tile ?c - cell) (gap ?c - cell) (next ?a ?b - cell))
  (:action slide :parameters (?t - tile ?from ?to - cell)
    :precondition (and (at ?t ?from) (gap ?to) (next ?from ?to))
    :effect (and (at ?t ?to) (gap ?from) (not (at ?t ?from)) (not (gap ?to)))))
"""


def _files(name: str, domain: bytes, objects: str, initial: list[str], goal: list[str]) -> Files:
    problem = (
        f"(define (problem p) (:domain {name}) (:objects {objects})\n"
        f"(:init {' '.join(initial)})\n(:goal (and {' '.join(goal)})))\n"
    )
    return Source("domain.pddl", domain), Source(f"{name}.pddl", problem.encode())


def hanoi(count: int) -> Files:
    """The Towers of Hanoi. No two moves fit in one step, so the makespan is 2**count - 1."""
    discs, pegs = [f"d{i}" for i in range(count)], ["left", "middle", "right"]

    def tower(peg: str) -> list[str]:
        return [f"(on {disc} {base})" for disc, base in zip(discs, [*discs[1:], peg])]

    initial = [*tower("left"), "(clear d0) (clear middle) (clear right)"]
    initial += [f"(fits {d} {base})" for i, d in enumerate(discs) for base in discs[i + 1 :] + pegs]
    return _files("hanoi", _HANOI, " ".join(discs + pegs), initial, tower("right"))


def tiles(side: int = 5) -> Files:
    """A well shuffled sliding puzzle. Its lower bound rises, but it is far out of reach."""
    cells = range(side * side)
    near = {
        a: [b for b in cells if abs(a // side - b // side) + abs(a % side - b % side) == 1]
        for a in cells
    }
    board, gap, chance = list(cells), 0, random.Random(0)
    for _ in range(10_000):
        other = chance.choice(near[gap])
        board[gap], board[other], gap = board[other], board[gap], other
    objects = [*(f"t{i}" for i in cells if i), "- tile", *(f"c{i}" for i in cells), "- cell"]
    initial = [f"(at t{tile} c{i})" if tile else f"(gap c{i})" for i, tile in enumerate(board)]
    initial += [f"(next c{a} c{b})" for a in cells for b in near[a]]
    goal = [f"(at t{i} c{i})" for i in cells if i]
    return _files("tiles", _TILES, " ".join(objects), initial, goal)
