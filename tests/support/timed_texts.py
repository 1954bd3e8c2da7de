"""Short ways to write a timed task on the atoms (p), (q), (r) and the fluents (x) and (y)."""


def durative(name, duration, needs="", does=""):
    """`duration` is a number, or the whole constraint."""
    limits = duration if str(duration)[0] == "(" else f"(= ?duration {duration})"
    parts = f":duration {limits} :condition (and {needs}) :effect (and {does})"
    return f"(:durative-action {name} :parameters () {parts})"


def instant(name, needs="", does=""):
    return f"(:action {name} :parameters () :precondition (and {needs}) :effect (and {does}))"


def task(actions, init="", goal="", metric="(total-time)"):
    """The domain and the problem. At first (x) is 0, and (y) has no value."""
    return (
        "(define (domain d) (:requirements :adl :durative-actions :fluents :duration-inequalities"
        " :timed-initial-literals) (:predicates (p) (q) (r)) (:functions (x) (y))"
        f" {' '.join(actions)})",
        f"(define (problem p) (:domain d) (:init (= (x) 0) {init}) (:goal (and {goal}))"
        f" (:metric minimize {metric}))",
    )
