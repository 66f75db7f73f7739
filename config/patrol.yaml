# A night patrol on Nav2. A waypoint that fails is tried again, and then skipped with its photo. If
# time runs short, the least valuable waypoints go first. The robot always makes for its dock.
stppu: 1
name: patrol

stocks:
  battery: {capacity: 100, initial: 90}  # percent that may be spent

anchors:
  - &navigate {name: navigate_to_pose, type: nav2_msgs/action/NavigateToPose}
  - &map {frame_id: map, stamp: now}
  - &waypoint {duration: [20, 45], contingent: true, optional: true, retries: 1, takes: {battery: 12}}
  - &photo
    duration: [1, 4]
    contingent: true
    optional: true
    call: {service: take_photo, type: std_srvs/srv/Trigger}

activities:
  undock:
    duration: [5, 15]
    contingent: true
    retries: 1
    action: {name: undock_robot, type: nav2_msgs/action/UndockRobot}
  gate:
    <<: *waypoint
    value: 5
    after: [undock]
    action: {<<: *navigate, goal: {pose: {header: *map, pose: {position: {x: 6, y: 0}, orientation: {w: 1}}}}}
  gate_photo: {<<: *photo, needs: [gate], after: [gate]}
  garage:
    <<: *waypoint
    value: 1
    after: [gate_photo]
    action: {<<: *navigate, goal: {pose: {header: *map, pose: {position: {x: 6, y: 5}, orientation: {w: 1}}}}}
  store:
    <<: *waypoint
    value: 3
    after: [garage]
    action: {<<: *navigate, goal: {pose: {header: *map, pose: {position: {x: 0, y: 5}, orientation: {w: 1}}}}}
  store_photo: {<<: *photo, needs: [store], after: [store]}
  dock:
    duration: [25, 50]
    contingent: true
    retries: 2
    after: [store_photo]
    deadline: 4min 30s
    takes: {battery: 15}
    action: {name: dock_robot, type: nav2_msgs/action/DockRobot, goal: {dock_id: home}}

constraints:
  - {name: gate-steady, from: gate.end, to: gate_photo.start, within: [0, 5], prefer: {0.5: [0, 5], 1.0: [1, 3]}}

safing:
  within: 2min
  steps:
    - action: {name: dock_robot, type: nav2_msgs/action/DockRobot, goal: {dock_id: home}}
