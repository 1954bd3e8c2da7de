; Quantum gates that commute, so that they may run in any order. A qubit takes one gate in a step,
; and so the makespan is the circuit's depth.
(define (domain circuit)
  (:requirements :strips :typing)
  (:types qubit)
  (:predicates (idle ?q - qubit) (entangled ?a ?b - qubit))
  (:action cz
    :parameters (?a ?b - qubit)
    :precondition (and (idle ?a) (idle ?b))
    :effect (and (entangled ?a ?b)
                 (not (idle ?a)) (idle ?a)
                 (not (idle ?b)) (idle ?b))))
