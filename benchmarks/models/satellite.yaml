rcnet: 1
initial: 280
parameters:
  alpha: {normal: {mean: 0.6, sd: 0.03}}
  eps: {normal: {mean: 0.7, sd: 0.03}}
  P: {normal: {mean: 3, sd: 0.3}}
  G_avionics: {normal: {mean: 0.25, sd: 0.03}}
  G_battery: {normal: {mean: 0.05, sd: 0.006}}
  sunlit: {pulse: {high: 1, width: 3600, period: 5700}}
nodes:
  space: {T: 3}
  shell: {C: 900, Q: 45*alpha*sunlit + 6*eps}
  avionics: {C: 400, Q: P}
  battery: {C: 200, Q: 0.2}
  panel: {C: 150, Q: 40*alpha*sunlit + 5*eps}
links:
  shell_glow: {from: shell, to: space, GR: 0.14*eps}
  panel_glow: {from: panel, to: space, GR: 0.06*eps}
  tray: {from: avionics, to: shell, G: G_avionics}
  bracket: {from: battery, to: shell, G: G_battery}
  hinge: {from: panel, to: shell, G: 0.1}
  gap: {from: avionics, to: battery, GR: 0.005}
