stppu: 1
name: sample-with-risk
risk: 40%
events: [heard]
activities:
  drive:
    duration: {normal: [1min, 10]}
    prefer: {0.5: [0, 120], 1: [0, 70]}
  drill:
    duration: {lognormal: [90, 0.25]}
    after: [drive]
    deadline: 220
constraints:
  - name: reply
    from: drill.end
    to: heard
    within: {samples: [3, 2, 4.5, 2.5, 3, 3.5], at_least: [4]}
