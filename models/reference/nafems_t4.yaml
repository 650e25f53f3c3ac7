# NAFEMS T4: a plate with one edge held hot and two edges cooled by convection.
# Published: 18.25 ± 0.05 °C at E.
rcnet: 1
title: NAFEMS T4, two-dimensional conduction with convection
temperature_unit: degC

nodes:
  hot:   {T: 100}
  fluid: {T: 0}

bodies:
  plate:
    regions:
      steel: {material: {k: 52}, x: [0, 0.6], y: [0, 1]}
    surfaces:
      bottom: {y: 0, to: hot}
      side:   {x: 0.6, to: fluid, h: 750}
      top:    {y: 1, to: fluid, h: 750}

probes:
  E: {in: plate, x: 0.6, y: 0.2}
