"""Pictures of corrected sweeps and of the line, with bands of two standard uncertainties."""

import io
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mwbench.calibration.multiline import MIN_PHASE_MARGIN
from mwbench.calibration.uncertainty import Uncertainty
from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.networks import flagged_bands

if TYPE_CHECKING:
    import pandas as pd

_COVERAGE = 2
_FLOOR = 1e-12
_GHZ = 1e9
_KEY = f"bands: {_COVERAGE} standard uncertainties; grey: flagged"


def sweep_figure(uncertainty: Uncertainty, title: str) -> Figure:
    """Magnitude and phase, a panel for each parameter."""
    frequencies, s, flagged = uncertainty.frequencies, uncertainty.s, uncertainty.flagged
    magnitudes, phases = _COVERAGE * uncertainty.magnitude, _COVERAGE * uncertainty.phase_deg
    figure = Figure(figsize=(3 + 3.2 * s[0].size, 6.5), layout="constrained")
    panels = figure.subplots(2, s[0].size, sharex=True, squeeze=False).T
    for (upper, lower), (j, i) in zip(panels, np.ndindex(s.shape[1:]), strict=True):
        size, phase = np.abs(s[:, i, j]), np.angle(s[:, i, j], deg=True)
        level, low, high = 20 * np.log10(np.maximum(size + np.outer([0, -1, 1], magnitudes[:, i, j]), _FLOOR))
        _trace(upper, frequencies, level, (low, high), flagged)
        _trace(lower, frequencies, phase, (phase - phases[:, i, j], phase + phases[:, i, j]), flagged)
        upper.set_title(f"S{i + 1}{j + 1}")
        lower.set(xlabel="Frequency (GHz)", ylim=(-190, 190), yticks=range(-180, 181, 90))
    panels[0, 0].set_ylabel("Magnitude (dB)")
    panels[0, 1].set_ylabel("Phase (degrees)")
    figure.suptitle(f"{title}\n{_KEY}", parse_math=False)
    return figure


def line_figure(line: "pd.DataFrame", title: str) -> Figure:
    """`line` is `Calibration.line` with the columns u_eps_eff and u_loss_db_per_m added."""
    frequencies, flagged = line["frequency_hz"].to_numpy(), line["flagged"].to_numpy()
    figure = Figure(figsize=(8, 8), layout="constrained")
    *panels, margin = figure.subplots(3, 1, sharex=True)
    for panel, (name, label) in zip(
        panels, {"eps_eff": "eps_eff", "loss_db_per_m": "Loss (dB/m)"}.items(), strict=True
    ):
        values, spread = line[name].to_numpy(), _COVERAGE * line[f"u_{name}"].to_numpy()
        _trace(panel, frequencies, values, (values - spread, values + spread), flagged)
        panel.set_ylabel(label)
    degrees = line["phase_margin_deg"].to_numpy()
    _trace(margin, frequencies, degrees, (degrees, degrees), flagged)
    margin.axhline(MIN_PHASE_MARGIN, color="C3", linewidth=0.8, linestyle="--")
    margin.set(xlabel="Frequency (GHz)", ylabel="Phase margin (degrees)", ylim=(0, 93))
    figure.suptitle(f"{title}\n{_KEY}", parse_math=False)
    return figure


def png_of(figure: Figure, software: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=110, metadata={"Software": software})
    return stream.getvalue()


def _trace(
    axes: Axes,
    frequencies: FloatArray,
    values: FloatArray,
    band: tuple[FloatArray, FloatArray],
    flagged: BoolArray,
) -> None:
    axes.plot(frequencies / _GHZ, values, linewidth=1)
    axes.fill_between(frequencies / _GHZ, *band, alpha=0.3, linewidth=0)
    half_step = np.diff(frequencies).min(initial=frequencies[-1]) / 2
    for first, last in flagged_bands(frequencies, flagged):
        axes.axvspan(
            (first - half_step) / _GHZ, (last + half_step) / _GHZ, color="0.85", zorder=0, linewidth=0
        )
    axes.grid(alpha=0.3)
    axes.margins(x=0)
    # Flagged points, and a band that reaches zero magnitude, must not set the scale.
    if (shown := np.isfinite(values + band[1]) & ~flagged).any():
        spread = np.median((band[1] - values)[shown])
        low, high = values[shown].min() - spread, values[shown].max() + spread
        pad = 0.1 * (high - low) + 1e-6
        axes.set_ylim(low - pad, high + pad)
