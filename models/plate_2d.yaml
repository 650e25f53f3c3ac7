# Satellite plate with a built-in battery (after I. Martínez): the lengthwise section.
# Two CFRP sheets round a foam core; the battery lies in the foam and touches one sheet.
# The battery is taken to be as wide as the plate. plate_3d.yaml gives it its true width.
#
#   rcnet steady plate_2d.yaml --tolerance 0.02     hottest 314.02 K, battery 313.33 K
#   rcnet transient plate_2d.yaml --until 3h --every 60
rcnet: 1
title: Satellite plate, 2-D section

parameters:
  P: {pulse: {high: 1 W, width: 30 min, period: 90 min}}   # a steady study reads it at t = 0: 1 W

materials:                                                 # k along the plate, then through it
  cfrp: {k: [30, 1.25], rho: 1500, c: 840}
  foam: {k: 0.03, rho: 75, c: 1200}
  cell: {k: [35, 1.5], rho: 2400, c: 900}

nodes:
  base: {T: 300 K}

bodies:
  plate:
    depth: 80 mm
    regions:
      near_sheet: {material: cfrp, x: [0, 300 mm], y: [0, 2 mm]}
      core:       {material: foam, x: [0, 300 mm], y: [2 mm, 14 mm]}
      far_sheet:  {material: cfrp, x: [0, 300 mm], y: [14 mm, 16 mm]}
      battery:    {material: cell, x: [80 mm, 220 mm], y: [2 mm, 8 mm], Q: P}
    surfaces:
      root: {x: 0, to: base}
    # The default mesh is graded towards the battery's corners. The classroom's is uniform, and gives 314.218 K:
    # mesh: {cells: {x: 30, y: 16}}

probes:
  hottest: {max: plate}
  battery: {mean: plate.battery}

studies:
  - steady: {tolerance: 0.02}
  - transient: {until: 3 h, every: 60}
  - periodic: {}
  - modes: {count: 3}
