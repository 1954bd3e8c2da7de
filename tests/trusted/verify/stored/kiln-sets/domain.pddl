; A pottery. Each wheel shapes one pot at a time, and each kiln shelf fires one.
(define (domain pottery)
  (:requirements :strips :typing)
  (:types pot wheel shelf)
  (:predicates (clay ?p - pot) (shaped ?p - pot) (fired ?p - pot)
               (on-wheel ?p - pot ?w - wheel) (idle ?w - wheel) (empty ?s - shelf)
               (on-shelf ?p - pot ?s - shelf))
  (:action throw
    :parameters (?p - pot ?w - wheel)
    :precondition (and (clay ?p) (idle ?w))
    :effect (and (on-wheel ?p ?w) (not (clay ?p)) (not (idle ?w))))
  (:action lift
    :parameters (?p - pot ?w - wheel)
    :precondition (on-wheel ?p ?w)
    :effect (and (shaped ?p) (idle ?w) (not (on-wheel ?p ?w))))
  (:action load
    :parameters (?p - pot ?s - shelf)
    :precondition (and (shaped ?p) (empty ?s))
    :effect (and (on-shelf ?p ?s) (not (shaped ?p)) (not (empty ?s))))
  (:action fire
    :parameters (?p - pot ?s - shelf)
    :precondition (on-shelf ?p ?s)
    :effect (and (fired ?p) (empty ?s) (not (on-shelf ?p ?s)))))
