# Six MOSFETs of a three-phase bridge on one fan-cooled heat sink, through a 20 s overload.
# Each has its data sheet's Foster values, and a loss that grows with its junction's temperature.
rcnet: 1
title: Six MOSFETs on one heat sink
temperature_unit: degC
initial: steady
parameters:
  I: {pulse: {low: 30 A, high: 60 A, start: 10 s, width: 20 s}}  # RMS, in each device
  T_air: 40
  fins: 20
parts:
  mosfet:
    parameters:
      R_on: 9 mohm          # at 25 °C
      switching: 0.08 W/A
    nodes:
      junction: {Q: I^2*R_on*(1 + 0.006*(T - 25)) + switching*I}
      case: {C: 1.5 J/K}
      sink: {}
    links:
      package: {from: junction, to: case, foster: {R: [0.02, 0.09, 0.17, 0.12], tau: [0.1 ms, 1.5 ms, 12 ms, 80 ms]}}
      pad: {from: case, to: sink, contact: {h: 8000, area: 15 mm*20 mm}}
nodes:
  air: {T: T_air}
  plate: {}
instances:
  switch: {part: mosfet, count: 6, connect: {sink: plate}}
  sink:
    part: {library: plate_fin_sink}
    connect: {base: plate, air: air}
    set: {length: 120 mm, width: 80 mm, fins: fins}
limits:
  switch[*].junction: {max: 150}
studies:
  - steady: {}
  - title: The overload
    transient: {until: 3 min}
  - title: More fins choke the fan
    sweep: {vary: {fins: "16:40:7"}}
