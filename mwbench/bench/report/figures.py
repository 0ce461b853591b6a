"""The plots of a run."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import skrf
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mwbench.bench.compare import Comparison
from mwbench.bench.compare.pairs import resonances_in
from mwbench.bench.plotting import COLOURS, FREQUENCY_LABEL, GIGAHERTZ, draw_smith_grid, new_figure, tidy
from mwbench.bench.traces import COVERAGE, Trace, decibels, flagged_ranges
from mwbench.calibration.multiline import MIN_PHASE_MARGIN
from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.resonances import Resonance
from mwbench.models import ModelResult

Curve = tuple[Trace, dict[str, Any]]  # with its style

_WIDTH = 10.5  # inches
_RAW = "0.72"
_FITTED = "0.1"
_CLOSE_UPS = 3
_MODEL_COLOURS = (COLOURS[1], COLOURS[3], COLOURS[4])


def overlay_figure(
    title: str,
    measured: skrf.Network,
    raw: skrf.Network | None,
    uncertainty: FloatArray | None,
    models: Mapping[str, ModelResult],
    fitted: ModelResult | None,
) -> Figure:
    """S11 in magnitude, in phase and on the Smith chart; and its deepest dips close up."""
    ours = Trace.of_network(measured, (0, 0))
    dips = sorted(resonances_in(ours.frequencies, ours.values, ~ours.flagged), key=lambda dip: dip.depth)
    dips = sorted(
        (dip for dip in dips[:_CLOSE_UPS] if dip.bandwidth < np.ptp(ours.frequencies) / 3),
        key=lambda dip: dip.frequency,
    )
    figure = new_figure(title, _WIDTH, 7.6 if dips else 5.4)
    rows = figure.add_gridspec(2, 1, height_ratios=[7, 3]) if dips else figure.add_gridspec(1, 1)
    mosaic = rows[0].subgridspec(2, 2, width_ratios=[3, 2], height_ratios=[3, 2])
    level, phase, smith = (figure.add_subplot(place) for place in (mosaic[0, 0], mosaic[1, 0], mosaic[:, 1]))
    draw_smith_grid(smith)
    curves = _curves(ours, measured, models, fitted)
    for trace, style in curves:
        level.plot(trace.gigahertz, trace.decibels, **style)
        phase.plot(trace.gigahertz, _broken_at_wraps(trace.degrees), **style)
        shown = np.where(trace.flagged, np.nan, trace.values)
        smith.plot(shown.real, shown.imag, **style)
    _fit_levels(level, [trace.decibels[~trace.flagged] for trace, _ in curves])
    if dips:
        places = rows[1].subgridspec(1, len(dips))
        for index, dip in enumerate(dips):
            _draw_close_up(figure.add_subplot(places[index]), curves, dip)
    if raw is not None:
        level.plot(
            raw.f / GIGAHERTZ, decibels(raw.s[:, 0, 0]), color=_RAW, linewidth=0.6, label="raw", zorder=1
        )
    if uncertainty is not None:
        level.fill_between(ours.gigahertz, *ours.band(uncertainty), color=COLOURS[0], alpha=0.2, linewidth=0)
    phase.set(ylim=(-190, 190), yticks=range(-180, 181, 90))
    _finish(level, ours.gigahertz, ours.flagged, "", "|S11| (dB)")
    _finish(phase, ours.gigahertz, ours.flagged, FREQUENCY_LABEL, "Phase (degrees)")
    figure.legend(*level.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def two_port_figure(title: str, measured: skrf.Network, raw: skrf.Network | None) -> Figure:
    figure = new_figure(title, _WIDTH, 5.4)
    for (row, column), axes in np.ndenumerate(figure.subplots(2, 2, sharex=True)):
        trace = Trace.of_network(measured, (row, column))
        axes.plot(trace.gigahertz, trace.decibels, color=COLOURS[0], linewidth=1.2)
        _fit_levels(axes, [trace.decibels[~trace.flagged]])
        if raw is not None:
            axes.plot(trace.gigahertz, decibels(raw.s[:, row, column]), color=_RAW, linewidth=0.6, zorder=1)
        label = f"|S{row + 1}{column + 1}| (dB)"
        _finish(axes, trace.gigahertz, trace.flagged, FREQUENCY_LABEL if row else "", label)
    return figure


def residual_figure(
    title: str, before: Comparison, own: FloatArray | None, after: Comparison | None
) -> Figure:
    figure = new_figure(title, _WIDTH, 3.8)
    axes, x = figure.subplots(), before.frequencies / GIGAHERTZ
    axes.semilogy(x, np.abs(before.residual), color=COLOURS[1], linewidth=1, label="against the model")
    if after is not None:
        axes.semilogy(
            x, np.abs(after.residual), color="0.45", linewidth=0.8, label="against the fitted model"
        )
    axes.semilogy(
        x, COVERAGE * before.uncertainty, "k--", linewidth=0.9, label=f"{COVERAGE} × combined uncertainty"
    )
    if own is not None:
        axes.semilogy(x, COVERAGE * own, ":", color=COLOURS[0], label=f"{COVERAGE} × the measurement's alone")
    top = 3 * max(before.worst_error, float(np.nanmedian(COVERAGE * before.uncertainty)), 1e-12)
    axes.set_ylim(top / 3e3, top)
    _finish(axes, x, np.isnan(before.residual), FREQUENCY_LABEL, "|measured − model|")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def line_figure(title: str, line: pd.DataFrame) -> Figure:
    figure = new_figure(title, _WIDTH, 3.2)
    x, flagged = line["frequency_hz"].to_numpy() / GIGAHERTZ, line["flagged"].to_numpy()
    labels = {
        "eps_eff": "eps_eff",
        "loss_db_per_m": "Loss (dB/m)",
        "phase_margin_deg": "Phase margin (degrees)",
    }
    panels = figure.subplots(1, 3)
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        values = line[column].to_numpy()
        axes.plot(x, values, color=COLOURS[0], linewidth=0.9)
        _fit_levels(axes, [values[~flagged]])
        _finish(axes, x, flagged, FREQUENCY_LABEL, label)
    panels[-1].axhline(MIN_PHASE_MARGIN, color=COLOURS[4], linewidth=0.8, linestyle="--")
    panels[-1].set_ylim(0, 93)
    return figure


def _curves(
    ours: Trace, measured: skrf.Network, models: Mapping[str, ModelResult], fitted: ModelResult | None
) -> list[Curve]:
    curves: list[Curve] = [(ours, {"label": "measured", "color": COLOURS[0], "linewidth": 1.8})]
    for (name, model), colour in zip(models.items(), _MODEL_COLOURS, strict=False):
        curves.append(
            (Trace.of_model(model, measured), {"label": f"{name} model", "color": colour, "linewidth": 1})
        )
    if fitted is not None:
        style = {"label": "fitted model", "color": _FITTED, "linewidth": 1, "linestyle": "--"}
        curves.append((Trace.of_model(fitted, measured), style))
    return curves


def _draw_close_up(axes: Axes, curves: list[Curve], dip: Resonance) -> None:
    for trace, style in curves:
        near = np.abs(trace.frequencies - dip.frequency) < dip.bandwidth / 3
        axes.plot(trace.gigahertz[near], trace.decibels[near], **style)
    axes.margins(x=0)
    tidy(axes, FREQUENCY_LABEL, "|S11| (dB)")


def _finish(axes: Axes, x: FloatArray, flagged: BoolArray, xlabel: str, ylabel: str) -> None:
    for low, high in flagged_ranges(x, flagged):
        axes.axvspan(low, high, color="0.93", zorder=0, linewidth=0)
    axes.margins(x=0)
    tidy(axes, xlabel, ylabel)


def _fit_levels(axes: Axes, curves: list[FloatArray]) -> None:
    """Flagged points and the raw trace must not set the scale."""
    values = np.concatenate(curves)
    values = values[np.isfinite(values)]
    if values.size:
        margin = 0.06 * np.ptp(values) + 1e-6
        axes.set_ylim(values.min() - margin, values.max() + margin)


def _broken_at_wraps(degrees: FloatArray) -> FloatArray:
    return np.where(np.abs(np.diff(degrees, prepend=degrees[0])) > 180, np.nan, degrees)
