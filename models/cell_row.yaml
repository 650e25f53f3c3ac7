# Thermal runaway spreading along a row of cells. A heater sets off the first, and each sets off the next.
# Try --set barrier=0.01: with a better barrier between the cells it stops at the first.
rcnet: 1
title: Runaway along a row of cells
temperature_unit: degC
initial: 25
parameters:
  barrier: 0.4 W/K    # between neighbours
  trigger: {pulse: {high: 100 W, width: 150 s}}
parts:
  cell:
    parameters:
      reaction: (1.7e12 Hz)*exp(-16000/T_abs(core))*fuel      # Arrhenius, of first order
    states:
      fuel: {start: 1, rate: -reaction}                       # the share that has not yet reacted
    nodes:
      before: {}
      core: {C: 45 J/K, Q: (30 kJ)*reaction}
      air: {}
    links:
      gap: {from: before, to: core, G: barrier}
      skin: {from: core, to: air, G: 0.04 W/K}
nodes:
  air: {T: 25}
  heater: {Q: trigger}
instances:
  row: {part: cell, count: 5, chain: {core: before}, connect: {air: air}}
links:
  strap: {from: heater, to: "row[1].core", G: 5 W/K}
studies:
  - transient: {until: 20 min, rtol: 1e-5}
