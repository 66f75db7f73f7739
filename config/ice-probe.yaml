# Example 6 of Rossi, Venable and Yorke-Smith: an aircraft manoeuvres (B) as a probe finishes (C).
# The cuts are rebuilt from the paper's Table 4. Each level alone is dynamically controllable,
# but together they promise only 0.9.
stppu: 1
name: ice-probe
resolution: 1
events: [B, C]
constraints:
  - from: start
    to: C
    within: [3, 10]
    contingent: true
    prefer: {0.5: [3, 10], 0.6: [3, 9], 0.7: [3, 8], 0.8: [3, 7], 0.9: [3, 6], 1.0: [3, 5]}
  - from: start
    to: B
    within: [3, 7]
    prefer: {0.6: [3, 7], 0.7: [3, 6], 0.8: [3, 5], 0.9: [3, 4], 1.0: [3, 3]}
  - from: B
    to: C
    within: [-4, 6]
    prefer: {0.6: [-4, 6], 0.7: [-3, 5], 0.8: [-2, 4], 0.9: [-1, 3], 1.0: [0, 2]}
