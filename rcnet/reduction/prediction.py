"""Temperatures that were predicted from a pulse response."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rcnet.core.display import Shown, TextTable, decimals, degrees, duration, label, number, plotting, shortened
from rcnet.solvers.results.common import Readings, plain


@dataclass(frozen=True, repr=False, eq=False)
class Prediction(Shown):
    """``temperatures`` as arrays along ``time`` (s), starting from the ``baseline``.

    ``sampling_error`` is a cautious estimate, in K, of the effect of changes of load between the response's samples.
    It is zero for a load that switches only at those times. The ``extremes`` are those of the samples.
    """

    time: np.ndarray
    temperatures: Mapping[Hashable, np.ndarray]
    baseline: Mapping[Hashable, float]
    sampling_error: float
    temperature_unit: str

    @property
    def extremes(self) -> Mapping[Hashable, Mapping[str, float]]:
        return Readings(
            {
                name: {"min": float(T.min()), "max": float(T.max()), "time_of_max": float(self.time[T.argmax()])}
                for name, T in self.temperatures.items()
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """The fields of ``--json``."""
        names = ("time", "temperature_unit", "temperatures", "extremes", "baseline", "sampling_error")
        return {name: plain(getattr(self, name)) for name in names}

    def to_frame(self) -> Any:
        """A pandas table along time."""
        return frame_along(self.time, self.temperatures, dict.fromkeys(self.temperatures, self.temperature_unit))

    def plot(self, ax: Any = None, names: Sequence[Hashable] | None = None) -> Any:
        """The temperatures, or some of them, against time."""
        shown = self.temperatures if names is None else {name: self.temperatures[name] for name in names}
        return plotting().response_curves(self.time, shown, f"Temperature ({degrees(self.temperature_unit)})", ax)

    def _tables(self) -> list[TextTable]:
        extremes, unit = self.extremes, degrees(self.temperature_unit)
        places = decimals(found[key] for found in extremes.values() for key in ("min", "max"))
        rows = [
            [
                label(name),
                *(f"{T:.{places}f}" for T in (self.baseline[name], e["min"], e["max"], self.temperatures[name][-1])),
                number(e["time_of_max"], 6),
            ]
            for name, e in extremes.items()
        ]
        header = ["output", *(f"{key} ({unit})" for key in ("at rest", "min", "max", "at the end")), "max at (s)"]
        note = f"By convolution, every {duration(self.time[1])} until {duration(self.time[-1])}."
        if self.sampling_error:
            note += f" Changes of load between these times may move it by {number(self.sampling_error, 2)} K."
        return [TextTable("Prediction", header, shortened(rows, 20), note)]


def frame_along(time: np.ndarray, columns: Mapping[Any, np.ndarray], units: Mapping[Any, str]) -> Any:
    """A pandas table along time, whose columns state their units."""
    import pandas as pd

    names = pd.Index(list(columns), tupleize_cols=False)
    frame = pd.DataFrame(np.column_stack(list(columns.values())), pd.Index(time, name="time"), names)
    frame.attrs["units"] = dict(units)
    return frame
