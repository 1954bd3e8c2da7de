"""Prepare a small task for nothing, so that the next real one is quicker.

Most of a tiny job's time goes on first uses: compiling patterns and specialising bytecode, which
the fork server can do for all its hosts, and copying each page whose reference counts change, which
a spare host can do while it waits.
"""

from portfolio.protocol import Load
from portfolio.trusted.read.model import Source
from portfolio.workers import process

_DOMAIN = b"""
(define (domain warm-up) (:requirements :strips :typing) ; a comment
  (:types thing place)
  (:predicates (at ?t - thing ?p - place) (road ?a ?b - place) (seen ?p - place))
  (:action move :parameters (?t - thing ?a ?b - place)
    :precondition (and (at ?t ?a) (road ?a ?b))
    :effect (and (not (at ?t ?a)) (at ?t ?b) (seen ?b))))
"""
_PROBLEM = b"""
(define (problem warm-up) (:domain warm-up) (:objects t - thing a b c - place)
  (:init (at t a) (road a b) (road b c)) (:goal (and (seen b) (at t c))))
"""


def warm_up(solving: bool = False) -> None:
    load = Load(Source("domain", _DOMAIN), Source("problem", _PROBLEM), "graphplan", False)
    try:
        from portfolio.analysis.analysis import Analysis
        from portfolio.members.prepare import prepare

        analysis = prepare(load, None, lambda event: None)
        if solving and isinstance(analysis, Analysis):
            from portfolio.members import sat

            sat.warm_up(analysis)
    except Exception:  # A real job will meet the same fault, and has someone to tell.
        process.show_traceback()
