# A phone battery, 46 × 22 × 6.4 mm, that generates 45 kW/m³. Air cools its two large faces alike, and its
# edges are insulated. How poor may the cooling be before the centre reaches 150 °C, where runaway begins?
#
# By symmetry no heat crosses the mid-plane. So the two halves are one slab, from the centre to the surface,
# with the area of both faces.
rcnet: 1
title: Phone battery near thermal runaway
temperature_unit: degC
initial: 20

parameters:
  L: 3.2 mm                # half the thickness
  A: 2024 mm^2             # 2 × 46 × 22
  k: 3.4 W/m/K
  rho: 2680 kg/m^3
  c: 1280 J/kg/K
  g: 45 kW/m^3
  h: 1.10827 W/m2K         # the answer of the first study
  T_air: 20 degC

nodes:
  centre: {}
  surface: {}
  air: {T: T_air}

links:
  cell: {from: centre, to: surface, slab: {k: k, rho: rho, c: c, length: L, area: A, generation: g}}
  film: {from: surface, to: air, convection: {h: h, area: A}}

probes:
  sensor: {in: cell, x: L - 2 mm}    # 2 mm below the surface

studies:
  - title: The film coefficient at which the centre reaches 150 °C
    solve: {for: [h], given: {centre: 150 degC}}
  - title: The same as a formula
    solve: {for: [h], given: {centre: 150 degC}, formula: true}
  - biot: {}
  - title: The warm-up by the integral method
    integral: {when: {sensor: 50 degC}}
  - title: Time constants of the refined model, as a check
    modes: {cells: 20, count: 3}
  - title: When its sensor reaches 50 °C
    transient: {until: 12 h, every: 10 min, cells: 20, when: {sensor: 50 degC}}
