# A lithium-ion pouch cell with all 200 of its layers, cooled by air on six faces.
#
# The materials follow a published finite-element study, which gives no sizes and no mixing ratios.
# ASSUMED here: the size of the cell, the number of repeats, every thickness and every volume fraction.
# The results therefore describe a cell of this kind, and not the one of that study.
rcnet: 1
title: Layered lithium-ion cell

parameters:
  width: 200 mm        # assumed
  height: 200 mm       # assumed
  h: 15 W/m2K
  cells_z: 10          # but every layer gets a cell at least, so the layered form has 200
  # 7, 0, 5, 0 and 2 W for 30 s each
  P: {table: {points: [[0, 7], [30, 0], [60, 5], [90, 0], [120, 2], [150, 0]], unit: W, between: hold}}

materials:
  aluminium: {k: 237, rho: 2700, c: 902}
  copper: {k: 398, rho: 8900, c: 385}
  alumina: {k: 25, rho: 3720, c: 880}
  PVDF: {k: 0.2, rho: 1780, c: 1400}
  graphite: {k: 25, rho: 2100, c: 710}
  LTO: {k: 1.04, rho: 3510, c: 1437}
  NCA: {k: 2.49, rho: 1240, c: 601}
  # A mix averages k and ρc by volume. The fractions are assumed.
  anode: {mix: {LTO: 0.8, graphite: 0.1, PVDF: 0.1}}
  separator: {mix: {alumina: 0.4, PVDF: 0.6}}
  cathode: {mix: {NCA: 0.8, graphite: 0.1, PVDF: 0.1}}

nodes:
  air: {T: 298}

bodies:
  cell:
    regions:
      layers:
        x: [0, width]
        y: [0, height]
        Q: P           # spread evenly over the heated layers
        stack:
          axis: z
          repeat: 40   # assumed, as are the thicknesses
          form: layered
          layers:
            - {material: copper, thickness: 10 um}
            - {material: anode, thickness: 70 um, heated: true}
            - {material: separator, thickness: 25 um}
            - {material: cathode, thickness: 70 um, heated: true}
            - {material: aluminium, thickness: 15 um}
    surfaces:
      skin: {to: air, h: h}
    mesh: {cells: {x: 15, y: 21, z: cells_z}}

# Each large face has 32 probes, A1 to D8, from edge to edge, and between them 21 zones, Z11 to Z73.
probes:
  centre: {in: cell, x: width/2, y: height/2, face: z_min}
  copper_face: {in: cell, face: z_min, grid: {x: 4, y: 8}}
  aluminium_face: {in: cell, face: z_max, grid: {x: 4, y: 8}}

studies:
  - title: The centre of the copper face after 1 W for 30 s, in each form of the stack
    forms: {of: centre, at: [30, 150, 600, 3000], set: {P: {pulse: {high: 1 W, width: 30}}}}
  - title: The load predicted from the response to one pulse, with all 200 layers
    predict: {source: cell, width: 30 s, every: 5 s, load: [7, 0, 5, 0, 2]}
  - title: Fourteen loads by convolution and by time steps, with summed layers
    predict:
      source: cell
      width: 30 s
      every: 5 s
      until: 3000 s
      form: summed
      set: {cells_z: 5}
      check: [[1], [2], [5], [8], [10], [1, 1], [2, 2], [5, 5], [8, 8], [10, 10], [1, 2], [5, 8], [7, 5, 2],
              [7, 0, 5, 0, 2]]
  - title: Both faces at the end of the load
    zones: {until: 600 s, every: 5 s, time: 150 s}
  - title: The whole cell as a ladder
    compact: {source: cell}
