# The pin fin of Lienhard and Lienhard's A Heat Transfer Textbook, with and without a loss from its tip.
# Published: the tip is at 114.66 °C if it is adiabatic, and at 111.43 °C if it convects.
rcnet: 1
title: Pin fin
temperature_unit: degC

parameters:
  D: 20 mm
  L: 80 mm
  k: 205 W/m/K
  h: 120 W/m2K
  A: pi*D^2/4
  p: pi*D

nodes:
  root: {T: 150}
  air: {T: 26}

# Both ends are fixed, so the two fins do not affect each other.
links:
  adiabatic: {from: root, to: air, fin: {k: k, h: h, length: L, area: A, perimeter: p, tip: adiabatic}}
  convecting: {from: root, to: air, fin: {k: k, h: h, length: L, area: A, perimeter: p, tip: convecting}}

probes:
  adiabatic_tip: {in: adiabatic, x: L}
  convecting_tip: {in: convecting, x: L}

studies:
  - steady: {}
  - formula: {}
  - profile: {along: convecting}
