rcnet: 1
title: A heated building as one node
temperature_unit: degC
parameters: {R: 1, C: 1e6}   # per unit of the log's heating power, which states no unit
nodes:
  outdoors:
    T: {table: {file: ../../../../shared/data/darkgreybox_demo_data.csv, value: Ta, between: hold}}
  indoors:
    C: C
    T0: 18.1375
    Q: {table: {file: ../../../../shared/data/darkgreybox_demo_data.csv, value: Ph, between: hold}}
links:
  envelope: {from: indoors, to: outdoors, R: R}
