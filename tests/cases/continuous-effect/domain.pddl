(define (domain bath)
  (:requirements :durative-actions :fluents :continuous-effects)
  (:functions (level))
  (:durative-action run-tap
    :parameters ()
    :duration (= ?duration 10)
    :effect (increase (level) (* #t 3))))
