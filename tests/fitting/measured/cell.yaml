# The cell is full and at rest 14800 s into its log, which the fit takes as its origin.
rcnet: 1
title: An LG M50 cell at 2C, heated by the gap between its open-circuit and terminal voltages
temperature_unit: degC
initial: 24.5
parameters:
  C: 60 J/K
  R: 10 K/W
  offset: 1 delta_degC   # at rest the cell's sensor reads above the air's
  chamber: {table: {file: &log ../../../../shared/data/lgm50_Cell796_2C_25degC.csv, time: Prog Time, value: LogTemp002, unit: degC, between: hold}}
nodes:
  air: {T: chamber + offset}
  cell:
    C: C
    Q:
      battery:
        current: {table: {file: *log, time: Prog Time, value: Current, between: hold}}
        voltage: {table: {file: *log, time: Prog Time, value: Voltage, between: hold}}
        ocv:
          versus_soc:
            file: ../../../../shared/data/lgm50_Cell781_0p1C_25degC.csv
            time: Prog Time
            current: Current
            value: Voltage
            discharge: negative
        capacity: 5 Ah
        discharge: negative
links:
  film: {from: cell, to: air, R: R}
