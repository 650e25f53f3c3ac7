"""The conditions on which a hold's edge passes between off, holding and saturated."""

from __future__ import annotations

import numpy as np

from rcnet.core.errors import ModelError, SolveError
from rcnet.system.assembly import Assembly
from rcnet.system.holds import HOLDING, OFF, SATURATED
from rcnet.system.samples import Samples

NEVER = -1e30
ROUNDING = 1e-12  # K
JUMP = 1e-8  # K: an edge that moves further at a break has jumped
SUDDEN = 0.01  # K: a held node that moves further at once has not merely been rid of a step's error


class HoldModes:
    """Each edge has two conditions, in K: to step its mode up, and to step it down.

    With ``outside`` how far the node lies beyond the edge, and ``wanted`` the power that would hold it there:

    - off → holding when it is outside; and, if it has a capacity, wanted ≥ 0
    - holding → off when wanted < 0, and → saturated when wanted > limit
    - saturated → holding when it is inside; and, if it has a capacity, wanted ≤ limit

    A holding node is let go only ``margin`` × G watts late, so that the integration's error cannot bring it
    straight back. It leaves at a tangent, so that costs an error of second order.
    """

    def __init__(self, assembly: Assembly) -> None:
        self.equations = equations = assembly.equations
        assert equations.holds is not None
        self.holds = holds = equations.holds
        self.margin = 1e-10
        self.is_massive = equations.storage.mass[holds.points] > 0
        self.is_limited = np.array([mode.limit is not None for mode in holds.modes])
        self.partners = holds.partners()
        self._limits = assembly.outputs.of([-NEVER if mode.limit is None else mode.limit for mode in holds.modes])
        self._instant = np.nan, 0

    def powers(self, samples: Samples, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The power that each edge would need, and its limit, W."""
        holds, theta = self.holds, samples.whole()
        limit = self._limits.read(samples)
        if np.any(limit < 0):
            node = holds.modes[np.argwhere(limit < 0)[0, 1]].sensor
            raise ModelError("its limit turns negative. Correct its expression.", path=("nodes", node, "hold"))
        heat = self.equations.unheld_heat(samples.moment, theta, samples.u)
        lacking = holds.signs * holds.shortfall(samples.moment, theta, samples.u, heat)
        return lacking + np.where(on[..., holds.slots] == SATURATED, limit, 0.0), limit

    def demand(self, samples: Samples) -> np.ndarray:
        """What each edge gives or takes, W."""
        wanted, limit = self.powers(samples, samples.moment.on)
        mode = samples.moment.on[..., self.holds.slots]
        return np.where(mode == SATURATED, limit, np.clip(wanted, 0, limit) * (mode == HOLDING))

    def overshoot(self, samples: Samples, on: np.ndarray) -> np.ndarray:
        holds, mode = self.holds, on[self.holds.slots]
        edges = holds.edges(samples.u)
        self._require_bands(edges, samples)
        outside = holds.signs * (edges - samples.whole()[:, holds.points])
        wanted, limit = (power / holds.conductances for power in self.powers(samples, on))
        stores = self.is_massive & (not samples.moment.is_frozen)
        catch = np.where(stores, np.minimum(outside + ROUNDING, wanted), outside)
        catch[:, mode[self.partners] != OFF] = NEVER
        regain = np.where(stores, np.minimum(ROUNDING - outside, limit - wanted), -outside)
        up = np.select([mode == OFF, mode == HOLDING], [catch, np.maximum(wanted - limit - self.margin, NEVER)], NEVER)
        down = np.select([mode == HOLDING, mode == SATURATED], [-wanted - self.margin, regain], NEVER)
        return np.hstack([up, down])

    def _require_bands(self, edges: np.ndarray, samples: Samples) -> None:
        crossed = self.holds.signs * (edges - edges[:, self.partners]) > JUMP
        if crossed.any():
            row, column = np.argwhere(crossed)[0]
            raise ModelError(
                f"at t = {np.ravel(samples.moment.t)[row]:g} s `low` lies above `high`. Keep it at or under `high`.",
                path=("nodes", self.holds.modes[column].sensor, "hold"),
            )

    def switch(self, on: np.ndarray, met: np.ndarray, time: float) -> None:
        """Step the modes in ``on`` whose conditions are ``met``."""
        if not len(met):
            return
        slots, count = self.holds.slots, len(self.holds.slots)
        repeats = self._instant[1] + 1 if self._instant[0] == time else 0
        self._instant = time, repeats
        if repeats > 20 + 10 * count:
            raise SolveError(
                f"at t = {time:g} s no heating or cooling keeps it in its band: more heat does not warm it. "
                "Look for a source that grows with temperature, or give the node a capacity.",
                path=("nodes", self.holds.modes[met[0] % count].sensor, "hold"),
            )
        # Edges that all step at once may go round in circles. One at a time they cannot (Murty's rule).
        for condition in met if repeats < 10 else met[[np.argmin(met % count)]]:
            edge, partner = condition % count, self.partners[condition % count]
            if condition >= count:
                on[slots[edge]] -= 1
            elif partner == edge or on[slots[partner]] == OFF:
                on[slots[edge]] += 1

    def first_modes(self, on: np.ndarray) -> np.ndarray:
        """Every node at its first edge, where nothing can be adrift or run away."""
        on = on.copy()
        on[self.holds.slots] = np.where(self.partners >= np.arange(len(self.partners)), HOLDING, OFF)
        return on

    def after_break(self, on: np.ndarray, theta: np.ndarray, u: np.ndarray, before: np.ndarray | None) -> np.ndarray:
        """The modes of the nodes with capacity whose edges have jumped from the inputs ``before``, or are new."""
        holds = self.holds
        edges, on = holds.edges(u), self.first_modes(on) if before is None else on.copy()
        jumped = np.full(len(edges), True) if before is None else np.abs(edges - holds.edges(before)) > JUMP
        jumped = (jumped | jumped[self.partners]) & self.is_massive
        outside = holds.signs * (edges - theta[holds.points])
        modes = np.where(self.is_limited & (outside > JUMP), SATURATED, HOLDING)
        on[holds.slots[jumped]] = np.where(outside > -JUMP, modes, OFF)[jumped]
        # Where the band has no width, a node on it is on both edges: leave it to the first.
        both = (on[holds.slots] != OFF) & (on[holds.slots[self.partners]] != OFF)
        on[holds.slots[both & (self.partners < np.arange(len(edges)))]] = OFF
        return on

    def on_edges(self, on: np.ndarray, theta: np.ndarray, u: np.ndarray) -> np.ndarray:
        """θ with each holding node exactly at its edge."""
        holding, theta = on[self.holds.slots] == HOLDING, theta.copy()
        theta[self.holds.points[holding]] = self.holds.edges(u)[holding]
        return theta
