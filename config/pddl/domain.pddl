; Robots carry parcels to a van. A door stays open only while another robot holds it.
(define (domain depot)
  (:requirements :typing :fluents :durative-actions :duration-inequalities :timed-initial-literals)
  (:types robot place parcel)
  (:predicates
    (robot_at ?r - robot ?p - place)
    (parcel_at ?x - parcel ?p - place)
    (carries ?r - robot ?x - parcel)
    (free ?r - robot)
    (door ?from ?to - place)
    (open ?from ?to - place)
    (van_at ?p - place)
    (loaded ?x - parcel))
  (:functions (distance ?from ?to - place) (speed ?r - robot) (charge ?r - robot))

  (:durative-action move
    :parameters (?r - robot ?from ?to - place)
    :duration (= ?duration (/ (distance ?from ?to) (speed ?r)))
    :condition (and
      (at start (robot_at ?r ?from))
      (at start (>= (charge ?r) (distance ?from ?to)))
      (over all (open ?from ?to)))
    :effect (and
      (at start (not (robot_at ?r ?from)))
      (at start (decrease (charge ?r) (distance ?from ?to)))
      (at end (robot_at ?r ?to))))

  (:durative-action hold_door
    :parameters (?r - robot ?from ?to - place)
    :duration (and (>= ?duration 5) (<= ?duration 60))
    :condition (and (at start (door ?from ?to)) (at start (free ?r)) (over all (robot_at ?r ?from)))
    :effect (and
      (at start (not (free ?r)))
      (at start (open ?from ?to))
      (at end (not (open ?from ?to)))
      (at end (free ?r))))

  (:durative-action pick
    :parameters (?r - robot ?x - parcel ?p - place)
    :duration (= ?duration 8)
    :condition (and (at start (parcel_at ?x ?p)) (at start (free ?r)) (over all (robot_at ?r ?p)))
    :effect (and (at start (not (parcel_at ?x ?p))) (at start (not (free ?r))) (at end (carries ?r ?x))))

  (:durative-action load
    :parameters (?r - robot ?x - parcel ?p - place)
    :duration (= ?duration 6)
    :condition (and (at start (carries ?r ?x)) (over all (robot_at ?r ?p)) (over all (van_at ?p)))
    :effect (and (at start (not (carries ?r ?x))) (at end (free ?r)) (at end (loaded ?x)))))
