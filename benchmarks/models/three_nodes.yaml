# Workload S: the smallest useful model, with units.
rcnet: 1
temperature_unit: degC
nodes:
  air: {T: 25 degC}
  chip: {Q: 12 W}
  sink: {}
links:
  grease: {from: chip, to: sink, R: 0.4 K/W}
  fins: {from: sink, to: air, convection: {h: 40 W/m2K, area: 150 cm^2}}
