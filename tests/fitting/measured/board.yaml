rcnet: 1
title: Two heaters on one board, each with a sensor that lags
temperature_unit: degC
initial: room
parameters:
  room: 20
  offset: 0      # how much warmer the first sensor starts
  P1: 1 W        # the log gives percentages, so this assumed full power scales every R and C
  P2: 1 W
  C: 5 J/K
  R_air: 50 K/W
  R_between: 50 K/W
  lag: 10 s
  R_bead: 1e4 K/W   # so large that the sensors draw no heat
  drive1: {table: {file: ../../../../shared/data/tclab_two_heaters.txt, value: Heater 1, between: hold}}
  drive2: {table: {file: ../../../../shared/data/tclab_two_heaters.txt, value: Heater 2, between: hold}}
nodes:
  air: {T: room}
  heater1: {C: C, Q: P1*drive1, T0: room + offset}
  heater2: {C: C, Q: P2*drive2}
  sensor1: {C: lag/R_bead, T0: room + offset}
  sensor2: {C: lag/R_bead}
links:
  loss1: {from: heater1, to: air, R: R_air}
  loss2: {from: heater2, to: air, R: R_air}
  between: {from: heater1, to: heater2, R: R_between}
  bead1: {from: heater1, to: sensor1, R: R_bead}
  bead2: {from: heater2, to: sensor2, R: R_bead}
