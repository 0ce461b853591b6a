"""Brightness temperatures and tipping curves from Radiometrics level-0 volts.

Per channel, with p = 1 / alpha, Tbb the internal blackbody's temperature, and V and V' the volts with the
noise diode off and on:

    N    = Tnd + k1 + k2 Tbb + k3 Tbb^2 + k4 Tbb^3       the diode at the present temperature
    g    = ((V'^p - V^p) / N)^alpha                      the gain, on the blackbody and on the sky
    Trec = (Vbb / gbb)^p - Tbb + dtdg (gsky - gbb)
    Tb   = (Vsky / gsky)^p - Trec

The vendor's manual was not consulted: these equations stand on their agreement with the vendor's level-1
files. Like those, they are linear in Tb, with no Planck correction.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike

import numpy as np
import pandas as pd

from mwbench.calibration.radiometer.estimate import Estimate, Values, propagate
from mwbench.calibration.radiometer.level0 import Level0, read_diode_temperatures, read_level0
from mwbench.calibration.radiometer.planck import COSMIC_BACKGROUND
from mwbench.calibration.radiometer.tipping import air_masses, solve_tip
from mwbench.core.arrays import FloatArray, IntArray
from mwbench.core.errors import CalibrationError, FileFormatError, InputError

GOOD_TIP = 0.8  # the correlation that the instrument's own configuration asks for
_DIODE_ROUNDING = 0.11  # K; a level-0 file cuts the diode temperature to tenths
_MEDIAN_TO_STD = 1.4826  # for a normal distribution; the median ignores interference
_TIP_COLUMNS = ["time_utc", "frequency_hz", "diode_temperature_k", "zenith_opacity", "correlation"]


@dataclass(frozen=True)
class RadiometricsResult:
    """`brightness` has a row per view and measured channel, `tips` one per tipping curve and channel.

    `estimate` holds the budgets of the rows of `brightness`.
    """

    brightness: pd.DataFrame
    tips: pd.DataFrame
    estimate: Estimate
    warnings: tuple[str, ...] = ()


def reprocess_radiometrics(
    path: str | PathLike[str],
    *,
    tip_file: str | PathLike[str] | None = None,
    diode_uncertainty: float = 0.5,
    blackbody_uncertainty: float = 0.2,
) -> RadiometricsResult:
    """Process a level-0 file. A `tip_file` gives more digits of the diode temperatures.

    The files state no uncertainties: those of the diode and the blackbody, in kelvin, are the caller's.
    """
    if not (diode_uncertainty >= 0 and blackbody_uncertainty >= 0):
        raise InputError("an uncertainty cannot be negative")
    data = read_level0(path)
    if tip_file is not None:
        data = _with_diode_temperatures(data, read_diode_temperatures(tip_file))
    with np.errstate(invalid="ignore", divide="ignore"):
        estimate = _estimate(data, diode_uncertainty, blackbody_uncertainty)
    measured = np.isfinite(data.sky).any(axis=0)
    good = np.isfinite(estimate.value)
    if not good.any():
        raise FileFormatError(f"{path} has no view of the sky with usable volts and a look at the blackbody")
    warnings = list(data.warnings)
    if lost := int((measured & ~good).sum()):
        warnings.append(
            f"{lost} readings lack usable volts or a recent look at the blackbody, and are left out"
        )
    estimate = Estimate(
        estimate.value[good], {name: part[good] for name, part in estimate.contributions.items()}
    )
    if np.isnan(estimate.std).any():
        warnings.append("some channels have too few looks at the blackbody to give their noise")
    rows = np.nonzero(good)[0]
    table = pd.DataFrame(
        {
            "time_utc": pd.to_datetime(data.times[rows], unit="s", utc=True),
            "view": np.where(data.tip[rows] < 0, "sky", "tip"),
            "azimuth_deg": data.azimuths[rows],
            "elevation_deg": data.elevations[rows],
            "frequency_hz": np.round(data.constants["frequency"][good] * 1e9),
            "brightness_k": estimate.value,
            "uncertainty_k": estimate.std,
        }
    )
    return RadiometricsResult(table, _tips(data), estimate, tuple(warnings))


def _with_diode_temperatures(data: Level0, diodes: Mapping[float, float]) -> Level0:
    coarse = data.constants["tnd"]
    fine = np.array([diodes.get(frequency, np.nan) for frequency in data.constants["frequency"][0]])
    if np.any(np.abs(fine - coarse) > _DIODE_ROUNDING):
        raise InputError(
            "the tip file's diode temperatures are not those of the level-0 file: is it of another day?"
        )
    return replace(data, constants={**data.constants, "tnd": np.where(np.isnan(fine), coarse, fine)})


def _brightness(constants: Mapping[str, FloatArray], diode: Values, load: Values, *volts: Values) -> Values:
    alpha = constants["alpha"]
    sky, sky_on, blackbody, blackbody_on = (np.where(v > 0, v, np.nan) ** (1 / alpha) for v in volts)
    diode = diode + sum(constants[f"k{power + 1}"] * load**power for power in range(4))
    sky_slope, blackbody_slope = (sky_on - sky) / diode, (blackbody_on - blackbody) / diode
    gain_change = sky_slope**alpha - blackbody_slope**alpha
    return sky / sky_slope - (blackbody / blackbody_slope - load + constants["dtdg"] * gain_change)


def _estimate(data: Level0, diode_uncertainty: float, blackbody_uncertainty: float) -> Estimate:
    noise = np.empty_like(data.sky[0])
    # Tips run through other channels than sky views do, and the diode settles differently.
    for rows in (data.tip < 0, data.tip >= 0):
        noise[rows] = [_relative_noise(off, on) for off, on in np.moveaxis(data.blackbody[:, rows], 2, 0)]
    names = ("noise, sky", "noise, sky + diode", "noise, blackbody", "noise, blackbody + diode")
    volts = [
        Estimate(v, {name: v * noise}) for name, v in zip(names, [*data.sky, *data.blackbody], strict=True)
    ]
    diode = Estimate(data.constants["tnd"], {"diode temperature": diode_uncertainty})
    load = Estimate(data.blackbody_temperatures[:, None], {"blackbody temperature": blackbody_uncertainty})
    return propagate(lambda *values: _brightness(data.constants, *values), diode, load, *volts)


def _relative_noise(off: FloatArray, on: FloatArray) -> float:
    """Of one reading. The gain cancels in on/off, and a change between looks holds four readings' noise."""
    ratios = np.log(on / off)
    changes = np.diff(ratios[np.isfinite(ratios)])
    changes = changes[changes != 0]  # Views that share a look repeat it.
    return float(_MEDIAN_TO_STD * np.median(np.abs(changes)) / 2) if len(changes) >= 5 else np.nan


def _tips(data: Level0) -> pd.DataFrame:
    curves = [_tip(data, np.flatnonzero(data.tip == number)) for number in range(data.tip.max() + 1)]
    table = pd.DataFrame(np.concatenate([np.empty((0, 5)), *curves]), columns=_TIP_COLUMNS).dropna()
    table["time_utc"] = pd.to_datetime(table["time_utc"], unit="s", utc=True)
    return table.assign(good=table["correlation"] >= GOOD_TIP).reset_index(drop=True)


def _tip(data: Level0, rows: IntArray) -> FloatArray:
    """A row per channel, or none if the curve was broken off."""
    try:
        masses = air_masses(np.radians(data.elevations[rows]))
    except CalibrationError:
        return np.empty((0, 5))
    constants = {name: values[rows[0]] for name, values in data.constants.items()}
    load, volts = data.blackbody_temperatures[rows, None], [*data.sky[:, rows], *data.blackbody[:, rows]]
    tip = solve_tip(
        lambda diode: _brightness(constants, diode, load, *volts),
        constants["tnd"],
        masses,
        constants["mrt"],
        COSMIC_BACKGROUND,
    )
    columns = data.times[rows[-1]], np.round(constants["frequency"] * 1e9), *vars(tip).values()
    return np.column_stack(np.broadcast_arrays(*columns))
