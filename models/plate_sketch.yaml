# A satellite sandwich plate with a built-in battery (after I. Martínez), as a two-path sketch.
#
# The battery is taken as isothermal. Its heat reaches the held end along its own CFRP sheet,
# or crosses the foam and returns along the other sheet.
rcnet: 1
title: Satellite plate, two-path sketch

parameters:
  T_base: 300 K
  P: {pulse: {high: 1 W, width: 30 min, period: 90 min}}   # a steady solve reads it at t = 0: 1 W
  k: 30 W/m/K            # CFRP, in plane
  L: 80 mm               # from the battery to the held end
  A: 160 mm^2            # one sheet: 2 mm x 80 mm
  k_foam: 0.03 W/m/K
  L_foam: 6 mm
  A_foam: 11200 mm^2     # under the battery: 140 mm x 80 mm

nodes:
  base: {T: T_base}
  battery: {C: 173.4 J/K, Q: P}     # the battery, and the sheet that it touches
  far_sheet: {C: 28.2 J/K}          # the other sheet, opposite the battery

links:
  direct: {from: battery, to: base, slab: {k: k, length: L, area: A}}
  foam: {from: battery, to: far_sheet, slab: {k: k_foam, length: L_foam, area: A_foam}}
  indirect: {from: far_sheet, to: base, slab: {k: k, length: L, area: A}}

probes:
  hottest: {max: direct}

studies:
  - steady: {}
  - formula: {}
  - modes: {}
  - solve: {for: [P], given: {battery: 75 degC}, title: The largest load for 75 °C}
  - solve: {for: [P], given: {battery: 75 degC}, formula: true, title: The same as a formula}
  # At the middle of the far sheet, counting only its own 150 mm: the path through the foam is shut.
  - solve: {for: [P], given: {battery: 75 degC}, set: {L: 150 mm, k_foam: 1e-12}, title: The largest load on one path}
  - shares: {of: battery}
  # The same plate in more detail. `model` names the file on which a study is performed.
  - {title: One bare sheet, model: plate_sheet.yaml, steady: {}}
  - {title: The sheet with its battery, model: plate.yaml, steady: {}}
  - {title: Its time constants on 100 segments a link, model: plate.yaml, modes: {cells: 100, count: 3}}
  - {title: Under the duty cycle, model: plate.yaml, transient: {until: 3 h, every: 1 min, cells: 100}}
  - {title: The plate in section, model: plate_2d.yaml, steady: {tolerance: 0.05}}
  - compare: {models: [plate.yaml, plate_2d.yaml, plate_3d.yaml], of: [hottest, battery]}
