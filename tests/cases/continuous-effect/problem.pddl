(define (problem bath-1)
  (:domain bath)
  (:init (= (level) 0))
  (:goal (>= (level) 30)))
