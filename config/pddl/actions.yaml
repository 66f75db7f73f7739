actions:
  move:
    spread: 0.3
    action:
      name: /$r/navigate_to_pose
      type: nav2_msgs/action/NavigateToPose
      goal: {pose: {header: {frame_id: map}, pose: $poses(to)}}
  hold_door:
    contingent: false
    start: {publish: {topic: /$r/hold_door, type: std_msgs/msg/Bool, message: {data: true}}}
    end: {publish: {topic: /$r/hold_door, type: std_msgs/msg/Bool, message: {data: false}}}
  pick:
    duration: [5, 12]
    call: {service: /$r/pick, type: std_srvs/srv/Trigger}
  load:
    duration: [4, 9]
    call: {service: /$r/load, type: std_srvs/srv/Trigger}
tables:
  poses:
    hall: {position: {x: 20, y: 0}, orientation: {w: 1}}
    ramp: {position: {x: 30, y: 0}, orientation: {w: 1}}
