"""Pictures for reports and the command line. Bands and bars are 95 % intervals."""

import io
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mwbench.bench.plotting import COLOURS, FORMATS, new_figure, tidy
from mwbench.bench.radiometer.history import History
from mwbench.bench.radiometer.logfile import RadiometerLog
from mwbench.bench.radiometer.retrievals import EmissivityComparison
from mwbench.bench.radiometer.summary import RadiometerSummary
from mwbench.calibration.radiometer import AllanResult
from mwbench.calibration.radiometer.estimate import COVERAGE_FACTOR
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError
from mwbench.core.networks import SIMULATED_NOTE
from mwbench.models.inverse_blackbody import AreaTemperatureResult

_MEASURED, _MODEL, _GUIDE = COLOURS[0], COLOURS[1], "0.45"
_CHART_POINTS = 1500


def summary_figure(summary: RadiometerSummary) -> Figure:
    """The brightness against time with the model's, and the Allan deviation if the log is long enough."""
    figure = _figure(11, summary.simulated)
    grid = figure.add_gridspec(1, 3)
    _draw_log(figure.add_subplot(grid[: 3 if summary.allan is None else 2]), RadiometerLog(summary.log, None))
    if summary.allan is not None:
        _draw_allan(figure.add_subplot(grid[2]), summary.allan)
    return figure


def allan_figure(allan: AllanResult, *, simulated: bool) -> Figure:
    figure = _figure(6, simulated)
    _draw_allan(figure.subplots(), allan)
    return figure


def emissivity_figure(comparison: EmissivityComparison) -> Figure:
    """Measured points on the model. A hollow point is one whose 1 - e the bench cannot resolve."""
    table, curve, axis = comparison.table, comparison.curve, comparison.axis
    figure = _figure(7, bool(table["simulated"].any()))
    axes = figure.subplots()
    by_angle = axis == "theta_deg"
    other, scale = ("frequency_hz", 1.0) if by_angle else ("theta_deg", 1e9)
    for index, (_, rows) in enumerate(table.groupby(["polarization", other])):
        first, colour, x = rows.iloc[0], COLOURS[index % len(COLOURS)], rows[axis] / scale
        name = f"{first.polarization}, " + (
            f"{first[other] / 1e9:g} GHz" if by_angle else f"{first[other]:g}°"
        )
        model = curve[(curve["polarization"] == first.polarization) & (curve[other] == first[other])]
        if len(model):
            axes.plot(
                model[axis] / scale, model["emissivity"], color=colour, linewidth=1, label=f"model, {name}"
            )
        elif rows["model_emissivity"].notna().any():
            axes.plot(x, rows["model_emissivity"], "x", color=colour, label=f"model, {name}")
        margins = COVERAGE_FACTOR * rows["emissivity_std"]
        axes.errorbar(
            x, rows["emissivity"], margins, fmt="o", color=colour, capsize=3, label=f"measured, {name}"
        )
        axes.plot(x[~rows["resolved"]], rows["emissivity"][~rows["resolved"]], ".", color="white", zorder=3)
    _finish(axes, "Angle of incidence (degrees)" if by_angle else "Frequency (GHz)", "Emissivity")
    return figure


def distribution_figure(result: AreaTemperatureResult) -> Figure:
    figure = _figure(7, simulated=False)
    axes = figure.subplots()
    columns = ["temperature_k", "area_m2_per_k", "std_m2_per_k", "resolution_k"]
    kelvins, areas, std, resolution = result.table[columns].to_numpy().T
    if result.resolved:
        axes.plot(kelvins, areas, color=_MEASURED, label="distribution")
        margin = COVERAGE_FACTOR * std
        axes.fill_between(kelvins, areas - margin, areas + margin, color=_MEASURED, alpha=0.2, linewidth=0)
        peak = areas.argmax()
        axes.errorbar(
            kelvins[peak],
            areas[peak] / 2,
            xerr=resolution[peak] / 2,
            color=_GUIDE,
            capsize=3,
            label="resolution",
        )
    else:
        axes.plot(kelvins, areas, ":", color=_GUIDE, label="one of many curves that fit")
        axes.set_title("Not resolved: the spectrum does not fix this shape")
    _finish(axes, "Temperature (K)", "Area (m²/K)")
    return figure


def write_plot(figure: Figure, path: Path) -> None:
    if (kind := path.suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"cannot write {path}: a plot is written as .png, .svg or .pdf")
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=120)
    write_atomic(path, stream.getvalue())


def _figure(width: float, simulated: bool) -> Figure:
    return new_figure(SIMULATED_NOTE if simulated else "", width, 4)


def _draw_log(axes: Axes, log: RadiometerLog) -> None:
    history = History.of_log(log)
    start, stop = history.span()
    envelope = history.envelope(start, stop, _CHART_POINTS)
    minutes, low, high = (envelope.times - start) / 60, envelope.low, envelope.high
    axes.fill_between(
        minutes, low[1], high[1], color=_MEASURED, alpha=0.2, linewidth=0, label="95 % interval"
    )
    axes.plot(*envelope.stroke(0, start, 60), color=_MEASURED, linewidth=0.6, label="measured")
    if log.table["model_k"].notna().any():
        axes.plot(*envelope.stroke(2, start, 60), color=_MODEL, linewidth=1.2, label="model")
    axes.ticklabel_format(useOffset=False)
    since = pd.Timestamp(start, unit="s").strftime("%Y-%m-%d %H:%M:%S")
    _finish(axes, f"Minutes since {since} UTC", "Brightness temperature (K)")


def _draw_allan(axes: Axes, allan: AllanResult) -> None:
    table = allan.table
    margins = COVERAGE_FACTOR * table["deviation_std"]
    axes.errorbar(
        table["tau_s"], table["deviation"], margins, fmt="o-", markersize=3, color=_MEASURED, label="measured"
    )
    axes.loglog(table["tau_s"], table["white_noise"], "--", color=_GUIDE, label="white noise")
    if allan.drift_seen:
        axes.axvline(allan.best_time, color=_MODEL, label="best time")
    _finish(axes, "Integration time (s)", "Allan deviation (K)")


def _finish(axes: Axes, x_label: str, y_label: str) -> None:
    tidy(axes, x_label, y_label)
    axes.legend(fontsize="small")
