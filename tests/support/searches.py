"""Run a state-space member in this process, on tasks whose answers the oracle knows."""

from functools import cache

from portfolio.analysis.analysis import analyse
from portfolio.members.context import Context
from portfolio.protocol import Member, Start
from portfolio.trusted.ground.grounder import ground
from portfolio.trusted.read.model import Source
from portfolio.trusted.read.reader import read_model
from tests.support import random_tasks
from tests.support.oracle import makespan

KINDS = ("strips", "adl", "derived")


def analysed(sources, semantics="graphplan"):
    model = read_model(*sources)
    return analyse(model, ground(model, semantics))


@cache
def random_task(kind, seed, semantics):
    """An analysis, and the makespan by brute force."""
    analysis = analysed(getattr(random_tasks, f"{kind}_task")(seed), semantics)
    return analysis, makespan(analysis.model, semantics)


def context(analysis, send=None, *, memory=1 << 28, folder=None, seed=0):
    start = Start(7, Member("tested"), folder is not None, memory, seed)
    return Context(analysis, start, folder and str(folder), None, send)


def events(member, analysis, **settings):
    sent = []
    member.run(context(analysis, sent.append, **settings))
    return sent


def task(domain, objects, init, goal):
    problem = f"(:domain d) (:objects {objects}) (:init {init}) (:goal (and {goal}))"
    return (
        Source("domain", f"(define (domain d) {domain})".encode()),
        Source("problem", f"(define (problem p) {problem})".encode()),
    )


def lamps(count):
    """Each lamp is switched on by itself, so every set of actions is a step."""
    names = [f"l{number}" for number in range(count)]
    domain = """(:predicates (off ?x) (on ?x))
        (:action switch :parameters (?x) :precondition (off ?x)
         :effect (and (on ?x) (not (off ?x))))"""
    init, goal = (" ".join(f"({word} {name})" for name in names) for word in ("off", "on"))
    return task(domain, " ".join(names), init, goal)


def sliding_tiles(rows, start):
    """Three columns of tiles, with 0 for the gap. Half of the starts cannot be put in order."""
    cells = range(3 * rows)
    domain = """(:predicates (at ?t ?c) (gap ?c) (next ?c ?d))
        (:action slide :parameters (?t ?c ?d) :precondition (and (at ?t ?c) (gap ?d) (next ?c ?d))
         :effect (and (at ?t ?d) (gap ?c) (not (at ?t ?c)) (not (gap ?d))))"""
    near = [(c, d) for c in cells for d in cells if abs(c % 3 - d % 3) + abs(c // 3 - d // 3) == 1]
    init = [f"(at t{t} c{c})" if t else f"(gap c{c})" for c, t in enumerate(start)]
    init += [f"(next c{c} c{d})" for c, d in near]
    goal = [f"(at t{t} c{t - 1})" for t in cells[1:]]
    return task(domain, " ".join(f"t{c} c{c}" for c in cells), " ".join(init), " ".join(goal))


def towers(height):
    """Blocks to be restacked with the lowest on top, which undoes goals that hold at first."""
    domain = """(:predicates (on ?x ?y) (down ?x) (clear ?x) (held ?x) (free))
        (:action lift :parameters (?x) :precondition (and (free) (clear ?x) (down ?x))
         :effect (and (held ?x) (not (free)) (not (clear ?x)) (not (down ?x))))
        (:action drop :parameters (?x) :precondition (held ?x)
         :effect (and (free) (clear ?x) (down ?x) (not (held ?x))))
        (:action take :parameters (?x ?y) :precondition (and (free) (clear ?x) (on ?x ?y))
         :effect (and (held ?x) (clear ?y) (not (free)) (not (clear ?x)) (not (on ?x ?y))))
        (:action put :parameters (?x ?y) :precondition (and (held ?x) (clear ?y))
         :effect (and (free) (clear ?x) (on ?x ?y) (not (held ?x)) (not (clear ?y))))"""
    pile = [f"(on b{number + 1} b{number})" for number in range(height - 1)]
    init = " ".join([*pile, f"(down b0) (clear b{height - 1}) (free)"])
    goal = " ".join([*pile[1:], f"(on b0 b{height - 1})"])
    return task(domain, " ".join(f"b{number}" for number in range(height)), init, goal)
