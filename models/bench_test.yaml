# A resistor on a heat sink, with a thermocouple on each. The log is synthetic: it is this model with
# R_pad = 0.8 K/W, R_sink = 2.5 K/W, C_resistor = 25 J/K and C_sink = 180 J/K, and 0.05 K of noise.
rcnet: 1
title: A heat sink on the bench, fitted to its log
temperature_unit: degC
parameters:          # first guesses
  R_pad: 10 K/W
  R_sink: 0.1 K/W
  C_resistor: 1000 J/K
  C_sink: 10 J/K
nodes:
  air: {T: 22}
  resistor:
    C: C_resistor
    Q: {table: {file: bench_test.csv, value: Power, between: hold}}
  sink: {C: C_sink}
links:
  pad: {from: resistor, to: sink, R: R_pad}
  fins: {from: sink, to: air, R: R_sink}
studies:
  - fit:
      data: bench_test.csv
      match: {resistor: Resistor, sink: Sink}
      for: [R_pad, R_sink, C_resistor, C_sink]
      hold_out: 0.25
