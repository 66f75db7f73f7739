# Every key of mission format 1. This file never changes: later releases must read it the same.
stppu: 1
name: sample
description: Every key of the format.
unit: s
resolution: 10ms
granularity: 0.25
tolerance: 100ms
reaction: 200ms
on_fault: continue
patience: 30
anchors: [&uncertain {contingent: true}]
events: [sunset]
activities:
  drive:
    <<: *uncertain
    duration: [20, 40]
    prefer: short
    action: {name: drive_to, type: stppu_exec/action/DriveTo, goal: {x: 1, y: 2.5}}
  image: {duration: [5, 10], after: [drive], prefer: {peak: 8}, description: One frame.}
constraints:
  - {<<: *uncertain, from: start, to: sunset, within: ["1:00", 70s]}
  - {from: image.end, to: sunset, within: [0, inf], prefer: {curve: [[0, 0.5], [2, 1]]}}
  - name: fresh-view
    description: Before the light changes.
    from: drive.end
    to: image.start
    within: [0, 10]
    prefer: {1.0: [2, 4], 0.6: [1, 7]}
bindings:
  image.start: {call: {service: shutter, type: std_srvs/srv/SetBool, request: {data: true}}}
  sunset: {when: {topic: light, type: std_msgs/msg/Float32, field: data, below: 0.1}}
safing:
  - publish: {topic: cmd_vel, type: geometry_msgs/msg/Twist, message: {linear: {x: 0}}}
