"""The codes that loggers and weather services write in place of a reading."""

from __future__ import annotations

import re

import numpy as np

from rcnet.expr.unit_parser import parse_unit

IS_GAP_WORD = re.compile(
    r"[-+<>]? ?(?:over|under)(?: ?(?:load|range|flow))?|[-+]? ?(?:o\.?l\.?|ovld|ovr|inf(?:inity)?|∞)|[+*#]{2,}"
    r"|burn ?out|open(?: ?(?:tc|circuit))?|unavailable|unknown|missing|invalid|no ?data|out of range"
    r"|err(?:or)?|fault|\[(?:n/a|not supported|unknown error)\]",
    re.I,
).fullmatch

_OVERLOAD = 9e37  # SCPI instruments give ±9.9e37, and others the largest single-precision number
# Runs of nines and eights, and the ends of a 16-bit range.
_CODES = np.array(
    [
        *(888.8, 888.88, 888.9, 999, 999.9, 999.99, 999.999, 3276.7, 3276.8, 6553.5, 6999, 7999, 8888, 9900),
        *(9999, 9999.9, 9999.99, 9999.999, 32767, 32768, 65535, 99999, 99999.9, 999999, 9999999),
    ]
)
_THERMOMETER_CODES = (-99, -99.9, -99.99, -127, -196.6, -273.15, -327.68, 327.67)
_HOTTEST_READING = 3000  # K or degrees: above every thermocouple's range
_LEAST_JUMP = 50  # degrees


def is_code(values: np.ndarray, unit: str | None) -> np.ndarray:
    """Which values stand for a gap. One that could be a reading does so only far from all the others."""
    overloaded = np.abs(values) >= _OVERLOAD
    is_temperature = unit is not None and parse_unit(unit).zero is not None
    suspect = np.isin(np.abs(values), _CODES)
    if is_temperature:
        suspect |= np.isin(values, _THERMOMETER_CODES)
    if not suspect.any():
        return overloaded
    readings = np.unique(values[~suspect & ~overloaded & ~np.isnan(values)])
    # A load that is typed in, such as 0 and 999 W, has few levels. A measurement has many.
    is_measured = len(readings) > 2
    if is_temperature:
        impossible = (values < -460) | (values > _HOTTEST_READING)
        if not is_measured and not (readings % 1).any():
            return overloaded | (suspect & impossible)
        distance = np.maximum(readings[0] - values, values - readings[-1])
        return overloaded | (suspect & (distance > max(_LEAST_JUMP, np.ptp(readings))))
    if not len(readings):
        return overloaded
    far = np.abs(values) > 5 * np.abs(readings).max()
    negative_alone = (values < 0) & (readings[0] >= 0) & readings.any()
    return overloaded | (suspect & ((far & is_measured) | negative_alone))
