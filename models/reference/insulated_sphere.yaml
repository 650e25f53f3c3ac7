# A liquid-nitrogen flask under powder insulation (Incropera). Published: 13.06 W leak in.
rcnet: 1
title: Insulated sphere
nodes:
  nitrogen: {T: 77}
  skin: {}
  air: {T: 300}
links:
  insulation: {from: nitrogen, to: skin, sphere: {r_inner: 0.25, r_outer: 0.275, k: 0.0017}}
  film: {from: air, to: skin, convection: {h: 20, area: 4*pi*0.275^2}}
studies:
  - steady: {}
