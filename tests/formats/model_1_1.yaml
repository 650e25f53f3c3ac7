# Written by rcnet 1.1. Later versions must go on reading it: never write it again.
rcnet: 1
title: Every key of format 1, as of rcnet 1.1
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
  cooling: {thermostat: {sensor: T(fridge) - T(air), on_above: 2, off_below: 1, min_on: 1 s, min_off: 2 s}}
  control: {pid: {sensor: oven, setpoint: 200, kp: 2, ki: 0.05, kd: 0.1, min: 0, max: 40, tracking: 10 s, filter: 1 s}}
  by_rows: {lookup: {of: charge, points: [[0, 2], [1, 1]], unit: W}}
  by_grid: {lookup: {of: [charge, T(oven)], at: [[0, 1], [0, 100]], values: [[1, 1], [1, 1]]}}
  by_file: {lookup: {of: t, file: model_1.csv, columns: [Time, Power], separator: ";", decimal: ",", encoding: utf-8}}
  absorbed:
    orbit: {altitude: 500 km, beta: 30 deg, face: nadir, area: 0.01, absorptivity: 0.7, emissivity: 0.8, solar: 1400,
      albedo: 0.35, infrared: 240, radius: 6378 km, gravity: 3.986e14, start: 10 deg}
  still: {natural: {shape: vertical_plate, height: 0.1, fluid: air, pressure: 1 bar, phase: gas, surface: to, gravity: 9.81}}
  blown: {forced: {shape: cylinder, diameter: 1 cm, velocity: 2}}

materials:
  board: {k: [20, 20, 0.4], rho: 1850, c: 1100}
  wax: {k: {versus_T: [[0, 0.3], [80, 0.15]]}, rho: 800, c: 2000, latent: {heat: 200000.0, from: 40, to: 42}}
  foam: {k: 5, rho: 100, c: 900}
  filled: {mix: {wax: 0.9, foam: 0.1}}

parts:
  stage:
    parameters: {G: 1}
    nodes: {inlet: {}, outlet: {C: 1}}
    links: {step: {from: inlet, to: outlet, G: G}}
  array: {library: vias}
  device: {file: model_1_1.lib, subckt: DEVICE, pins: [tj, tc]}

nodes:
  listed: {file: model_1_1.xlsx, sheet: nodes, columns: {name: Node, C: Capacity}}
  ground: {T: 20}
  fridge: {C: 100, Q: -5*cooling}
  oven: {C: 400, Q: control}
  room: {C: 1000, Q: 50, hold: {low: 18, high: 20, heating: 100, cooling: 100}}
  panel: {C: 45, Q: absorbed + 0*(by_rows + by_grid*1 W + by_file)}
  junction: {Q: 1}
  water: {T: 80}
  drain: {}
  warmed: {}
  exhaust: {}
  slug: {Q: 1, block: {material: copper, x: [0, 1 cm], y: [0, 1 cm], z: [0, 1 cm], capacity_factor: 2}}
  foot: {}
  plug: {block: {region: plug}}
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

instances:
  row: {part: stage, count: 3, chain: {outlet: inlet}, connect: {inlet: ground}, set: {G: 1 + i}}
  drilled: {part: array, connect: {top: junction, bottom: ground}}
  switch: {part: device, connect: {tc: ground}}

links:
  more: {file: model_1_1_links.csv, separator: ";", decimal: ",", encoding: utf-8}
  screws: {from: panel, to: ground, R: 8, count: 4, factor: 1.5}
  package: {from: junction, to: ground, foster: {R: [0.1, 0.4], tau: [10 ms, 1 s]}}
  ladder: {from: junction, to: ground, cauer: {R: [1, 2], C: [3, 4]}}
  wall2:
    from: fridge
    to: ground
    layers: {area: 0.01, layers: [{material: foam, thickness: 1 mm}, {R: 0.1}, {k: 1, rho: 1, c: 1, thickness: 1 mm}], cells: 2}
  spread: {from: junction, to: ground, spreading: {k: 167, thickness: 2 mm, source: [1 cm, 1 cm], plate: [4 cm, 4 cm], h: 2000}}
  buried: {from: water, to: ground, shape: {kind: buried_sphere, k: 1, diameter: 1, depth: 3}}
  paired: {from: water, to: ground, shape: {kind: two_cylinders, k: 1, diameter: 0.1, other_diameter: 0.2, spacing: 0.5, length: 9}}
  offside: {from: water, to: ground, shape: {kind: eccentric_cylinders, k: 1, diameter: 0.1, other_diameter: 0.4, offset: 0.05, length: 9}}
  boxed: {from: water, to: ground, shape: {kind: cylinder_in_square, k: 1, diameter: 0.1, width: 0.3, length: 9}}
  run: {from: water, to: drain, pipe: {wall: ground, UA: 300, mass_flow: 0.05, c: 4186}}
  core:
    from: water
    to: exhaust
    exchanger:
      arrangement: crossflow
      UA: 30
      mass_flow: 0.01
      c: 1000
      mixed: true
      other: {from: ground, to: warmed, mass_flow: 0.01, c: 1000, C: 5}
  leg: {from: slug, to: foot, slab: {material: copper, along: -z, x: [0, 1 cm], y: [0, 1 cm], z: [-1 mm, 0], capacity_factor: 0.5}}
  sole: {from: foot, to: ground, convection: {h: 10, on: {z: -1 mm}}}
  cap: {from: plug, to: ground, convection: {h: 10}}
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
    mesh: {about: 4, split: 2, crowd: true}
  pair:
    area: 1 cm^2
    regions:
      left: {x: [0, 1 mm], material: copper, T0: 20 + 1000*x}
      right: {x: [1 mm, 2 mm], material: copper}
    mesh: {cells: 4}
    sites:
      inner: {boxes: [{region: left}], Q: 0.01, C: 1, outlet: x_max, reports: across}
      near: {boxes: [{region: left, face: x_max}], meets: [{region: right, face: x_min}]}
      far: {boxes: [{region: right, face: x_min}], meets: [{region: left, face: x_max}]}
      both: {of: [near, far]}
      end: {boxes: [{region: right, face: x_max}], exposed: true, to: ground}
    links:
      glue: {from: near, to: far, link: {contact: {h: 5000, area: 1 cm^2}}, joint: true}
  pipe:
    coordinates: cylindrical
    length: 10 cm
    regions: {all: {r: [1 cm, 2 cm], material: steel}}
    surfaces: {out: {r: 2 cm, to: air, h: 10}}
    mesh: {cells: 3}

geometry:
  regions: {plug: {material: copper, x: [2 cm, 3 cm], y: [0, 1 cm], z: [0, 1 cm]}}

calibration:
  parameters: {h: 40 W/m2K}
  nonlinear: false
  factors: {screws: 1.5}
  steady_error: 0.01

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

states:
  charge: {start: 1, rate: -charge/100, scale: 1}

outputs:
  electricity: control/0.9

limits:
  room: {min: 15, max: 25}
  "row[*].outlet": {max: 30}
  electricity: {max: 1000, warning: the supply is overloaded}

studies:
  - transient: {until: 10 s, every: 5 s, when: {chip: 26}, set: {h: 20}}
    title: Warming up

extra:
  author: nobody
