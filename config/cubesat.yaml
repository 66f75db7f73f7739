# Three orbits of an imaging cubesat. There are more targets than its storage and battery allow, so
# the planner picks among them, and picks the passes in which to send them down.
stppu: 1
name: cubesat
epoch: 2027-03-01T06:00:00Z
unit: min
resolution: 1s

resources:
  attitude: 1  # it points at one thing at a time
  power: 20    # watts
stocks:
  battery: {capacity: 40, initial: 24}  # watt hours
  storage: 9                            # gigabytes that are free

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
  # Slewing and settling take as long as the wheels need.
  - &exposure
    duration: [2, 3]
    contingent: true
    uses: {attitude: 1, power: 12}
    takes: {battery: 4, storage: 3}
  - &image {<<: *exposure, optional: true}
  - &charge
    duration: [20, 25]
    contingent: true
    optional: true
    value: 0
    during: sunlit
    uses: attitude
    gives: {battery: 14}
  - &downlink
    duration: [5, 7]
    contingent: true
    during: passes
    uses: {attitude: 1, power: 15}
    takes: {battery: 6}
    gives: {storage: 6}

activities:
  etna: {<<: *image, value: 9, during: [[12, 17]]}
  naples: {<<: *image, value: 4, during: [[13, 17]]}
  danube: {<<: *image, value: 5, during: [[19, 24]]}
  svalbard: {<<: *image, value: 3, during: [[31, 36], [126, 131], [221, 226]]}
  # A quick look ahead says whether the Sahel is worth an image.
  cloud_check:
    duration: [0.5, 1]
    contingent: true
    optional: true
    value: 0
    during: [[96, 99]]
    uses: {attitude: 1, power: 4}
    outcomes: {clear: 80%, cloudy: 20%}
  sahel: {<<: *image, value: 6, during: [[99, 104]], if: cloud_check.clear}
  azores: {<<: *image, value: 2, during: [[203, 205.5]]}
  iceland: {<<: *image, value: 7, during: [[214, 219]]}
  amazon_wide: {<<: *exposure, value: 4, during: [[192, 198]]}
  amazon_zoom: {<<: *exposure, value: 6, during: [[192, 198]], takes: {battery: 6, storage: 5}}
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
    uses: {attitude: 1, power: 8}
    takes: {battery: 2}

one_of: [[amazon_wide, amazon_zoom]]
