# NAFEMS T2: a bar held at one end and radiating from the other. Published: 927.0 K at the radiating end.
rcnet: 1
title: NAFEMS T2
nodes:
  hot: {T: 1000}
  end: {}
  surroundings: {T: 300}
links:
  bar: {from: hot, to: end, slab: {length: 0.1, area: 1, k: 55.6}}
  glow: {from: end, to: surroundings, radiation: {emissivity: 0.98, area: 1}}
studies:
  - steady: {}
