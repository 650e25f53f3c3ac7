# A cube of 0.1 m that generates 10 W evenly. Five faces are insulated, so heat flows one way: from the back
# to the open face, which is cooled by convection, or by radiation if `emissivity` is set. After I. Martínez.
#
# With h = 0 as well, all six faces are insulated: `rcnet steady --set h=0` explains why there is then no
# steady state, and the transient still runs.
rcnet: 1
title: Insulated cube with internal heating
temperature_unit: degC
initial: 0

parameters:
  L: 0.1 m
  k: 10 W/m/K
  rho: 1000 kg/m^3
  c: 1000 J/kg/K
  P: 10 W
  h: 10 W/m2K
  emissivity: 0
  T_out: 0 degC

nodes:
  back: {}
  face: {}
  surroundings: {T: T_out}

links:
  cube: {from: back, to: face, slab: {k: k, rho: rho, c: c, length: L, area: L^2, Q: P}}
  film: {from: face, to: surroundings, convection: {h: h, area: L^2}}
  glow: {from: face, to: surroundings, radiation: {emissivity: emissivity, area: L^2}}

probes:
  middle: {in: cube, x: L/2}

studies:
  # The back carries two conditions, insulated and at 100 °C, and the open face none: its temperature is the
  # unknown. A film with no resistance to speak of makes T_out that temperature.
  - title: The open face's temperature, if the back is at 100 °C
    solve: {for: [T_out], given: {back: 100 degC}, set: {h: 1e12}}
  - title: Its profile, which any cooling gives that leaves the open face at 95 °C
    profile: {set: {T_out: -5}, keep: []}
  - title: Cooled by h = 10
    steady: {}
  - title: The same as formulas
    formula: {}
  - biot: {}
  - title: Cooled by h = 20
    steady: {set: {h: 20}}
  - title: The film that keeps the back at 100 °C
    solve: {for: [h], given: {back: 100 degC}}
  - title: The surroundings that do so by black radiation alone
    solve: {for: [T_out], given: {back: 100 degC}, set: {h: 0, emissivity: 1}}   # -108.55 °C is 164.60 K
  - title: The same as a formula
    solve: {for: [T_out], given: {back: 100 degC}, set: {h: 0, emissivity: 1}, formula: true}
  - title: Time constants
    modes: {cells: 100, count: 3}
  - title: Warming up, by the explicit scheme
    transient: {until: 100000, at: [100, 1000, 10000, 100000], cells: 20, method: explicit, step: 1}
  - title: With all six faces insulated it warms by 0.01 K/s for ever
    transient: {until: 1 h, every: 10 min, set: {h: 0}}
