; A joint can be screwed only while it is clamped, and one pair of hands does all the screwing.
(define (domain joinery)
  (:requirements :typing :durative-actions :fluents)
  (:types joint)
  (:predicates (loose ?j - joint) (clamped ?j - joint) (screwed ?j - joint) (set ?j - joint)
               (hands-free))
  (:functions (screws ?j - joint))
  (:durative-action clamp
    :parameters (?j - joint)
    :duration (= ?duration 10)
    :condition (at start (loose ?j))
    :effect (and (at start (not (loose ?j))) (at start (clamped ?j))
                 (at end (not (clamped ?j))) (at end (set ?j))))
  (:durative-action screw
    :parameters (?j - joint)
    :duration (= ?duration (* 1.5 (screws ?j)))
    :condition (and (at start (hands-free)) (over all (clamped ?j)))
    :effect (and (at start (not (hands-free))) (at end (hands-free)) (at end (screwed ?j)))))
