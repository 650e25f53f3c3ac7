# ISO 10211 case 4: an iron bar through a layer of insulation.
# Published: 0.540 W ± 1 %, and 0.805 ± 0.005 °C at the warmest point of the cold face.
rcnet: 1
title: ISO 10211 case 4, a three-dimensional thermal bridge
temperature_unit: degC

nodes:
  outside: {T: 0}
  inside:  {T: 1}

bodies:
  wall:
    regions:
      insulation: {material: {k: 0.1}, x: [0, 1], y: [0, 0.2], z: [0, 1]}
      bar:        {material: {k: 50}, x: [0.45, 0.55], y: [0, 0.6], z: [0.475, 0.525]}
    surfaces:                                       # h is one over the surface resistance
      cold: {y: 0, to: outside, h: 1/0.1}
      warm: {y: [0.2, 0.6], to: inside, h: 1/0.1}   # the plane y = 0.2, and the bar's five free faces

probes:
  warmest: {max: wall.cold}
