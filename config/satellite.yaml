# One pass of an imaging satellite: three targets, each under a cloud that clears at a time that
# the forecast only brackets, and then a ground station. Slews take as long as the wheels need.
stppu: 1
name: satellite
events: [coast_clear, delta_clear, glacier_clear, station_rise]

anchors:
  - &slew {duration: [18, 30], contingent: true}
  - &exposure
    duration: [8, 20]
    prefer: {0.5: [8, 20], 0.8: [11, 20], 1.0: [14, 20]}
  - &steady
    within: [1, inf]
    prefer: {0.4: [1, inf], 0.7: [3, inf], 1.0: [6, inf]}
  # Starting just before the cloud clears spoils part of the image; starting late, the view.
  - &through_gap
    within: [-15, 45]
    prefer: {curve: [[-15, 0.2], [1, 1], [15, 1], [45, 0.4]]}

activities:
  slew_coast: *slew
  image_coast: *exposure
  slew_delta: {<<: *slew, after: [image_coast]}
  image_delta: *exposure
  slew_glacier: {<<: *slew, after: [image_delta]}
  image_glacier: *exposure
  slew_station: {<<: *slew, after: [image_glacier]}
  downlink:
    duration: [40, 90]
    after: [slew_station]
    prefer: {curve: [[40, 0.3], [75, 1]]}

constraints:
  - {name: coast-cloud, from: start, to: coast_clear, within: [35, 65], contingent: true}
  - {name: delta-cloud, from: start, to: delta_clear, within: [90, 125], contingent: true}
  - {name: glacier-cloud, from: start, to: glacier_clear, within: [150, 190], contingent: true}
  - {<<: *steady, name: coast-steady, from: slew_coast.end, to: image_coast.start}
  - {<<: *steady, name: delta-steady, from: slew_delta.end, to: image_delta.start}
  - {<<: *steady, name: glacier-steady, from: slew_glacier.end, to: image_glacier.start}
  - {<<: *through_gap, name: coast-gap, from: coast_clear, to: image_coast.start}
  - {<<: *through_gap, name: delta-gap, from: delta_clear, to: image_delta.start}
  - {<<: *through_gap, name: glacier-gap, from: glacier_clear, to: image_glacier.start}
  - {name: station-rises, from: start, to: station_rise, within: [225, 230], contingent: true}
  - {name: station-in-view, from: station_rise, to: downlink.start, within: [0, inf]}
  - {name: station-sets, from: start, to: downlink.end, within: [0, 305]}
