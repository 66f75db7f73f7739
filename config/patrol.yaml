# A night patrol on Nav2. A waypoint that fails is tried again, and then skipped with its photo. If
# time runs short, the least valuable waypoints go first. The robot always makes for its dock.
#
# It begins at the map's origin, facing a dock to the west. Nav2's default dock plugin needs a
# detector that publishes detected_dock_pose. A lower bound is 0 wherever work can end at once, as
# a retry beside its waypoint does: a duration below its bound is a fault, and scores 0.
stppu: 1
name: patrol

stocks:
  battery: {capacity: 100, initial: 90}  # percent that may be spent

anchors:
  - &navigate {name: navigate_to_pose, type: nav2_msgs/action/NavigateToPose}
  - &map {frame_id: map, stamp: now}
  - &waypoint {duration: [0, 45], contingent: true, optional: true, retries: 1, takes: {battery: 12}}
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
    retries: 1
    action:
      name: backup
      type: nav2_msgs/action/BackUp
      goal: {target: {x: -0.5}, speed: 0.15, time_allowance: {sec: 15}}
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
    duration: [0, 50]
    contingent: true
    retries: 2
    after: [store_photo]
    deadline: 4min 30s
    takes: {battery: 15}
    action: *dock

constraints:
  - {name: gate-steady, from: gate.end, to: gate_photo.start, within: [0, 5], prefer: {0.5: [0, 5], 1.0: [1, 3]}}

safing:
  within: 2min
  steps:
    # The controller follows its last path even if the navigator has died. This cancels all its goals.
    - call: {service: follow_path/_action/cancel_goal, type: action_msgs/srv/CancelGoal, timeout: 2}
    - action: *dock
