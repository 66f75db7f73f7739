# Mission format 1, with the keys that make a plan of format 2.
stppu: 1
name: choices
epoch: 2027-03-01T06:00:00Z
resources: {arm: 1}
stocks: {battery: {capacity: 100, initial: 90}}
windows: {light: [[2027-03-01T06:00:02Z, 70]]}
activities:
  drill:
    duration: [20, 35]
    contingent: true
    uses: [arm]
    takes: {battery: 30}
    during: light
    retries: 1
  scoop:
    duration: [10, 20]
    prefer: long
    weight: 2
    uses: [arm]
    takes: {battery: 10}
    during: light
    optional: true
    value: 3
    after: [drill]
  brush: {duration: 15, takes: {battery: 60}, optional: true}
  stow: {duration: [2, 6], prefer: long, after: [scoop], deadline: 80}
safing:
  within: 10
  steps:
    - call: {service: stow, type: std_srvs/srv/Trigger}
