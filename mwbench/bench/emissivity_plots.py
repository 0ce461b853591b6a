"""Pictures of emissivity results."""

import io
import itertools
from os import PathLike
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mwbench.bench.emissivity import FIELD_RANGE_DB, Curve, array_title, curves, field_pictures
from mwbench.bench.emissivity_measured import MeasuredReflectivity
from mwbench.bench.plotting import COLOURS, FORMATS, FREQUENCY_LABEL, GIGAHERTZ, new_figure, tidy
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError
from mwbench.models.emissivity import ArrayResult
from mwbench.models.emissivity.incidence import Incidence
from mwbench.models.emissivity.results import decibels


def picture_format(path: str | PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"cannot write {path}: plots are written as .{', .'.join(FORMATS)}")
    return kind


def save_picture(figure: Figure, path: str | PathLike[str]) -> None:
    stream = io.BytesIO()
    figure.savefig(stream, format=picture_format(path), dpi=150)
    write_atomic(path, stream.getvalue())


def sweep_figure(table: pd.DataFrame, title: str, measured: MeasuredReflectivity | None = None) -> Figure:
    """Reflectivity against frequency, against angle, or both, as the sweep has them."""
    by_angle = table["theta_deg"].nunique() > 1
    by_frequency = table["frequency_hz"].nunique() > 1 or measured is not None or not by_angle
    panels = [("frequency_hz", FREQUENCY_LABEL)] * by_frequency + [
        ("theta_deg", "Theta (degrees)")
    ] * by_angle
    figure = new_figure(title, 3 + 5 * len(panels), 5)
    for axes, (against, label) in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _draw_curves(axes, curves(table, against))
        if measured is not None and against == "frequency_hz":
            _draw_measured(axes, measured)
        tidy(axes, label, "Reflectivity (dB)")
        axes.legend(fontsize="small", frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def array_figure(result: ArrayResult) -> Figure:
    """The incident and scattered near fields, and the scattering over the sphere."""
    case = Incidence(result.frequency, result.theta, result.phi, result.polarization).describe()
    figure = new_figure(
        f"{array_title(result)}\n{case}: reflectivity {decibels(result.reflectivity):.1f} dB", 14, 4.6
    )
    for axes, picture in zip(figure.subplots(1, 3), field_pictures(result), strict=True):
        lowest = picture.level.max() - FIELD_RANGE_DB
        figure.colorbar(axes.pcolormesh(picture.x, picture.y, picture.level, vmin=lowest), ax=axes)
        axes.set(title=picture.title, xlabel=picture.labels[0], ylabel=picture.labels[1])
        if picture.is_plane:
            axes.set_aspect("equal")
        else:
            axes.invert_yaxis()
    return figure


def _draw_curves(axes: Axes, found: list[Curve]) -> None:
    for curve, colour in zip(found, itertools.cycle(COLOURS)):
        marker = {"H": "o", "V": "^"}[curve.polarization] if curve.is_sparse else ""
        bars = (curve.total - curve.low, curve.high - curve.total) if curve.has_error else None
        axes.errorbar(curve.x, curve.total, bars, color=colour, marker=marker, capsize=2, label=curve.label)
        if curve.has_lobes:
            label = f"{curve.label}, specular"
            axes.plot(
                curve.x, curve.specular, "--", color=colour, marker=marker, fillstyle="none", label=label
            )


def _draw_measured(axes: Axes, measured: MeasuredReflectivity) -> None:
    x, level = measured.table["frequency_hz"] / GIGAHERTZ, measured.table["specular_db"]
    axes.plot(x, level, color="0.75", linewidth=0.8, label="flagged")
    axes.plot(
        x,
        level.mask(measured.table["flagged"]),
        color="black",
        linewidth=1,
        label=f"{measured.label}, specular",
    )
