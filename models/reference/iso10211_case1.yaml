# ISO 10211 case 1: half of a square column, with one side at 20 °C and the others at 0 °C.
# Published, within 0.1 K, at y = 1.75, 1.0 and 0.25 m:
#   x = 0.25 m (A7, A4, A1):  9.7, 2.0, 0.3 °C
#   x = 1 m    (D7, D4, D1): 15.1, 5.0, 0.9 °C
rcnet: 1
title: ISO 10211 case 1, half a square column
temperature_unit: degC

nodes:
  warm: {T: 20}
  cold: {T: 0}

bodies:
  column:
    regions:
      half: {material: {k: 1}, x: [0, 1], y: [0, 2]}   # x = 1 is the plane of symmetry
    surfaces:
      top:    {y: 2, to: warm}
      side:   {x: 0, to: cold}
      bottom: {y: 0, to: cold}

probes:
  at: {in: column, grid: {x: 4, y: 7}, x: [0.25, 1], y: [0.25, 1.75], zones: false}
