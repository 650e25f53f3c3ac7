# ISO 10211 case 2: an insulated roof with an aluminium profile that bridges it.
# Published: 9.5 ± 0.1 W per metre, and the temperatures beside the probes, within 0.1 K.
rcnet: 1
title: ISO 10211 case 2, a two-dimensional thermal bridge
temperature_unit: degC

materials:
  insulation: {k: 0.029}
  concrete:   {k: 1.15}
  wood:       {k: 0.12}
  aluminium:  {k: 230}

nodes:
  outside: {T: 0}
  inside:  {T: 20}

bodies:
  roof:
    regions:
      insulation: {material: insulation, x: [0, 500 mm], y: [0, 41.5 mm]}
      slab:       {material: concrete,   x: [0, 500 mm], y: [41.5 mm, 47.5 mm]}
      batten:     {material: wood,       x: [0, 15 mm],  y: [36.5 mm, 41.5 mm]}
      sheet:      {material: aluminium,  x: [0, 500 mm], y: [0, 1.5 mm]}
      web:        {material: aluminium,  x: [0, 1.5 mm], y: [0, 36.5 mm]}
      flange:     {material: aluminium,  x: [0, 15 mm],  y: [35 mm, 36.5 mm]}
    surfaces:                                          # h is one over the surface resistance
      top:    {y: 47.5 mm, to: outside, h: 1/0.06}
      bottom: {y: 0, to: inside, h: 1/0.11}

probes:
  A: {in: roof, x: 0,      y: 47.5 mm}   # 7.1
  B: {in: roof, x: 500 mm, y: 47.5 mm}   # 0.8
  C: {in: roof, x: 0,      y: 41.5 mm}   # 7.9
  D: {in: roof, x: 15 mm,  y: 41.5 mm}   # 6.3
  E: {in: roof, x: 500 mm, y: 41.5 mm}   # 0.8
  F: {in: roof, x: 0,      y: 36.5 mm}   # 16.4
  G: {in: roof, x: 15 mm,  y: 36.5 mm}   # 16.3
  H: {in: roof, x: 0,      y: 0}         # 16.8
  I: {in: roof, x: 500 mm, y: 0}         # 18.3
