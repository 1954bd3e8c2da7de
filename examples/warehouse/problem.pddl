; Six robots change places in pairs. The cells b2, d2, b4 and d4 hold shelves.
;
;       a b c d e
;     1 . . . . .
;     2 . # . # .
;     3 . . . . .
;     4 . # . # .
;     5 . . . . .
(define (problem crossing)
  (:domain warehouse)
  (:objects red blue green amber grey white - robot
            a1 b1 c1 d1 e1 a2 c2 e2 a3 b3 c3 d3 e3 a4 c4 e4 a5 b5 c5 d5 e5 - cell)
  (:init
    (at red a1) (at blue e5) (at green e1) (at amber a5) (at grey c1) (at white c5)
    (clear b1) (clear d1) (clear a2) (clear c2) (clear e2) (clear a3) (clear b3) (clear c3)
    (clear d3) (clear e3) (clear a4) (clear c4) (clear e4) (clear b5) (clear d5)
    (next a1 b1) (next b1 a1) (next a1 a2) (next a2 a1) (next b1 c1) (next c1 b1)
    (next c1 d1) (next d1 c1) (next c1 c2) (next c2 c1) (next d1 e1) (next e1 d1)
    (next e1 e2) (next e2 e1) (next a2 a3) (next a3 a2) (next c2 c3) (next c3 c2)
    (next e2 e3) (next e3 e2) (next a3 b3) (next b3 a3) (next a3 a4) (next a4 a3)
    (next b3 c3) (next c3 b3) (next c3 d3) (next d3 c3) (next c3 c4) (next c4 c3)
    (next d3 e3) (next e3 d3) (next e3 e4) (next e4 e3) (next a4 a5) (next a5 a4)
    (next c4 c5) (next c5 c4) (next e4 e5) (next e5 e4) (next a5 b5) (next b5 a5)
    (next b5 c5) (next c5 b5) (next c5 d5) (next d5 c5) (next d5 e5) (next e5 d5))
  (:goal (and (at red e5) (at blue a1) (at green a5)
              (at amber e1) (at grey c5) (at white c1))))
