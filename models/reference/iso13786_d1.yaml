# ISO 13786, example D.1: 200 mm of concrete under a temperature swing with a period of 24 h.
# Published, in W/(m² K): U 3.56; periodic transmittance 1.83, 5.7 h late; admittance 5.70 inside, 11.59 outside.
# The area is 1 m². A link's output is its heat flow, and a fixed node's is the heat that it supplies.
rcnet: 1
title: ISO 13786 D.1
temperature_unit: degC
nodes:
  inside: {T: 1}
  outside: {T: 0}
  inner_face: {}
  outer_face: {}
links:
  outer_film: {from: outside, to: outer_face, R: 0.04}
  concrete: {from: outer_face, to: inner_face, slab: {length: 200 mm, area: 1, k: 1.8, rho: 2400, c: 1000}}
  inner_film: {from: inner_face, to: inside, R: 0.13}
studies:
  - title: The U value, as the heat that the inside supplies
    steady: {}
  - title: Periodic transmittance, and the admittance outside
    frequency: {source: outside, at: [inner_film, outside], period: 24 h, cells: 100}
  - title: The admittance inside
    frequency: {source: inside, at: inside, period: 24 h, cells: 100}
