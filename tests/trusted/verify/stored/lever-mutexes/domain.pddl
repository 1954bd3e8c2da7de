(define (domain lever) (:predicates (up) (down))
  (:action raise :parameters () :precondition (down) :effect (and (up) (not (down))))
  (:action lower :parameters () :precondition (up) :effect (and (down) (not (up)))))
