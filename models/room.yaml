# A room with one outside wall, a window and a radiator under a thermostat, through cold days.
rcnet: 1
title: Heated room
temperature_unit: degC
initial: 18

parameters:
  P_radiator: 1200 W
  heating: {thermostat: {sensor: air, on_below: 19.5, off_above: 20.5}}
  A_wall: 20 m^2
  insulation: 80 mm

materials:
  masonry: {k: 0.7, rho: 1700, c: 840}

nodes:
  outdoors: {T: -5*cos(2*pi*(t - 4*3600)/86400)}     # 0 °C on average, and coldest at 04:00
  air: {C: 300 kJ/K}                                  # with the furniture
  radiator: {C: 30 kJ/K, Q: heating*P_radiator}
  wall_face: {}
  behind_bricks: {}

links:
  convector: {from: radiator, to: air, convection: {h: 3*abs(dT)^0.3, area: 3 m^2}}
  film: {from: air, to: wall_face, convection: {h: 7.7 W/m2K, area: A_wall}}
  bricks: {from: wall_face, to: behind_bricks, slab: {material: masonry, length: 175 mm, area: A_wall}}
  wool: {from: behind_bricks, to: outdoors, slab: {k: 0.04, length: insulation, area: A_wall}}
  window: {from: air, to: outdoors, G: 5 W/K}
  draught: {from: outdoors, to: air, flow: {mass_flow: 0.008 kg/s, c: 1005}}

studies:
  - steady: {set: {heating: 0.4}, title: "At 04:00, with the radiator on for 40 % of the time", time: 4 h}
  - transient: {until: 3 d, every: 5 min, cells: 8}
