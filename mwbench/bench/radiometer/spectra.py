"""Inverting a black-body spectrum that is held in a table."""

import math
import re
from dataclasses import replace
from os import PathLike

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.core.errors import InputError, LimitError
from mwbench.core.files import Column, read_table
from mwbench.core.units import parse_quantity
from mwbench.models.inverse_blackbody import MAX_TEMPERATURES, AreaTemperatureResult, invert_spectrum

_COLUMNS = (
    Column("frequency", kind="frequency"),
    Column("power_w_per_hz", aliases=("power (W/Hz)", "power", "spectrum (W/Hz)")),
    Column("std_w_per_hz", aliases=("std (W/Hz)", "std", "uncertainty (W/Hz)", "uncertainty"), optional=True),
)


def parse_temperatures(text: str) -> FloatArray:
    """A grid in kelvin from "100K:900K:81"."""
    match = re.fullmatch(r"([^:]+):([^:]+):\s*([0-9]{1,9})\s*", text)
    if match is None:
        raise InputError(
            f"{text!r} is not a grid of temperatures: write start:stop:points, such as 100K:900K:81"
        )
    if int(match[3]) > MAX_TEMPERATURES:
        raise LimitError(f"a grid of {int(match[3]):,} temperatures is past the limit of {MAX_TEMPERATURES}")
    return np.linspace(
        parse_quantity(match[1], "temperature"), parse_quantity(match[2], "temperature"), int(match[3])
    )


def invert_file(
    path: str | PathLike[str],
    temperatures: FloatArray,
    *,
    per_steradian: bool = False,
    relative_noise: float | None = None,
    order: int = 2,
    nonnegative: bool = True,
    regularization: float | None = None,
) -> AreaTemperatureResult:
    """With `per_steradian` the power is that along the surface's normal, which is 1 / pi of the whole."""
    notes: list[str] = []
    table = read_table(path, _COLUMNS, notes=notes)
    scale = math.pi if per_steradian else 1.0
    result = invert_spectrum(
        table["frequency"],
        scale * table["power_w_per_hz"],
        temperatures,
        relative_noise=relative_noise,
        power_std=scale * table["std_w_per_hz"] if "std_w_per_hz" in table else None,
        order=order,
        nonnegative=nonnegative,
        regularization=regularization,
    )
    return replace(result, warnings=(*notes, *result.warnings))


def describe_inversion(result: AreaTemperatureResult) -> list[str]:
    lines = [
        f"The spectrum fixes {result.independent_values:.1f} independent values, at a noise of "
        f"{100 * result.relative_noise:.2g} % "
        f"(misfit {result.misfit:.2f}, lambda {result.regularization:.3g}).",
        f"Area times temperature: {result.moment:.6g} m² K, standard uncertainty {result.moment_std:.2g}.",
    ]
    if not result.resolved:
        return [*lines, "The distribution's shape is not resolved."]
    areas = result.table["area_m2_per_k"].to_numpy()
    padded = np.pad(areas, 1, constant_values=-np.inf)
    peaks = (areas > padded[:-2]) & (areas >= padded[2:]) & (areas > 2 * result.table["std_m2_per_k"])
    return lines + [
        f"Peak of {peak.area_m2_per_k:.3g} m²/K at {peak.temperature_k:.0f} K, where the resolution is "
        f"{peak.resolution_k:.0f} K."
        for peak in result.table[peaks].itertuples()
    ]
