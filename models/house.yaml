# A year of heating and cooling demand. `hold` gives just the heat that keeps the air within its band.
# For a real site, make `weather` and `sun` tables from its weather file.
rcnet: 1
title: A house through a year
temperature_unit: degC
initial: 20
parameters:
  season: -cos(2*pi*(t - 20 d)/(365 d))       # -1 in late January, 1 in July
  day: -cos(2*pi*t/(1 d))                     # -1 at midnight, 1 at noon
  weather: 10 degC + (9 delta_degC)*season + (4 delta_degC)*day
  sun: (1500 W)*(1 + 0.5*season)*max(0, day)  # through the windows
  people: 300 W                               # with their appliances
  comfort: 20
nodes:
  outdoors: {T: weather}
  air: {C: 1 MJ/K, Q: people, hold: {low: comfort, high: 26, heating: 5 kW, cooling: 2 kW}}
  fabric: {C: 30 MJ/K, Q: sun}                # floors and inner walls
links:
  windows: {from: air, to: outdoors, G: 40 W/K}
  ventilation: {from: air, to: outdoors, G: 50 W/K}
  surfaces: {from: air, to: fabric, G: 1200 W/K}
  walls: {from: fabric, to: outdoors, G: 60 W/K}
studies:
  - transient: {until: 365 d, every: 2 h, rtol: 1e-4}
