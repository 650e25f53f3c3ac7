# NAFEMS: a hollow cylinder, heated through a band of its bore and held cold outside and at both ends.
# Published: 332.97 ± 0.1 K at the point.
rcnet: 1
title: NAFEMS hollow cylinder with a prescribed flux

nodes:
  cold: {T: 273.15}

bodies:
  cylinder:
    coordinates: cylindrical
    regions:
      wall: {material: {k: 52}, r: [0.02, 0.10], z: [0, 0.14]}
    surfaces:
      outside: {r: 0.10, to: cold}
      bottom:  {z: 0, to: cold}
      top:     {z: 0.14, to: cold}
      band:    {r: 0.02, z: [0.04, 0.10], flux: 5e5}

probes:
  point: {in: cylinder, r: 0.04, z: 0.04}
