# The Stefan problem: a solid at its melting point, with a wall that steps up by 1 K. With all properties 1,
# the front is at 1.240125 √t, and the wall has by then supplied 2 √(t/π)/erf(0.6200626) J.
rcnet: 1
title: Stefan melting
temperature_unit: degC
initial: 0
materials:
  wax: {k: 1, rho: 1, c: 1, latent: {heat: 1, from: 0, to: 0}}
nodes:
  wall: {T: 1}
  back: {}
links:
  layer: {from: wall, to: back, slab: {material: wax, length: 1.5, area: 1}}
probes:
  half_metre: {in: layer, x: 0.5}
  one_metre: {in: layer, x: 1}
studies:
  - transient: {until: 1, cells: 60, rtol: 1e-4}
