; dock - hall ------- lab - office
;           \ - yard - /
(define (problem two-parcels)
  (:domain courier)
  (:objects dock hall yard lab office - room  samples letter - parcel)
  (:init (robot-in dock) (in samples dock) (in letter hall)
         (clear dock hall) (= (distance dock hall) 4)
         (clear hall lab) (= (distance hall lab) 5)
         (clear hall yard) (= (distance hall yard) 4)
         (clear yard lab) (= (distance yard lab) 4)
         (clear lab office) (= (distance lab office) 3))
  (:goal (and (in samples lab) (in letter office))))
