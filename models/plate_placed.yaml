# A satellite sandwich plate with a built-in battery (after I. Martínez), from sketch to mesh in one file.
#
# The battery's heat reaches the held end along its own CFRP sheet, or crosses the foam and returns along the other.
# Each piece says where it lies. Its length, area and capacity follow from that, and so does the mesh.
#
#   rcnet steady plate_placed.yaml            the sketch: battery 311.24 K
#   rcnet steady plate_placed.yaml --mesh     the section: battery 313.33 K, hottest 314.02 K
#   rcnet refine plate_placed.yaml --save corrected.yaml
rcnet: 1
title: Satellite plate, from sketch to mesh

parameters:
  T_base: 300 K
  P: {pulse: {high: 1 W, width: 30 min, period: 90 min}}   # a steady solve reads it at t = 0: 1 W
  k: 30 W/m/K            # CFRP, along the plate
  L: 80 mm               # from the held end to the battery
  w: 80 mm               # the width of the plate

materials:               # k along the plate, then through it
  cfrp: {k: [k, 1.25], rho: 1500, c: 840}
  foam: {k: 0.03, rho: 75, c: 1200}
  cell: {k: [35, 1.5], rho: 2400, c: 900}

geometry:                # the whole plate, most of which the sketch leaves out
  depth: w
  regions:
    sheets: {material: cfrp, x: [0, 300 mm], y: [0, 16 mm]}
    core:   {material: foam, x: [0, 300 mm], y: [2 mm, 14 mm]}

nodes:
  base:      {T: T_base}
  battery:   {Q: P, block: {material: cell, x: [L, L + 140 mm], y: [2 mm, 8 mm]}}
  far_sheet: {block: {x: [L, L + 140 mm], y: [14 mm, 16 mm]}}

links:                   # with `along: -x`, `from` is at the high end
  direct:   {from: battery, to: base, slab: {along: -x, x: [0, L], y: [0, 2 mm]}}
  through:  {from: battery, to: far_sheet, slab: {along: y, x: [L, L + 140 mm], y: [8 mm, 14 mm]}}
  indirect: {from: far_sheet, to: base, slab: {along: -x, x: [0, L], y: [14 mm, 16 mm]}}

probes:
  hottest: {max: geometry}

studies:
  - steady: {}
  - formula: {of: battery}
  - refine: {}
  - {title: The mesh under the duty cycle, transient: {until: 3 h, every: 1 min, mesh: true}}
