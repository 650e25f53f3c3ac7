# Modelica's TwoMasses: two bodies level out. Exact: 323.15 ± 50 exp(-t/0.75) K.
rcnet: 1
title: Two masses
nodes:
  hot: {C: 15, T0: 373.15}
  cold: {C: 15, T0: 273.15}
links:
  bridge: {from: hot, to: cold, G: 10}
studies:
  - modes: {}
  - transient: {until: 3, every: 0.25}
