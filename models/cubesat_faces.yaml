# A 1U CubeSat that points at the Earth from 500 km: six faces in the sunlight, albedo and infrared of its orbit,
# round a stack of boards and a heated battery. The hot and cold cases differ in their angle to the Sun.
rcnet: 1
title: A six-faced CubeSat, hot and cold
temperature_unit: degC
initial: 10
parameters:
  beta: 30 deg
  alpha: 0.7      # solar cells and bare frame, averaged
  eps: 0.75
  A: 0.01 m^2
  P: 2 W          # the electronics
  heater: {thermostat: {sensor: battery, on_below: 2, off_above: 6}}
parts:
  face:
    parameters: {absorbed: 0 W}
    nodes: {skin: {C: 45 J/K, Q: absorbed}, frame: {}, space: {}}
    links:
      emitted: {from: skin, to: space, radiation: {emissivity: eps, area: A}}
      screws: {from: skin, to: frame, G: 0.25 W/K}
nodes:
  space: {T: 3 K}
  frame: {C: 180 J/K}
  boards: {C: 250 J/K, Q: P}
  battery: {C: 90 J/K, Q: 1.5 W*heater}
links:
  spacers: {from: boards, to: frame, R: 24 K/W, count: 4}
  mount: {from: battery, to: boards, R: 12 K/W}
instances:
  side:
    part: face
    count: 6
    connect: {frame: frame, space: space}
    set:
      absorbed:
        - orbit: {face: zenith, altitude: 500 km, beta: beta, area: A, absorptivity: alpha, emissivity: eps}
        - orbit: {face: nadir, altitude: 500 km, beta: beta, area: A, absorptivity: alpha, emissivity: eps}
        - orbit: {face: ram, altitude: 500 km, beta: beta, area: A, absorptivity: alpha, emissivity: eps}
        - orbit: {face: wake, altitude: 500 km, beta: beta, area: A, absorptivity: alpha, emissivity: eps}
        - orbit: {face: north, altitude: 500 km, beta: beta, area: A, absorptivity: alpha, emissivity: eps}
        - orbit: {face: south, altitude: 500 km, beta: beta, area: A, absorptivity: alpha, emissivity: eps}
limits: {battery: {min: 0, max: 45}, boards: {min: -20, max: 60}}
studies:
  - {title: Five orbits, transient: {until: 8 h, every: 1 min}}
  - {title: Hot and cold, sweep: {until: 8 h, cases: {hot: {beta: 75 deg}, cold: {beta: 0, P: 0.5 W}}}}
