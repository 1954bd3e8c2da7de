; Robots on a floor of cells. In a step, each may move to a neighbouring cell that is clear.
(define (domain warehouse)
  (:requirements :strips :typing)
  (:types robot cell)
  (:predicates (at ?r - robot ?c - cell) (clear ?c - cell) (next ?c ?d - cell))
  (:action move
    :parameters (?r - robot ?from ?to - cell)
    :precondition (and (at ?r ?from) (next ?from ?to) (clear ?to))
    :effect (and (at ?r ?to) (not (at ?r ?from)) (clear ?from) (not (clear ?to)))))
