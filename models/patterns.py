"""Pattern cuts and antenna figures of any solver's `FieldResult`, and measured patterns.

Theta is measured from the normal to the board and phi from +x. In a cut, a negative theta lies on the
side phi + 180 degrees. Co- and cross-polar levels follow Ludwig's third definition: for a polarisation
at the angle p from +x,

    co = E_theta cos(phi - p) - E_phi sin(phi - p),    cross = E_theta sin(phi - p) + E_phi cos(phi - p).
"""

import math
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import FileFormatError, InputError, ModelError
from mwbench.core.files import Column, read_table
from mwbench.models.results import FieldResult

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["AntennaFigures", "antenna_figures", "pattern_cut", "read_pattern"]

FLOOR_DB = -200.0  # stands for an exact null, which neither a plot nor JSON can hold

_LEVEL_NAMES = {
    "e_theta_db": ("e_theta", "gain_theta"),
    "e_phi_db": ("e_phi", "gain_phi"),
    "co_db": ("co", "co_pol", "co_polar"),
    "cross_db": ("cross", "cross_pol", "cross_polar", "x_pol"),
}


@dataclass(frozen=True, kw_only=True)
class AntennaFigures:
    """Figures at the pattern's peak, both polarisations together.

    The efficiency is radiated over accepted power: surface waves count as lost, mismatch does not.
    """

    radiation_efficiency: float
    directivity_dbi: float
    gain_dbi: float
    realised_gain_dbi: float
    peak_theta_deg: float
    peak_phi_deg: float


def pattern_cut(
    fields: FieldResult, phi: float, *, points: int = 181, polarization: float | None = None
) -> "pd.DataFrame":
    """Realised gain in dBi over theta from -90 to 90 degrees, in the plane at `phi` radians.

    The columns are theta_deg, phi_deg, e_theta_db, e_phi_db, co_db and cross_db. `polarization` is the
    co-polar direction in radians from +x; by default it is x or y, whichever carries more power.
    `attrs["polarization_deg"]` records it.
    """
    import pandas as pd  # Solving should not wait for this import.

    if points < 2 or not math.isfinite(phi):
        raise InputError("a pattern cut needs a finite phi and at least 2 points")
    if polarization is None:
        polarization = _dominant_polarization(fields)
    theta = np.linspace(-90, 90, points)
    azimuth = np.where(theta < 0, phi + math.pi, phi)
    e_theta, e_phi = fields.far_field(np.radians(np.abs(theta)), azimuth)
    components = (e_theta, e_phi, *_ludwig(e_theta, e_phi, azimuth - polarization))
    levels = {name: _decibels(np.abs(part) ** 2) for name, part in zip(_LEVEL_NAMES, components, strict=True)}
    cut = pd.DataFrame({"theta_deg": theta, "phi_deg": round(math.degrees(phi), 9), **levels})
    cut.attrs["polarization_deg"] = math.degrees(polarization)
    return cut


def antenna_figures(fields: FieldResult) -> AntennaFigures:
    """Efficiency, directivity and gain."""
    accepted = 1 - fields.power.reflected
    if accepted <= 0 or fields.power.radiated <= 0:
        raise ModelError("the antenna accepts no power at this frequency, so it has no efficiency or gain")
    theta, phi, peak = _peak(fields)
    return AntennaFigures(
        radiation_efficiency=fields.power.radiated / accepted,
        directivity_dbi=float(_decibels(peak / fields.power.radiated)),
        gain_dbi=float(_decibels(peak / accepted)),
        realised_gain_dbi=float(_decibels(peak)),
        peak_theta_deg=math.degrees(theta),
        peak_phi_deg=math.degrees(phi) % 360,
    )


def read_pattern(path: str | PathLike[str], *, notes: list[str] | None = None) -> "pd.DataFrame":
    """A measured pattern: theta_deg, phi_deg, and whichever level columns of `pattern_cut` it has.

    Levels are in dB or dBi, and a blank level is NaN. What had to be assumed is appended to `notes`.
    """
    columns = [
        Column("theta", kind="angle", default_unit="deg"),
        Column("phi", kind="angle", default_unit="deg", optional=True),
        *(
            Column(
                name,
                aliases=tuple(f"{stem}_{unit}" for stem in stems for unit in ("db", "dbi")),
                optional=True,
                blanks=True,
            )
            for name, stems in _LEVEL_NAMES.items()
        ),
    ]
    table = read_table(path, columns, notes=notes)
    levels = [name for name in _LEVEL_NAMES if name in table and table[name].notna().any()]
    if not levels:
        raise FileFormatError(f"{path}: a pattern needs levels in a column among {', '.join(_LEVEL_NAMES)}")
    if "phi" not in table:
        table["phi"] = 0.0
        if notes is not None:
            notes.append(f"{path}: there is no column phi_deg, so the cut at 0 degrees was assumed")
    for angle in ("theta", "phi"):
        table[f"{angle}_deg"] = np.degrees(table[angle]).round(9)
    return table[["theta_deg", "phi_deg", *levels]]


def _decibels(power: ArrayLike) -> FloatArray:
    return np.asarray(10 * np.log10(np.maximum(power, 10 ** (FLOOR_DB / 10))))


def _ludwig(e_theta: ComplexArray, e_phi: ComplexArray, angle: FloatArray) -> tuple[ComplexArray, ...]:
    cos, sin = np.cos(angle), np.sin(angle)
    return e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos


def _dominant_polarization(fields: FieldResult) -> float:
    theta, phi = np.meshgrid(np.radians(np.arange(2.5, 90, 5)), np.radians(np.arange(5.0, 360, 10)))
    along_x, along_y = (
        np.sum(np.abs(part) ** 2 * np.sin(theta)) for part in _ludwig(*fields.far_field(theta, phi), phi)
    )
    return 0.0 if along_x >= along_y else math.pi / 2


def _peak(fields: FieldResult) -> tuple[float, float, float]:
    """Theta, phi and the realised gain at the maximum: a coarse search, then ever finer ones around it."""
    step = math.radians(2)
    # On a plane whose radius is theta, broadside is no special point.
    offsets = step * np.arange(-45, 46)
    best, peak = 0j, 0.0
    for _ in range(5):
        directions = (best + offsets[:, None] + 1j * offsets).ravel()
        e_theta, e_phi = fields.far_field(np.minimum(np.abs(directions), math.pi / 2), np.angle(directions))
        gain = np.abs(e_theta) ** 2 + np.abs(e_phi) ** 2
        best, peak = complex(directions[np.argmax(gain)]), float(gain.max())
        step /= 4
        offsets = step * np.arange(-4, 5)
    return min(abs(best), math.pi / 2), float(np.angle(best)), peak
