; A job shop. Each part goes through its stages in order, and a machine works on one part at a time.
(define (domain shop)
  (:requirements :typing :durative-actions :fluents)
  (:types part stage machine)
  (:predicates (free ?m - machine) (due ?p - part ?s - stage) (next ?s ?t - stage)
               (done-on ?p - part ?s - stage ?m - machine))
  (:functions (minutes ?p - part ?s - stage))
  (:durative-action work
    :parameters (?p - part ?m - machine ?s ?t - stage)
    :duration (= ?duration (minutes ?p ?s))
    :condition (and (at start (done-on ?p ?s ?m)) (at start (next ?s ?t))
                    (at start (due ?p ?s)) (at start (free ?m)))
    :effect (and (at start (not (due ?p ?s))) (at end (due ?p ?t))
                 (at start (not (free ?m))) (at end (free ?m)))))
