"""Quantities as users type them ("62 mil", "7.6GHz") to SI, and back."""

import math
import re
from decimal import Decimal
from typing import Literal

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError

__all__ = ["MAX_POINTS", "format_quantity", "parse_frequencies", "parse_quantity"]

Kind = Literal[
    "length", "frequency", "angle", "time", "temperature", "pressure", "power", "impedance", "capacitance",
    "temperature difference",
]  # fmt: skip

MAX_POINTS = 1_000_001

# Decimal scales make "0.794 mm" the very float that 0.794e-3 is, so files round-trip exactly.
_SCALES: dict[Kind, dict[str, str]] = {
    "length": {
        "mm": "1e-3", "m": "1", "cm": "1e-2", "um": "1e-6", "nm": "1e-9",
        "mil": "25.4e-6", "mils": "25.4e-6", "in": "0.0254", "inch": "0.0254",
    },
    "frequency": {"GHz": "1e9", "Hz": "1", "kHz": "1e3", "MHz": "1e6", "THz": "1e12"},
    "angle": {"deg": repr(math.pi / 180), "°": repr(math.pi / 180), "rad": "1"},
    "time": {"s": "1", "ms": "1e-3", "us": "1e-6", "ns": "1e-9", "ps": "1e-12", "min": "60", "h": "3600"},
    "temperature": {"K": "1", "degC": "1", "°C": "1", "C": "1"},
    "temperature difference": {"K": "1", "mK": "1e-3", "degC": "1", "°C": "1", "C": "1"},
    "pressure": {"hPa": "100", "Pa": "1", "kPa": "1e3", "mbar": "100", "bar": "1e5"},
    "power": {"dBm": "1"},  # Source levels stay in dBm, as on every front panel.
    "impedance": {"ohm": "1", "ohms": "1", "Ω": "1"},
    "capacitance": {"pF": "1e-12", "F": "1", "nF": "1e-9", "fF": "1e-15"},
}  # fmt: skip
_CELSIUS_ZERO = Decimal("273.15")
_DISPLAY_UNITS: dict[Kind, tuple[str, ...]] = {
    "frequency": ("GHz", "MHz", "kHz", "Hz"),
    "time": ("s", "ms", "us", "ns", "ps"),
}
_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(\S*)")
_TYPOGRAPHY = str.maketrans({"−": "-", "\u00b5": "u", "\u03bc": "u", "\u2126": "Ω"})


def parse_quantity(text: str, kind: Kind) -> float:
    """The SI value of a number followed by its unit. A bare number is refused."""
    units = _SCALES[kind]
    usual = next(iter(units))
    cleaned = text.translate(_TYPOGRAPHY).strip()
    if re.search(r"\d,\d", cleaned):
        raise InputError(f"the {kind} {text!r} holds a comma: use a decimal point and no digit grouping")
    match = _QUANTITY.fullmatch(cleaned)
    if match is None:
        raise InputError(f'{text!r} is not a valid {kind}: write a number and a unit, such as "1.5 {usual}"')
    number, typed = match.groups()
    if not typed:
        raise InputError(f'the {kind} {number} has no unit: write it as "{number} {usual}", for example')
    unit = next((name for name in units if name.lower() == typed.lower()), None)
    if unit is None:
        raise InputError(f"{typed!r} in {text!r} is not a unit of {kind}: use one of {', '.join(units)}")
    offset = _CELSIUS_ZERO if kind == "temperature" and unit != "K" else 0
    value = float(Decimal(number) * Decimal(units[unit]) + offset)
    if not math.isfinite(value):
        raise InputError(f"the {kind} {text!r} is too large")
    return value


def format_quantity(value: float, kind: Kind, digits: int | None = 6) -> str:
    """An SI value with a convenient unit. With `digits=None` it parses back to the same float."""
    scales = _SCALES[kind]
    choices = _DISPLAY_UNITS.get(kind, (next(iter(scales)),))
    unit = next((name for name in choices if abs(value) >= float(scales[name])), choices[-1])
    scaled = Decimal(repr(float(value))) / Decimal(scales[unit])
    if digits is not None:
        return f"{float(scaled):.{digits}g} {unit}"
    short = f"{float(scaled):.12g} {unit}"
    return short if parse_quantity(short, kind) == value else f"{scaled.normalize():f} {unit}"


def parse_frequencies(text: str) -> FloatArray:
    """Rising frequencies in Hz from "1GHz:20GHz:401", "7.6GHz" or "10.65GHz,18.7GHz"."""
    if ":" in text:
        frequencies = _parse_range(text)
    else:
        frequencies = np.unique([parse_quantity(part, "frequency") for part in text.split(",")])
    if frequencies[0] <= 0:
        raise InputError(f"the frequencies in {text!r} must be above zero")
    return frequencies


def _parse_range(text: str) -> FloatArray:
    parts = text.split(":")
    if len(parts) != 3 or not re.fullmatch(r"\s*[0-9]{1,18}\s*", parts[2]):
        raise InputError(f"{text!r} is not a sweep: write start:stop:points, such as 1GHz:20GHz:401")
    start, stop = (parse_quantity(part, "frequency") for part in parts[:2])
    points = int(parts[2])
    if points > MAX_POINTS:
        raise LimitError(f"a sweep of {points:,} points is past the limit of {MAX_POINTS:,}")
    if not ((points >= 2 and stop > start) or (points == 1 and stop == start)):
        raise InputError(f"the sweep {text!r} needs a stop above its start and at least 2 points")
    frequencies = np.linspace(start, stop, points)
    if (np.diff(frequencies) <= 0).any():
        raise InputError(f"the points of the sweep {text!r} are too close to tell apart")
    return frequencies
