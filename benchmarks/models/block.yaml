# Workload H: a steel block whose k rises with temperature. It radiates, and its core is heated for 300 s.
rcnet: 1
title: Hot block
initial: 300 K

parameters: {fifths: 10}      # cells in a fifth of its width

nodes:
  air: {T: 300 K}

materials:
  steel: {k: 15 + 0.015*(T - 300), rho: 7900, c: 500}

bodies:
  block:
    regions:
      whole: {material: steel, x: [0, 0.1], y: [0, 0.1], z: [0, 0.08]}
      core: {material: steel, x: [0.04, 0.06], y: [0.04, 0.06], z: [0.056, 0.076], Q: {pulse: {high: 400, width: 300}}}
    surfaces:
      skin: {to: air, h: 15, emissivity: 0.8}
    mesh: {cells: {x: 5*fifths, y: 5*fifths, z: 4*fifths}}

probes:
  hottest: {max: block}
