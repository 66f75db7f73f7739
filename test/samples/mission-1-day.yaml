stppu: 1
name: day
replan: true
movers:
  rover:
    initial: dock
    places: {dock: {x: 0, y: 0}, rock: {x: 6, y: 8}}
    speed: [0.5, 1]
    takes: {battery: 36/h}
stocks:
  battery: {capacity: 40, initial: 24, reserve: 8, flows: [{takes: 6/h}]}
activities:
  look: {duration: [5, 10], contingent: true, at: rock, outcomes: [clear, dusty], retries: 1, retry_delay: 5}
  brush: {duration: 30, at: rock, if: look.dusty, takes: {battery: 40/h}}
  park: {duration: 5, at: dock, after: [brush], deadline: 200}
