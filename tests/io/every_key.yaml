# Format 1, with every section. Later versions of rcnet must go on reading this file.
rcnet: 1
title: "Every key: one of each"
temperature_unit: degC
initial: 20
parameters:
  P: {pulse: {high: 12 W, width: 30 min, period: 90 min}}
  h: 40 W/m2K
  unknown: null
  heating: {thermostat: {sensor: chip, on_below: 19, off_above: 21}}
materials:
  board: {k: [20, 20, 0.4], rho: 1850, c: 1100}
  wax: {k: {versus_T: [[0, 0.3], [80, 0.15]]}, rho: 800, c: 2000, latent: {heat: 2e5, from: 40, to: 42}}
  foam: {k: 5, rho: 100, c: 900}
  filled: {mix: {wax: 0.9, foam: 0.1}}
nodes:
  air: {T: {table: {points: [[0, 20], [1 h, 25]], between: linear}}}
  chip: {C: 2 J/K, Q: P + 3*heating, T0: 25, latent: {heat: 10, from: 60, to: 61}}
  case: {Q: {table: {file: logs/power.csv, time: Time, value: Power, between: hold}}}
  lid:
links:
  bond: {from: chip, to: case, R: unknown}
  leak: {from: chip, to: air, G: 0.01}
  glow: {from: chip, to: air, GR: 1 cm^2}
  film: {from: case, to: air, convection: &film {h: h, area: 4 cm^2}}
  seat: {from: case, to: lid, contact: {<<: *film, h: 5000}}
  wall: {from: case, to: lid, slab: {material: filled, length: 2 mm, area: 4 cm^2}}
  tube: {from: case, to: lid, cylinder: {k: 1, r_inner: 1 mm, r_outer: 2 mm, length: 1 cm}}
  ball: {from: chip, to: lid, sphere: {k: 1, r_inner: 1 mm, r_outer: 2 mm}}
  pin: {from: lid, to: air, fin: {k: 200, length: 2 cm, area: 1 mm^2, perimeter: 4 mm, h: h, tip: convecting}}
  sky: {from: lid, to: air, radiation: {emissivity: 0.9, area: 4 cm^2}}
  draught: {from: air, to: lid, flow: {mass_flow: 1 g/s, c: 1005}}
bodies:
  block:
    regions:
      base: {material: board, x: [0, 40 mm], y: [0, 40 mm], z: [0, 2 mm]}
      cover:
        x: [0, 40 mm]
        y: [0, 40 mm]
        stack: {axis: z, start: 2 mm, repeat: 2, layers: [{material: foam, thickness: 70 um}]}
    surfaces:
      skin: {to: air, h: h, emissivity: 0.9, radiate_to: lid}
      pad: {x: [15 mm, 25 mm], y: [15 mm, 25 mm], z: 0, to: case}
    contacts: [{between: [base, cover], h: 5000}]
    mesh: {size: 4 mm}
enclosures:
  gap:
    surfaces: {case: {area: 1, emissivity: 0.8}, lid: {area: 1, emissivity: 0.5}}
    view_factors: [[0, 1], [1, 0]]
probes:
  corner: {in: block, x: 0, y: 0, z: 0}
  hottest: {max: block.base}
studies:
  - steady: {set: {unknown: 2}}
  - transient: {until: 3 h, every: 60}
