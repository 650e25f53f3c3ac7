# An LED on a metal-core board and a small heat sink, with the scatter of real parts.
# Every analysis reads the nominal values; Monte Carlo draws from the tolerances.
rcnet: 1
title: LED lamp with tolerances
temperature_unit: degC

parameters:
  P: {normal: {mean: 6 W, sd: 4 %}}                       # the heat, not the electrical power
  T_air: {uniform: {low: 15, high: 40}}
  h: {normal: {mean: 9 W/m2K, sd: 1 W/m2K, low: 5 W/m2K}} # cut off below 5
  paste: {lognormal: {median: 0.8 K/W, factor: 1.5}}      # never negative, and now and then far too thick
  area: 120 cm^2

nodes:
  air: {T: T_air}
  junction: {C: 0.05 J/K, Q: P}
  board: {C: 4 J/K}
  sink: {C: 60 J/K}

links:
  package: {from: junction, to: board, R: {uniform: {mean: 2.5 K/W, plus_minus: 10 %}}}   # in place
  joint: {from: board, to: sink, R: paste}
  fins: {from: sink, to: air, convection: {h: h, area: area}}
  glow: {from: sink, to: air, radiation: {emissivity: 0.85, area: area / 2}}

studies:
  - steady: {title: With nominal parts}
  - sweep: {vary: {P: "2 W:10 W:9", area: "50 cm^2:400 cm^2:9"}, title: Power against cooling area}
  - sweep:
      title: Warming up on a hot and a cold day
      cases: {hot: {T_air: 45, h: 7 W/m2K}, cold: {T_air: -10}}
      until: 45 min
  - sweep: {samples: 4096, above: {junction: 105 degC}, title: How many lamps run too hot}
