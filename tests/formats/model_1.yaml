# Written by rcnet 1.0. Later versions must go on reading it: never write it again.
rcnet: 1
title: Every key of format 1
temperature_unit: degC
initial: 20

parameters:
  P: {pulse: {high: 2 W, width: 30 s, period: 90 s, low: 1 W, start: 5 s}}
  h: 40 W/m2K
  spare: null
  heating: {thermostat: {sensor: chip, on_below: 19, off_above: 21}}
  logged:
    table:
      file: model_1.csv
      time: Time
      value: Power
      unit: W
      time_unit: s
      between: hold
      repeat: 10 min
      encoding: utf-8
      separator: ";"
      decimal: ","
      missing: skip
  dated:
    table:
      file: model_1.csv
      time: Date
      value: Power
      between: linear
      date_order: dmy
      time_format: "%d.%m.%Y %H:%M"
      time_zone: UTC
      origin: "01.02.2024 10:00"
  R_bond: {normal: {mean: 2 K/W, sd: 4 %, low: 1 K/W, high: 3 K/W}}
  G_leak: {uniform: {mean: 0.01, plus_minus: 10 %}}
  h_seat: {lognormal: {median: 5000, factor: 1.5}}

materials:
  board: {k: [20, 20, 0.4], rho: 1850, c: 1100}
  wax: {k: {versus_T: [[0, 0.3], [80, 0.15]]}, rho: 800, c: 2000, latent: {heat: 200000.0, from: 40, to: 42}}
  foam: {k: 5, rho: 100, c: 900}
  filled: {mix: {wax: 0.9, foam: 0.1}}

nodes:
  air: {T: {table: {points: [[0, 20], [1 h, 25]], between: linear}}}
  chip: {C: 2 J/K, Q: P + 3*heating, T0: 25, latent: {heat: 10, from: 60, to: 61}, extra: {colour: red}}
  case: {Q: logged + dated}
  lid: {}
  cell:
    C: 100
    Q:
      battery:
        current: -2 A
        voltage: 3.5 V
        ocv: {versus_soc: {points: [[0, 4], [1, 4]]}}
        entropic: 0 V/K
        capacity: 5 Ah
        soc: 0.9
        discharge: negative
  coin: {C: 10, Q: {battery: {current: 1 A, resistance: 0.5 ohm}}}
  cut: {part: {whole: rod}}

links:
  draught: {from: air, to: lid, flow: {mass_flow: 1 g/s, c: 1005}}
  bond: {from: chip, to: case, R: R_bond, extra: {note: solder}}
  "chip->air#7": {from: chip, to: air, G: G_leak, key: 7}
  glow: {from: chip, to: air, GR: 1 cm^2}
  ball: {from: chip, to: lid, sphere: {k: 1, r_inner: 1 mm, r_outer: 2 mm}}
  film: {from: case, to: air, convection: {h: h, area: 4 cm^2}}
  seat: {from: case, to: lid, contact: {h: h_seat, area: 4 cm^2}}
  wall: {from: case, to: lid, slab: {material: filled, Q: 1 mW, length: 2 mm, area: 4 cm^2}}
  tube:
    from: case
    to: lid
    cylinder: {k: 1, rho: 900, c: 800, generation: 100, r_inner: 1 mm, r_outer: 2 mm, length: 1 cm}
  pin: {from: lid, to: air, fin: {k: 200, length: 2 cm, area: 1 mm^2, perimeter: 4 mm, h: h, tip: convecting}}
  sky: {from: lid, to: air, radiation: {emissivity: 0.9, area: 4 cm^2, view_factor: 0.5}}
  half: {from: lid, to: cut, R: 50, part: {whole: rod, position: 0}}
  rest: {from: cut, to: air, R: 50, part: {whole: rod, position: 1, deliver: true}}

bodies:
  block:
    regions:
      base: {x: [0, 40 mm], y: [0, 40 mm], z: [0, 2 mm], material: board, Q: 0.1}
      cover:
        x: [0, 40 mm]
        y: [0, 40 mm]
        stack:
          axis: z
          layers: [{material: foam, thickness: 70 um, heated: true}]
          repeat: 2
          form: summed
          start: 2 mm
        generation: 1000
    surfaces:
      skin: {to: air, h: h, emissivity: 0.9, radiate_to: lid}
      pad: {x: [10 mm, 20 mm], y: [10 mm, 20 mm], z: 0, to: case}
    contacts: [{between: [base, cover], h: 5000}]
    mesh: {size: 10 mm, lines: {x: [5 mm]}}
    T0: 22
  sheet:
    depth: 1 mm
    regions: {all: {x: [0, 1 cm], y: [0, 1 cm], material: copper}}
    surfaces: {sunny: {face: front, flux: 100}, edge: {x: 0, to: air}}
    mesh: {cells: {x: 2, y: 2}, scheme: vertex}
  pane:
    area: 1 cm^2
    regions: {all: {x: [0, 4 mm], material: glass}}
    surfaces: {out: {x: 0, to: air, h: 10}}
    mesh: {about: 4, split: 2}
  pipe:
    coordinates: cylindrical
    length: 10 cm
    regions: {all: {r: [1 cm, 2 cm], material: steel}}
    surfaces: {out: {r: 2 cm, to: air, h: 10}}
    mesh: {cells: 3}

enclosures:
  gap:
    surfaces: {case: {area: 1 cm^2, emissivity: 0.8}, lid: {area: 1 cm^2, emissivity: 0.5}}
    view_factors: [[0, 1], [1, 0]]

probes:
  corner: {in: block, x: 0, y: 0, z: 0}
  inside: {in: tube, r: 1.5 mm}
  hottest: {max: [wall, tube, {chip: 1.0}]}
  coldest: {min: block.base}
  average: {mean: [{case: 0.25, lid: 0.75}]}
  top: {in: block, face: z_max, grid: {x: 2, y: 2}, zones: false}

studies:
  - transient: {until: 10 s, every: 5 s, when: {chip: 26}, set: {h: 20}, cells: 2}
    title: Warming up

extra:
  author: nobody
