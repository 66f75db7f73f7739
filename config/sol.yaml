# Six hours of a rover's day, with more science than fits at the longest durations.
# Real durations are shorter, so the run plans again after each end and uses the time that it wins.
stppu: 1
name: sol
unit: min
resolution: 1s
replan: true

resources: {arm: 1, mast: 1}
stocks:
  battery: {capacity: 1000, initial: 900, reserve: 200}
windows:
  awake: [[0, 360]]
  low sun: [[0, 100], [290, 360]]
  high sun: [[130, 250]]

anchors:
  arm: &arm {contingent: true, optional: true, during: awake, after: [wake], uses: [arm]}
  mast: &mast {contingent: true, optional: true, during: awake, after: [wake], uses: [mast]}
  both: &both {contingent: true, uses: [arm, mast]}

activities:
  wake: {<<: *both, duration: [4, 10], deadline: 15}
  drive: {<<: *both, duration: [35, 75], during: [[120, 300]], takes: {battery: 150}}
  morning relay: {duration: 10, uses: [arm, mast], during: [[95, 105]], takes: {battery: 20}}
  evening relay: {duration: 10, uses: [arm, mast], during: [[335, 345]], takes: {battery: 20}}

  abrade: {<<: *arm, duration: [18, 40], value: 7, takes: {battery: 45}}
  spectrum: {<<: *arm, duration: [20, 45], value: 10, after: [abrade], needs: [abrade], takes: {battery: 30}}
  # If the arm cannot be placed for the abrasion, the mast looks at the rock from afar instead.
  remote spectrum: {<<: *mast, duration: [8, 15], value: 4, if: abrade.failed, takes: {battery: 10}}
  close-up: {<<: *arm, duration: [10, 25], value: 6, takes: {battery: 15}}
  soil scoop: {<<: *arm, duration: [15, 35], value: 6, takes: {battery: 35}}
  drill: {<<: *arm, duration: [25, 55], value: 11, retries: 1, takes: {battery: 80}}
  wheel check: {<<: *arm, duration: [8, 20], value: 3, takes: {battery: 10}}
  vein scan: {<<: *arm, duration: [14, 30], value: 5, takes: {battery: 25}}
  pebble scan: {<<: *arm, duration: [14, 30], value: 4, takes: {battery: 25}}
  brush: {<<: *arm, duration: [12, 28], value: 5, takes: {battery: 20}}
  crust scan: {<<: *arm, duration: [14, 30], value: 5, takes: {battery: 20}}
  calibrate: {<<: *arm, duration: [6, 15], value: 2, takes: {battery: 5}}

  panorama: {<<: *mast, duration: [25, 50], value: 10, during: high sun, takes: {battery: 30}}
  dust devils: {<<: *mast, duration: [12, 25], value: 5, during: high sun, takes: {battery: 10}}
  clouds: {<<: *mast, duration: [8, 20], value: 4, during: low sun, takes: {battery: 10}}
  ridge mosaic: {<<: *mast, duration: [18, 40], value: 8, during: low sun, takes: {battery: 25}}
  laser raster: {<<: *mast, duration: [15, 35], value: 7, takes: {battery: 40}}
  crater mosaic: {<<: *mast, duration: [20, 45], value: 7, takes: {battery: 25}}
  dune stereo: {<<: *mast, duration: [12, 30], value: 4, takes: {battery: 15}}
  sky survey: {<<: *mast, duration: [10, 25], value: 3, takes: {battery: 10}}
  delta mosaic: {<<: *mast, duration: [18, 40], value: 7, takes: {battery: 20}}
  track survey: {<<: *mast, duration: [10, 25], value: 4, takes: {battery: 10}}
  deck check: {<<: *mast, duration: [5, 12], value: 2, takes: {battery: 5}}
