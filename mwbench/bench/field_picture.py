"""A device's outline, currents and pattern, made ready to draw."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from mwbench.bench.model_summary import describe_fields
from mwbench.core.arrays import FloatArray
from mwbench.models import Device, FieldResult, LineFeed, ModelResult
from mwbench.models.patterns import antenna_figures, pattern_cut
from mwbench.models.results import FEED_SHOWN

_PLANES_DEG = (0.0, 90.0)
_MATCHED = 1 / 3  # |S11| at a standing-wave ratio of 2


@dataclass(frozen=True, eq=False)
class FieldPicture:
    fields: FieldResult
    cuts: dict[float, pd.DataFrame]  # by phi in degrees
    lines: list[str]
    current_scale: float  # A/m; below the peak, which the edge singularity sets and the mesh limits
    pattern_top: float  # dBi


def picture_fields(fields: FieldResult) -> FieldPicture:
    figures = antenna_figures(fields)
    cuts = {phi: pattern_cut(fields, math.radians(phi)) for phi in _PLANES_DEG}
    scale = np.nanpercentile(np.maximum(np.abs(fields.currents.jx), np.abs(fields.currents.jy)), 98)
    top = 5 * math.ceil(figures.realised_gain_dbi / 5)
    return FieldPicture(fields, cuts, describe_fields(fields, figures), float(scale), top)


def best_match(result: ModelResult) -> float:
    """The frequency at which the antenna would be used: its first matched resonance, else its best point."""
    for frequency in result.resonances:
        if np.interp(frequency, result.frequencies, np.abs(result.s11)) < _MATCHED:
            return frequency
    return float(result.frequencies[np.argmin(np.abs(result.s11))])


def drawing_of(device: Device) -> FloatArray:
    """The edges of the metal and of the feed as rows of (x, y), with a row of NaN after each ring."""
    metal, feed = device.metal(), device.feed
    if isinstance(feed, LineFeed):
        left, _, right, _ = metal.bounds
        low, high = feed.offset - feed.width / 2, feed.offset + feed.width / 2
        band = shapely.box(left - FEED_SHOWN * (right - left), low, right, high)
        line = min(shapely.get_parts(band.difference(metal)), key=lambda part: part.bounds[0])
        shapes = list(shapely.get_parts(metal.union(line)))
    else:
        centre = shapely.Point(feed.x, feed.y)
        shapes = [metal, centre.buffer(feed.radius), centre.buffer(feed.aperture_radius)]
    return np.vstack([[*ring.coords, (np.nan, np.nan)] for ring in shapely.get_rings(shapes)])


def measured_cuts(
    measured: pd.DataFrame, computed: Mapping[float, pd.DataFrame]
) -> tuple[dict[float, pd.DataFrame], str]:
    """A measured pattern's points in the computed planes, and a sentence on what was done to them.

    A chamber's levels are rarely absolute, so all are shifted alike until the two peaks meet.
    """
    levels = [str(name) for name in measured if name not in ("theta_deg", "phi_deg")]
    theta = (measured["theta_deg"] + 180) % 360 - 180
    cuts = {}
    for phi in computed:
        side = np.cos(np.radians(measured["phi_deg"] - phi))  # +1 or -1 in the plane
        inside = (side.abs() > math.cos(math.radians(1))) & (theta.abs() <= 90)
        cuts[phi] = measured.assign(theta_deg=theta * np.sign(side))[inside]
    used = [phi for phi, cut in cuts.items() if cut[levels].notna().any(axis=None)]
    if not used:
        return cuts, "The measured pattern has no point above the board in the planes phi = 0° and 90°."
    ours, theirs = (
        max(np.nanmax(table[phi][levels].to_numpy()) for phi in used) for table in (computed, cuts)
    )
    shifted = {
        phi: cut.assign(**{name: cut[name] + ours - theirs for name in levels}) for phi, cut in cuts.items()
    }
    shown = sum(len(cut) for cut in cuts.values())
    return shifted, (
        f"Measured pattern: {shown} of {len(measured)} points lie in these planes; "
        f"they are shifted by {ours - theirs:+.2f} dB so that the peaks meet."
    )
