# Satellite plate with a built-in battery (after I. Martínez), in three dimensions.
# The battery is 70 mm wide in a plate of 80 mm, which adds a quarter of a kelvin to plate_2d.yaml.
#
#   rcnet steady plate_3d.yaml --tolerance 0.03     hottest 314.27 K
rcnet: 1
title: Satellite plate, 3-D

parameters:
  P: {pulse: {high: 1 W, width: 30 min, period: 90 min}}   # a steady study reads it at t = 0: 1 W

materials:                                                 # k along x, through the plate (y), and across (z)
  cfrp: {k: [30, 1.25, 30], rho: 1500, c: 840}
  foam: {k: 0.03, rho: 75, c: 1200}
  cell: {k: [35, 1.5, 35], rho: 2400, c: 900}

nodes:
  base: {T: 300 K}

bodies:
  plate:
    regions:
      near_sheet: {material: cfrp, x: [0, 300 mm], y: [0, 2 mm], z: [0, 80 mm]}
      core:       {material: foam, x: [0, 300 mm], y: [2 mm, 14 mm], z: [0, 80 mm]}
      far_sheet:  {material: cfrp, x: [0, 300 mm], y: [14 mm, 16 mm], z: [0, 80 mm]}
      battery:    {material: cell, x: [80 mm, 220 mm], y: [2 mm, 8 mm], z: [5 mm, 75 mm], Q: P}
    surfaces:
      root: {x: 0, to: base}

probes:
  hottest: {max: plate}
  battery: {mean: plate.battery}

studies:
  - steady: {tolerance: 0.05}
