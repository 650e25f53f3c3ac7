# One metre of a long triangular duct with grey walls (Lienhard). Published: the cool side gains 1297 W.
rcnet: 1
title: Triangular duct
nodes:
  cool: {T: 373}
  short: {T: 773}
  long: {T: 773}
enclosures:
  duct:
    surfaces:
      cool: {area: 0.5, emissivity: 0.15}
      short: {area: 0.3, emissivity: 0.5}
      long: {area: 0.4, emissivity: 0.5}
    view_factors:
      - [0, 0.4, 0.6]
      - [2/3, 0, 1/3]
      - [3/4, 1/4, 0]
studies:
  - steady: {}
