# Modelica's ControlledTemperature: a resistive heater follows a ramping set point within ± 1 K.
rcnet: 1
title: Controlled temperature
temperature_unit: degC
parameters:
  set_point: {table: {points: [[2, 25], [8, 50]], between: linear}}
  heater: {thermostat: {sensor: mass, on_below: set_point - 1, off_above: set_point + 1}}
nodes:
  ambient: {T: 20}
  mass: {C: 1, Q: heater*10/(1 + (T - 20)/255)}   # the resistance rises with temperature
links:
  loss: {from: mass, to: ambient, G: 0.1}
studies:
  - transient: {until: 10, every: 0.02}
