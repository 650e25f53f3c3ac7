# A power transistor on a finned heat sink, under pulses of 10 ms in every 50 ms.
# The device is a Cauer ladder, whose nodes are real temperatures, so that it may be joined to a sink.
rcnet: 1
title: Power transistor on a heat sink
temperature_unit: degC

parameters:
  P_peak: 150 W
  P: {pulse: {high: P_peak, width: 10 ms, period: 50 ms}}
  T_air: 40
  h: 25 W/m2K           # a slow fan
  fins: 12

nodes:
  air: {T: T_air}
  junction: {C: 4 mJ/K, Q: P}
  die_attach: {C: 40 mJ/K}
  case: {C: 1.2 J/K}
  sink: {C: 180 J/K}

links:
  die: {from: junction, to: die_attach, R: 0.12 K/W}
  tab: {from: die_attach, to: case, R: 0.33 K/W}
  grease: {from: case, to: sink, contact: {h: 12000 W/m2K, area: 2.4 cm^2}}
  finning:              # all the fins as one: each is 30 mm high, 80 mm long and 1.5 mm thick
    from: sink
    to: air
    fin: {k: 200, length: 30 mm, area: fins * 120 mm^2, perimeter: fins * 163 mm, h: h}

studies:
  - steady: {set: {P: 30 W}, title: At the mean power}
  - formula: {of: junction, set: {P: 30 W}}
  - periodic: {title: The ripple once the sink is warm}
  - modes: {}
