# A night patrol on Nav2. The planner puts in the drives, and at each waypoint the robot turns to
# look around. What fails is tried again, and then skipped with its photo. If time or charge runs
# short, the least valuable waypoints go first, and are driven past. It always makes for its dock.
#
# It begins at the map's origin, facing a dock to the west. Nav2's default dock plugin needs a
# detector that publishes detected_dock_pose. A lower bound is 0 wherever work can end at once: a
# duration below its bound is a fault, and scores 0.
stppu: 1
name: patrol

stocks:
  battery: {capacity: 100, initial: 90, reserve: 10, flows: {takes: 1/min}}  # percent

movers:
  robot:
    initial: dock
    # Metres on the map, and the heading as a quaternion. The dock's place is just in front of it.
    places:
      dock: {x: 0.7, y: 0, qz: 1, qw: 0}
      gate: {x: 6, y: 0, qz: 0, qw: 1}
      garage: {x: 6, y: 5, qz: 0.7071, qw: 0.7071}
      store: {x: 0, y: 5, qz: 1, qw: 0}
    speed: [0.25, 0.7]
    settle: [0, 15]  # for turning on the spot
    retries: 2
    takes: {battery: 12/min}
    action:
      name: navigate_to_pose
      type: nav2_msgs/action/NavigateToPose
      goal:
        pose:
          header: {frame_id: map, stamp: now}
          pose: {position: {x: $x, y: $y}, orientation: {z: $qz, w: $qw}}

anchors:
  - &look
    duration: [0, 45]
    contingent: true
    optional: true
    retries: 1
    takes: {battery: 6/min}
    action:
      name: spin
      type: nav2_msgs/action/Spin
      goal: {target_yaw: 6.28, time_allowance: {sec: 45}}
  - &photo
    duration: [0, 4]
    contingent: true
    optional: true
    call: {service: take_photo, type: std_srvs/srv/Trigger}
  - &dock
    name: dock_robot
    type: nav2_msgs/action/DockRobot
    goal:
      use_dock_id: false
      dock_pose: {header: {frame_id: map}, pose: {orientation: {z: 1, w: 0}}}

activities:
  # Not undock_robot, which aborts unless Nav2 has docked the robot since it was started.
  undock:
    duration: [0, 15]
    contingent: true
    at: dock
    retries: 1
    action:
      name: backup
      type: nav2_msgs/action/BackUp
      goal: {target: {x: -0.5}, speed: 0.15, time_allowance: {sec: 15}}
  # Without `after` between the waypoints, the planner would pick their order too.
  gate: {<<: *look, at: gate, value: 5, after: [undock]}
  gate_photo: {<<: *photo, at: gate, needs: [gate], after: [gate]}
  garage: {<<: *look, at: garage, value: 1, after: [gate_photo]}
  store: {<<: *look, at: store, value: 3, after: [garage]}
  store_photo: {<<: *photo, at: store, needs: [store], after: [store]}
  dock:
    duration: [0, 30]
    contingent: true
    at: dock
    retries: 2
    after: [store_photo]
    deadline: 6min
    takes: {battery: 6/min}
    action: *dock

constraints:
  - {name: gate-steady, from: gate.end, to: gate_photo.start, within: [0, 5], prefer: {0.5: [0, 5], 1.0: [1, 3]}}

safing:
  within: 2min
  steps:
    # The controller follows its last path even if the navigator has died. This cancels all its goals.
    - call: {service: follow_path/_action/cancel_goal, type: action_msgs/srv/CancelGoal, timeout: 2}
    - action: *dock
