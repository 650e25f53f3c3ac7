# SFPE case 7 (as in NIST's FDS verification suite): a square column in the standard fire.
# Published, within 1.5 K, at 30, 90 and 180 min:
#   centre 9, 315, 757 °C; middle of a side 721, 952, 1077 °C; corner 809, 984, 1089 °C.
rcnet: 1
title: SFPE case 7, a column heated by convection and radiation
temperature_unit: degC
initial: 0

nodes:
  gas: {T: 345*log10(8*t/60 + 1)}

bodies:
  column:
    regions:                      # a quarter of the 0.2 m square: x = 0 and y = 0 are planes of symmetry
      quarter: {material: {k: 1, rho: 2400, c: 1000}, x: [0, 0.1], y: [0, 0.1]}
    surfaces:
      right: {x: 0.1, to: gas, h: 10, emissivity: 0.8}
      top:   {y: 0.1, to: gas, h: 10, emissivity: 0.8}

probes:
  centre: {in: column, x: 0, y: 0}
  side:   {in: column, x: 0.1, y: 0}
  corner: {in: column, x: 0.1, y: 0.1}

studies:
  - transient: {until: 180 min, every: 5 min}
