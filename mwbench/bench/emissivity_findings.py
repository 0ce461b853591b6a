"""The findings of Jin, Bai and Miao, solved again. This takes a quarter of an hour on one core:

python -m mwbench.bench.emissivity_findings docs/emissivity-findings.md
"""

import itertools
import math
import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mwbench.bench.validation.emissivity import PAPER_ROWS, TOLERANCE_DB, paper_target
from mwbench.bench.validation.markdown import table, verdict
from mwbench.core.arrays import FloatArray
from mwbench.core.atomic import write_atomic
from mwbench.models.emissivity import solve_array, solve_emissivity
from mwbench.models.emissivity.results import decibels

# Reflectivity in dB at normal incidence, by curved Nedelec elements (NGSolve): the validation page's, then
# three of order 5, 6 and 6 on a quarter cell. The last rise in order moved those by under 0.2 dB, but by
# 0.6 dB at 54 GHz.
FINITE_ELEMENTS = {row.frequency: row.levels[0] for row in PAPER_ROWS if row.theta == 0}
FINITE_ELEMENTS |= {23.8e9: -52.5, 36.5e9: -44.7, 54e9: -54.3}
FREQUENCIES = tuple(FINITE_ELEMENTS)
THIN, THICK = 1.5e-3, 2.5e-3

_HEAD = """# Blackbody targets: the paper's findings

Written by `python -m mwbench.bench.emissivity_findings docs/emissivity-findings.md`, at the default accuracy.
The target is that of Jin, Bai and Miao (Acta Physica Sinica 61, 164211), as read in
[the manual](emissivity.md). A figure after ± is the solver's own estimate of its error."""


def against_angle() -> str:
    rows, checks = [], []
    for frequency in FREQUENCIES[:2]:
        thin, thick = (_tilted(thickness, frequency) for thickness in (THIN, THICK))
        for thickness, points in ((THIN, thin), (THICK, thick)):
            levels = [
                _level(*points.loc[key, ["reflectivity", "reflectivity_error"]]) for key in points.index
            ]
            rows.append([f"{frequency / 1e9:g}", f"{thickness * 1e3:g}", *levels[1:]])
        h_drop, v_drop, cured = _drop(thin, "H"), _drop(thin, "V"), _drop(thick, "V")
        checks += [
            f"- {frequency / 1e9:g} GHz, {THIN * 1e3:g} mm: from 0 to 20 degrees V's emissivity drops by "
            f"{v_drop:.1e} and H's by {h_drop:.1e}. V drops more than five times as far as H moves: "
            f"{verdict(v_drop > 5 * abs(h_drop))}.",
            f"- {frequency / 1e9:g} GHz, {THICK * 1e3:g} mm: V's drops by {cured:.1e}. "
            f"A cure, taken as under a fifth of the thin coating's drop: {verdict(cured < v_drop / 5)}.",
        ]
    heads = ["GHz", "CR112, mm", "0°, dB", "20° H, dB", "20° V, dB"]
    return _section("Angle, polarisation and thickness", table(heads, rows), "\n".join(checks))


def finite_array() -> str:
    array = solve_array(paper_target(), FREQUENCIES[0], (10, 10))
    infinite = solve_emissivity(paper_target(), FREQUENCIES[0]).table.iloc[0]
    rows = [
        ["Infinite array", _level(infinite.reflectivity, infinite.reflectivity_error)],
        ["10 × 10: far field over the sphere", _level(array.reflectivity, array.reflectivity_error)],
        ["10 × 10: far field above the horizon", f"{decibels(array.upward_reflectivity):.2f}"],
        ["10 × 10: power out of a box around it", f"{decibels(array.near_field_reflectivity):.2f}"],
        ["The beam's spillover", f"{decibels(array.spillover):.1f}"],
    ]
    apart = abs(decibels(array.reflectivity) - decibels(infinite.reflectivity))
    return _section(
        "A finite array",
        f"10.65 GHz at normal incidence, under a beam with a waist of {array.waist * 1e3:.1f} mm.",
        table(["", "Reflectivity, dB"], rows),
        f"The two arrays are {apart:.2f} dB apart. Within 2 dB: {verdict(apart <= 2)}.",
        *array.warnings,
    )


def against_frequency() -> str:
    result = solve_emissivity(paper_target(), FREQUENCIES, polarizations=["H"])
    orders = result.modes.groupby("frequency_hz").size()
    rows = [
        [
            f"{row['frequency_hz'] / 1e9:g}",
            _level(row["reflectivity"], row["reflectivity_error"]),
            f"{FINITE_ELEMENTS[row['frequency_hz']]:.1f}",
            f"{row['specular_db']:.1f}",
            f"{row['specular_reflectivity'] / row['reflectivity']:.1%}",
            orders[row["frequency_hz"]],
        ]
        for row in result.table.to_dict("records")
    ]
    ours, theirs = result.table.reflectivity_db.to_numpy(), np.array([*FINITE_ELEMENTS.values()])
    apart = np.abs(ours - theirs).max()
    heads = ["GHz", "Reflectivity, dB", "Finite elements, dB", "Specular, dB", "Specular share", "Orders"]
    return _section(
        "Frequency",
        "At normal incidence. The finite elements (NGSolve, curved, of orders 4 to 6) are an independent "
        "solution of the same target, good to about 0.3 dB, and to 0.6 dB at 54 GHz.",
        table(heads, rows),
        f"The two methods are at most {apart:.2f} dB apart. "
        f"Within {TOLERANCE_DB:g} dB: {verdict(apart <= TOLERANCE_DB)}.",
        f"The reflectivity falls by {ours[0] - ours[-1]:.0f} dB over the band. That it falls at every step: "
        f"{verdict(not _rises(ours))}. It rises {_rises(ours) or 'nowhere'} by FDTD, and "
        f"{_rises(theirs) or 'nowhere'} by finite elements. The paper's own figures were not available; its "
        "text gives the trend alone.",
        *(f"Warning: {warning}." for warning in result.warnings),
    )


def _rises(levels: FloatArray) -> str:
    steps = zip(itertools.pairwise(FREQUENCIES), np.diff(levels), strict=True)
    return " and ".join(
        f"from {low / 1e9:g} to {high / 1e9:g} GHz" for (low, high), step in steps if step > 0
    )


def _tilted(thickness: float, frequency: float) -> pd.DataFrame:
    result = solve_emissivity(paper_target(thickness), frequency, np.radians([0, 20]))
    return result.table.set_index(["theta_deg", "polarization"])


def _drop(points: pd.DataFrame, polarization: str) -> float:
    normal, tilted = points.emissivity.xs(polarization, level="polarization")
    return float(normal - tilted)


def _level(power: float, error: float) -> str:
    return f"{decibels(power):.2f} ± {10 * math.log10(1 + error / power):.2f}"


def _section(title: str, *paragraphs: str) -> str:
    return "\n\n".join([f"## {title}", *paragraphs])


def main(paths: Iterable[str]) -> None:
    """Print each section as it is finished, and keep the page so far in each of `paths`."""
    page = [_HEAD]
    for section in (against_angle, finite_array, against_frequency):
        page.append(section())
        print(page[-1], end="\n\n", flush=True)
        for path in paths:
            write_atomic(path, "\n\n".join(page) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
