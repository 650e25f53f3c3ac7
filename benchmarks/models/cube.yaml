rcnet: 1
title: A conducting core in an insulating cube
parameters: {n: 100}          # cells along each edge; a multiple of 10 keeps them equal
materials:
  shell: {k: 1}
  core:  {k: 100}
nodes:
  sink: {T: 300}
bodies:
  cube:
    regions:
      shell: {material: shell, x: [0, 0.1], y: [0, 0.1], z: [0, 0.1]}
      core:  {material: core, x: [0.03, 0.07], y: [0.03, 0.07], z: [0.03, 0.07], Q: 10}
    surfaces:
      base: {x: 0, to: sink}
    mesh: {cells: n}
probes:
  hottest: {max: cube}
