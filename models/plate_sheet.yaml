# The satellite plate as one bare CFRP sheet, in two ways that do not affect each other.
# A slab knows its exact steady profile, so neither needs a mesh.
rcnet: 1
title: Satellite plate, one bare sheet

parameters:
  T_base: 300 K
  P: 1 W
  k: 30 W/m/K
  A: 160 mm^2
  L: 300 mm

nodes:
  base: {T: T_base}
  even_tip: {}
  near_edge: {}    # x = 80 mm
  far_edge: {}     # x = 220 mm
  tip: {}

links:
  # The heat spread over the whole length: one parabola.
  even: {from: base, to: even_tip, slab: {k: k, length: L, area: A, Q: P}}
  # The heat spread over the battery's length: linear, parabolic, flat.
  inboard: {from: near_edge, to: base, slab: {k: k, length: 80 mm, area: A}}
  heated: {from: far_edge, to: near_edge, slab: {k: k, length: 140 mm, area: A, Q: P}}
  outboard: {from: tip, to: far_edge, slab: {k: k, length: L - 220 mm, area: A}}

studies:
  - steady: {}
  - formula: {of: [even_tip, near_edge, tip]}
  - profile: {along: [even], title: Heated along its whole length}
  - profile: {along: [inboard, heated, outboard], title: Heated in its middle}
