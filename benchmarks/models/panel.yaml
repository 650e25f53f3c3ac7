# Workload N: an aluminium panel that radiates to space from one face, with a pulsed load at its centre.
rcnet: 1
title: Radiating panel
initial: 250 K

nodes:
  space: {T: 3 K}

materials:
  aluminium: {k: 167, rho: 2700, c: 900}

parameters:
  burst: {pulse: {high: 80 W, width: 1800 s, period: 5400 s}}

bodies:
  panel:
    depth: 2 mm
    regions:  # 20 W over the whole panel: 4 % of it falls on the central square
      rest: {material: aluminium, x: [0, 0.5], y: [0, 0.5], Q: 19.2 W}
      middle: {material: aluminium, x: [0.2, 0.3], y: [0.2, 0.3], Q: 0.8 W + burst}
    surfaces:
      radiator: {face: front, to: space, emissivity: 0.85}
    mesh: {cells: {x: 100, y: 100}}

probes:
  centre: {in: panel, x: 0.25, y: 0.25}
