# Examples 4 and 5 of Rossi, Venable and Yorke-Smith: a satellite aims (SA) as clouds end (EC).
# It is optimally dynamically controllable. One fixed time, SA at 4, promises only 0.9.
stppu: 1
name: cloud-gap
resolution: 1
events: [EC, SA]
constraints:
  - from: start
    to: EC
    within: [1, 8]
    contingent: true
    prefer: {0.5: [1, 8], 0.6: [1, 7], 0.7: [1, 6], 0.8: [1, 5], 0.9: [1, 4], 1.0: [1, 2]}
  - from: start
    to: SA
    within: [1, 5]
    prefer: {0.9: [1, 5], 1.0: [1, 3]}
  - from: SA
    to: EC
    within: [-6, 4]
    prefer: {0.6: [-6, 4], 0.7: [-5, 2], 0.8: [-4, 1], 0.9: [-3, 0], 1.0: [-2, -1]}
