(define (domain floor)
  (:predicates (on ?r ?c) (clear ?c) (beside ?a ?b))
  (:action move
    :parameters (?r ?a ?b)
    :precondition (and (on ?r ?a) (beside ?a ?b) (clear ?b))
    :effect (and (not (on ?r ?a)) (on ?r ?b) (clear ?a) (not (clear ?b)))))
