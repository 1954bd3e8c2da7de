; A robot carries parcels between rooms. A door must stay clear while the robot drives through it.
(define (domain courier)
  (:requirements :typing :durative-actions :fluents :timed-initial-literals)
  (:types room parcel)
  (:predicates (robot-in ?r - room) (clear ?from ?to - room)
               (in ?p - parcel ?r - room) (carried ?p - parcel))
  (:functions (distance ?from ?to - room))
  (:durative-action drive
    :parameters (?from ?to - room)
    :duration (= ?duration (distance ?from ?to))
    :condition (and (at start (robot-in ?from)) (over all (clear ?from ?to)))
    :effect (and (at start (not (robot-in ?from))) (at end (robot-in ?to))))
  (:durative-action pick
    :parameters (?p - parcel ?r - room)
    :duration (= ?duration 2)
    :condition (and (at start (in ?p ?r)) (over all (robot-in ?r)))
    :effect (and (at start (not (in ?p ?r))) (at end (carried ?p))))
  (:durative-action drop
    :parameters (?p - parcel ?r - room)
    :duration (= ?duration 2)
    :condition (and (at start (carried ?p)) (over all (robot-in ?r)))
    :effect (and (at start (not (carried ?p))) (at end (in ?p ?r)))))
