# Three orbits of an imaging cubesat. There are more targets than its storage and battery allow, so
# the planner picks among them, puts in the slews, and picks the passes in which to send them down.
stppu: 1
name: cubesat
epoch: 2027-03-01T06:00:00Z
unit: min
resolution: 1s

resources:
  attitude: 1  # it points at one thing at a time
  power: 20    # watts
stocks:
  battery: {capacity: 40, initial: 30, reserve: 4, flows: {takes: 3/h}}  # watt hours
  storage: 9                                                             # gigabytes that are free

movers:
  craft:
    initial: nadir
    # Degrees of roll, and degrees in a minute. Settling takes as long as the wheels need.
    places:
      {nadir: [0], sun: [80], etna: [-12], naples: [21], danube: [8], svalbard: [-25], sahel: [15],
       azores: [28], iceland: [-18], amazon: [5]}
    speed: [45, 60]
    settle: [10s, 25s]
    takes: {battery: 20/h}

windows:
  passes:
    - [2027-03-01T07:21:00Z, 2027-03-01T07:30:00Z]
    - [2027-03-01T08:56:00Z, 2027-03-01T09:06:00Z]
    - [2027-03-01T10:32:00Z, 2027-03-01T10:39:00Z]
  sunlit:
    - [2027-060T06:00:00Z, 2027-060T06:58:00Z]
    - [2027-060T07:34:00Z, 2027-060T08:33:00Z]
    - [2027-060T09:09:00Z, 2027-060T10:08:00Z]

anchors:
  - &exposure
    duration: [1.5, 2]
    contingent: true
    uses: {attitude: 1, power: 12}
    takes: {battery: 80/h, storage: 3}
  - &image {<<: *exposure, optional: true}
  - &charge
    duration: [20, 25]
    contingent: true
    optional: true
    value: 0
    during: sunlit
    at: sun
    uses: attitude
    gives: {battery: 45/h}
  - &downlink
    duration: [5, 7]
    contingent: true
    during: passes
    at: nadir
    uses: {attitude: 1, power: 15}
    takes: {battery: 50/h}
    gives: {storage: 6}

activities:
  etna: {<<: *image, at: etna, value: 9, during: [[12, 17]]}
  naples: {<<: *image, at: naples, value: 4, during: [[13, 17]]}
  danube: {<<: *image, at: danube, value: 5, during: [[19, 24]]}
  svalbard: {<<: *image, at: svalbard, value: 3, during: [[31, 36], [126, 131], [221, 226]]}
  # A quick look ahead says whether the Sahel is worth the slew and an image.
  cloud_check:
    duration: [0.5, 1]
    contingent: true
    optional: true
    value: 0
    during: [[96, 99]]
    at: nadir
    uses: {attitude: 1, power: 4}
    outcomes: {clear: 80%, cloudy: 20%}
  sahel: {<<: *image, at: sahel, value: 6, during: [[99, 104]], if: cloud_check.clear}
  azores: {<<: *image, at: azores, value: 2, during: [[203, 204.5]]}
  iceland: {<<: *image, at: iceland, value: 7, during: [[214, 219]]}
  amazon_wide: {<<: *exposure, at: amazon, value: 4, during: [[192, 198]]}
  amazon_zoom: {<<: *exposure, at: amazon, value: 6, during: [[192, 198]], takes: {battery: 120/h, storage: 5}}
  etna_alert:
    duration: 1
    optional: true
    value: 3
    needs: [etna]
    after: [etna]
    during: passes
    uses: {power: 5}
    takes: {battery: 1}
  charge_1: *charge
  charge_2: {<<: *charge, after: [charge_1]}
  downlink_1: {<<: *downlink, retries: 1}
  downlink_2: {<<: *downlink, after: [downlink_1], optional: true, value: 2}
  desaturate:
    duration: [4, 10]
    prefer: {0.5: [4, 10], 0.8: [6, 10], 1.0: [8, 10]}
    not_before: 2027-03-01T08:00:00Z
    deadline: 2027-03-01T09:00:00Z
    at: nadir
    uses: {attitude: 1, power: 8}
    takes: {battery: 12/h}

one_of: [[amazon_wide, amazon_zoom]]
