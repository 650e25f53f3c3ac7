# A chip on a copper spreader on the base of a heat sink. The hand sketch is a chain of slabs, in which each layer is
# at one temperature across its whole width. Its mesh shows the heat spreading, which costs 16 K.
#
#   rcnet steady chip_placed.yaml       junction 57.18 °C
#   rcnet refine chip_placed.yaml       junction 73 °C, and the factors that bring the chain there
rcnet: 1
title: Chip on a spreader on a sink
temperature_unit: degC

parameters:
  P: 80 W
  h: 1500 W/m^2/K        # the fins, per area of the base
  a: 15 mm               # half the width of the spreader

nodes:
  air: {T: 25}
  junction: {Q: P}
  die_back: {}
  spreader_top: {}
  spreader_bottom: {}
  sink_top: {}
  sink_bottom: {}

links:                   # a contact has the area that its two faces share, and a film that of its node's faces
  die:
    from: junction
    to: die_back
    slab: {material: silicon, along: -z, x: [-5 mm, 5 mm], y: [-5 mm, 5 mm], z: [7 mm, 7.5 mm]}
  tim1: {from: die_back, to: spreader_top, contact: {h: 50000}}
  spreader:
    from: spreader_top
    to: spreader_bottom
    slab: {material: copper, along: -z, x: [-a, a], y: [-a, a], z: [5 mm, 7 mm]}
  tim2: {from: spreader_bottom, to: sink_top, contact: {h: 20000}}
  base:
    from: sink_top
    to: sink_bottom
    slab: {material: aluminium, along: -z, x: [-40 mm, 40 mm], y: [-40 mm, 40 mm], z: [0, 5 mm]}
  fins: {from: sink_bottom, to: air, convection: {h: h}}

studies:
  - steady: {}
  - refine: {}
