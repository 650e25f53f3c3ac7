# VDI 6007 case 1, as in the IBPSA library: a heavy room that gains 1000 W from 06:00 to 18:00 daily.
rcnet: 1
title: VDI 6007 case 1
temperature_unit: degC
nodes:
  outdoors: {T: 22}
  air: {Q: {pulse: {high: 1000, start: 6 h, width: 12 h, period: 24 h}}}
  outer_face: {}
  inner_face: {}
  outer_wall: {C: 1600849}
  inner_wall: {C: 14836355}
links:
  outer_film: {from: air, to: outer_face, G: 28.35}
  inner_film: {from: air, to: inner_face, G: 169.12}
  exchange: {from: outer_face, to: inner_face, G: 52.5}
  into_outer: {from: outer_face, to: outer_wall, R: 0.00436791}
  into_inner: {from: inner_face, to: inner_wall, R: 0.000595693}
  outwards: {from: outer_wall, to: outdoors, R: 0.0389592 + 1/262.5}
studies:
  - transient: {until: 60 d, every: 1 h}
