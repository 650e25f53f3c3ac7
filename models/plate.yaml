# The satellite plate as one CFRP sheet. From 80 to 220 mm the sheet and the battery form one 8 mm layer,
# whose properties are their averages by volume. Three slabs are exact in the steady state; `cells`
# refines them for the duty cycle.
rcnet: 1
title: Satellite plate, one sheet with its battery

parameters:
  T_base: 300 K
  P: {pulse: {high: 1 W, width: 30 min, period: 90 min}}
  width: 80 mm

materials:
  cfrp: {k: 30, rho: 1500, c: 840}       # in plane
  cell: {k: 35, rho: 2400, c: 900}
  layer: {mix: {cfrp: 0.25, cell: 0.75}}  # 2 mm and 6 mm

nodes:
  base: {T: T_base}
  near_edge: {}    # x = 80 mm
  far_edge: {}     # x = 220 mm
  tip: {}          # x = 300 mm

links:
  inboard: {from: near_edge, to: base, slab: {material: cfrp, length: 80 mm, area: 2 mm * width}}
  pack: {from: far_edge, to: near_edge, slab: {material: layer, length: 140 mm, area: 8 mm * width, Q: P}}
  outboard: {from: tip, to: far_edge, slab: {material: cfrp, length: 80 mm, area: 2 mm * width}}

probes:
  battery: {mean: pack}
  hottest: {max: [inboard, pack, outboard]}

studies:
  - steady: {}
  - modes: {cells: 100, count: 3}
  - transient: {until: 3 h, every: 1 min, cells: 100}
  - title: The explicit scheme on 30 segments of 10 mm
    transient: {at: [1800, 5400], method: explicit, step: 2, cells: {inboard: 8, pack: 14, outboard: 8}}
  - periodic: {cells: 100}
