# Three targets in config/gazebo/field.sdf, driven to through stppu_rover_driver.
stppu: 1
name: field
tolerance: 200ms  # of simulated time, which comes over a bridge
on_fault: abort   # a drive that overruns has met something, so waiting longer would not help
events: [relay_rise]

anchors:
  - &drive_to {name: drive_to, type: stppu_exec/action/DriveTo}

# The drives' bounds are what was measured in Gazebo, less and plus a quarter, rounded outward.
activities:
  to_outcrop:
    duration: [5, 9]
    contingent: true
    action: {<<: *drive_to, goal: {x: 3, y: 1}}
  image_outcrop: {duration: [1, 3], prefer: {0.5: [1, 3], 1.0: [2, 3]}}
  to_vein:
    duration: [5, 10]
    contingent: true
    after: [image_outcrop]
    action: {<<: *drive_to, goal: {x: 4, y: 4}}
  warm_up: {duration: [4, 10], prefer: {0.6: [4, 10], 1.0: [5, 10]}}
  drill: {duration: 3, after: [to_vein]}
  to_ridge:
    duration: [7, 13]
    contingent: true
    after: [drill]
    action: {<<: *drive_to, goal: {x: 0, y: 3}}
  downlink: {duration: [2, 6], after: [to_ridge], prefer: {0.4: [2, 6], 1.0: [4, 6]}}

constraints:
  - name: settle-before-imaging
    from: to_outcrop.end
    to: image_outcrop.start
    within: [0, 5]
    prefer: {0.3: [0, 5], 0.7: [1, 4], 1.0: [2, 3]}
  - {name: heater-waits-for-drive, from: to_vein.end, to: warm_up.start, within: [-2, 1]}
  - {name: drill-while-warm, from: warm_up.end, to: drill.start, within: [0, 1]}
  - {name: orbiter-rises, from: start, to: relay_rise, within: [40, 40]}
  - {name: orbiter-in-view, from: relay_rise, to: downlink.start, within: [0, inf]}
  - {name: orbiter-sets, from: relay_rise, to: downlink.end, within: [0, 12]}

bindings:
  warm_up.start: {publish: {topic: heater, type: std_msgs/msg/Bool, message: {data: true}}}
  warm_up.end: &heater_off {publish: {topic: heater, type: std_msgs/msg/Bool, message: {data: false}}}

safing:
  - *heater_off
  - publish: {topic: cmd_vel, type: geometry_msgs/msg/Twist}
