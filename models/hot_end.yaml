# A 3-D printer's hot end under PI control. The thermistor lags the block, and the heater has a limit.
# Try --set tracking=1e9: with nothing to stop its integral winding up, the block overshoots by 100 K.
rcnet: 1
title: Hot end under PI control
temperature_unit: degC
parameters:
  target: 200
  kp: 2 W/K
  ki: 0.05 W/K/s
  tracking: 10 s      # how quickly the integral is pulled back while the heater is at a limit
  heater: {pid: {sensor: thermistor, setpoint: target, kp: kp, ki: ki, min: 0, max: 40 W, tracking: tracking}}
nodes:
  air: {T: 25}
  block: {C: 16 J/K, Q: heater}
  thermistor: {C: 0.05 J/K}
links:
  loss: {from: block, to: air, G: 0.07 W/K}
  seat: {from: block, to: thermistor, G: 0.01 W/K}
outputs:
  power: heater       # its integral is the energy used
limits:
  block: {max: 230}
studies:
  - transient: {until: 5 min, when: {thermistor: 195}}
  - steady: {}
