# A traverse of about 15 minutes: drive to an outcrop, image it, drive on, drill, and send the
# data to an orbiter. No fixed schedule works, as the heater has to follow a drive of unknown length.
stppu: 1
name: rover
events: [relay_rise]

activities:
  check_out: {duration: [15, 25], contingent: true}
  drive_outcrop:
    duration: [100, 160]
    contingent: true
    after: [check_out]
    prefer: {0.6: [100, 160], 0.8: [100, 152], 1.0: [100, 140]}
  raise_mast: {duration: [10, 16], contingent: true, after: [drive_outcrop]}
  panorama:
    duration: [20, 50]
    prefer: {curve: [[20, 0.3], [41, 1]]}
  stow_mast: {duration: [10, 16], contingent: true, after: [panorama]}
  drive_site:
    duration: [120, 170]
    contingent: true
    after: [stow_mast]
    prefer: {0.5: [120, 170], 0.7: [120, 166], 0.9: [120, 158], 1.0: [120, 150]}
  warm_up:
    duration: [50, 120]
    prefer: {curve: [[50, 0.4], [68, 1], [100, 1], [120, 0.6]]}
  place_arm: {duration: [25, 35], contingent: true, after: [drive_site]}
  drill: {duration: [100, 150], contingent: true, after: [place_arm]}
  close_up:
    duration: [10, 30]
    prefer: {0.5: [10, 30], 0.8: [14, 30], 1.0: [18, 30]}
  stow_arm: {duration: [20, 30], contingent: true, after: [close_up]}
  compress: {duration: [15, 40], contingent: true, after: [close_up]}
  downlink:
    duration: [45, 100]
    after: [stow_arm, compress]
    prefer: {curve: [[45, 0.2], [85, 1]]}

constraints:
  - name: mast-settles
    from: raise_mast.end
    to: panorama.start
    within: [2, 30]
    prefer: {curve: [[2, 0.3], [9, 1], [15, 1], [30, 0.5]]}
  # The heater and the wheels share a battery, so they may overlap only briefly.
  - name: heater-waits-for-drive
    from: drive_site.end
    to: warm_up.start
    within: [-25, 15]
    prefer: {0.4: [-25, 15], 0.7: [-15, 15], 1.0: [-5, 10]}
  - {name: drill-while-warm, from: warm_up.end, to: drill.start, within: [0, 10]}
  - name: dust-settles
    from: drill.end
    to: close_up.start
    within: [5, 60]
    prefer: {curve: [[5, 0.2], [21, 1], [40, 1], [60, 0.6]]}
  - {name: orbiter-rises, from: start, to: relay_rise, within: ["13:00", "13:20"], contingent: true}
  - name: orbiter-in-view
    from: relay_rise
    to: downlink.start
    within: [0, 90]
    prefer: {0.5: [0, 90], 0.8: [5, 70], 1.0: [10, 45]}
  - {name: orbiter-sets, from: relay_rise, to: downlink.end, within: [0, 135]}
