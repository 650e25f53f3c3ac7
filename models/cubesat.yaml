# A 3U CubeSat in a 95 minute orbit, with a third of it in eclipse. A thermostat keeps the battery warm.
# The figures are typical, not those of a real mission.
rcnet: 1
title: CubeSat in orbit, with a battery heater
temperature_unit: degC
initial: 5

parameters:
  sunlit: {pulse: {high: 1, width: 60 min, period: 95 min}}
  solar_flux: 1361 W/m2
  albedo: 0.3
  earth_flux: 237 W/m2      # infrared
  absorptance: 0.6
  emittance: 0.6
  A_lit: 0.03 m^2           # one long face, towards the Sun; the same towards the Earth
  A_skin: 0.14 m^2
  P_heater: 2 W
  heater: {thermostat: {sensor: battery, on_below: 0, off_above: 5}}

nodes:
  space: {T: -270}
  shell:
    C: 900 J/K
    Q: A_lit*(sunlit*absorptance*solar_flux*(1 + 0.4*albedo) + 0.85*emittance*earth_flux)
  avionics: {C: 400 J/K, Q: 3 W}
  battery: {C: 200 J/K, Q: heater*P_heater}

links:
  skin: {from: shell, to: space, radiation: {emissivity: emittance, area: A_skin}}
  rails: {from: avionics, to: shell, R: 4 K/W}
  standoffs: {from: battery, to: shell, R: 20 K/W}

studies:
  - steady: {set: {sunlit: 1, heater: 0}, title: "Hot case: always in sunlight"}
  - transient: {until: 950 min, every: 30 s, title: Ten orbits}
