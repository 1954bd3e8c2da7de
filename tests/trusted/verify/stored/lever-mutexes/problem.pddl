(define (problem both-ways) (:domain lever) (:init (down)) (:goal (and (up) (down))))
