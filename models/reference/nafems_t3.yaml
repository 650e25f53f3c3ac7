# NAFEMS T3: a bar with one end driven by a sine. Published: 36.60 °C at x = 0.08 m after 32 s.
rcnet: 1
title: NAFEMS T3
temperature_unit: degC
initial: 0
nodes:
  held: {T: 0}
  driven: {T: 100*sin(pi*t/40)}
links:
  bar: {from: held, to: driven, slab: {length: 0.1, area: 1, k: 35, rho: 7200, c: 440.5}}
probes:
  point: {in: bar, x: 0.08}
studies:
  - transient: {until: 32, every: 2, cells: 200}
