"""The four nodes of models/satellite.yaml through three orbits, for one sample after another."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import constants
from scipy.integrate import odeint

NODES = ("shell", "avionics", "battery", "panel")
TOLERANCES = ("alpha", "eps", "P", "G_avionics", "G_battery")
SUNLIT, ECLIPSE, ORBITS, EVERY = 3600, 2100, 3, 60
SIGMA = constants.sigma


def _rate(T: np.ndarray, t: float, sun: float, eps: float, P: float, G_avionics: float, G_battery: float) -> tuple:
    shell, avionics, battery, panel = T.tolist()
    from_avionics, from_battery = G_avionics * (avionics - shell), G_battery * (battery - shell)
    from_panel, glow = 0.1 * (panel - shell), 0.005 * SIGMA * (avionics**4 - battery**4)
    return (
        (45 * sun + eps * (6 - 0.14 * SIGMA * (shell**4 - 81)) + from_avionics + from_battery + from_panel) / 900,
        (P - from_avionics - glow) / 400,
        (0.2 - from_battery + glow) / 200,
        (40 * sun + eps * (5 - 0.06 * SIGMA * (panel**4 - 81)) - from_panel) / 150,
    )


def with_odeint(samples: Mapping[str, np.ndarray], atol: float = 1e-6) -> np.ndarray:
    """The last temperatures of each sample. It is restarted at each sunrise and sunset."""
    lasts = []
    for alpha, *others in np.transpose([samples[name] for name in TOLERANCES]).tolist():
        T = [280.0] * len(NODES)
        for sun, length in [(alpha, SUNLIT), (0.0, ECLIPSE)] * ORBITS:
            T = odeint(_rate, T, np.arange(0, length + 1, EVERY), (sun, *others), rtol=1e-13, atol=atol)[-1]
        lasts.append(T)
    return np.array(lasts)
