"""One figure for a study: the family of curves, and how a figure of merit follows the parameters."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from mwbench.bench.plotting import COLOURS, FREQUENCY_LABEL, GIGAHERTZ, draw_smith_grid, new_figure, tidy
from mwbench.bench.study.plan import Study, kind_of

if TYPE_CHECKING:
    from mwbench.bench.study.outcome import StudyResult

_MAX_CURVES = 150
_LOCI = 5  # constant-frequency loci on the Smith chart
_SCALES = {"length": (1e3, " (mm)"), "angle": (180 / math.pi, " (deg)")}
_PALETTE = colormaps["viridis"]


def study_figure(result: "StudyResult") -> Figure:
    study = result.study
    solvers = ", ".join(result.cases["solver"].dropna().unique())
    figure = new_figure(
        f"Study of {', '.join(study.keys)}, computed ({solvers})", 14 if study.is_patch else 10, 4.6
    )
    panels = list(figure.subplots(1, 3 if study.is_patch else 2))
    key = study.keys[0]
    shade, label = _axis(study, result.cases, key)
    scale = ScalarMappable(Normalize(shade.min(), shade.max()), _PALETTE)
    solved = result.table["case"].unique()
    shown = result.table[result.table["case"].isin(solved[:: math.ceil(len(solved) / _MAX_CURVES)])]
    colours = scale.to_rgba(shade.to_numpy())
    _draw_curves(panels[0], study, shown, colours)
    bar = figure.colorbar(scale, ax=panels[0])
    bar.set_label(label, parse_math=False)
    if kind_of(study.base, key) == "text":
        bar.set_ticks(sorted(shade.unique()), labels=list(result.cases[key].unique()), parse_math=False)
    if study.is_patch:
        _draw_smith(panels[1], study, shown, colours)
    if result.yields is not None and len(study.vary) == 1:
        _draw_yield(panels[-1], study, result.yields)
    elif study.tolerances:
        _draw_spread(panels[-1], study, result.cases)
    else:
        _draw_trend(panels[-1], result)
    return figure


def _axis(study: Study, table: pd.DataFrame, key: str) -> tuple["pd.Series[float]", str]:
    """A parameter's values in the usual unit, or names by their rank; and its label."""
    kind = kind_of(study.base, key)
    if kind == "text":
        return pd.Series(pd.factorize(table[key])[0], dtype=float), key
    scale, unit = _SCALES.get(kind, (1.0, ""))
    return table[key] * scale, key + unit


def _merit(study: Study, cases: pd.DataFrame) -> tuple["pd.Series[float]", str]:
    if not study.is_patch:
        return cases["worst_reflectivity_db"], "Worst reflectivity (dB)"
    if cases["resonance_hz"].notna().any():
        return cases["resonance_hz"] / GIGAHERTZ, "Resonance (GHz)"
    return cases["best_s11_db"], "Least |S11| (dB)"


def _draw_curves(axes: Axes, study: Study, table: pd.DataFrame, colours: np.ndarray) -> None:
    level = "s11_db" if study.is_patch else "reflectivity_db"
    worst = table.groupby(["case", "frequency_hz"])[level].max().unstack()
    for case, curve in zip(worst.index, worst.to_numpy(), strict=True):
        marker = "o" if len(curve) < 8 else ""
        axes.plot(
            study.hertz / GIGAHERTZ, curve, color=colours[case], linewidth=1, marker=marker, markersize=4
        )
    tidy(axes, FREQUENCY_LABEL, "|S11| (dB)" if study.is_patch else "Reflectivity, worst incidence (dB)")


def _draw_smith(axes: Axes, study: Study, table: pd.DataFrame, colours: np.ndarray) -> None:
    """Solid curves follow frequency for one case; dashed ones follow the parameter at one frequency."""
    draw_smith_grid(axes)
    count = len(study.hertz)
    s11 = (table["s11_real"] + 1j * table["s11_imag"]).to_numpy().reshape(-1, count)
    for case, curve in zip(table["case"].unique(), s11, strict=True):
        marker = "o" if count <= 12 else ""
        axes.plot(curve.real, curve.imag, color=colours[case], linewidth=1.1, marker=marker, markersize=3)
    if len(study.keys) > 1 or study.tolerances:
        return
    for column in np.unique(np.linspace(0, count - 1, _LOCI).round().astype(int)):
        locus = s11[:, column]
        axes.plot(locus.real, locus.imag, color="0.3", linewidth=0.7, linestyle="--")
        place = (locus[0].real, locus[0].imag)
        axes.annotate(
            f"{study.hertz[column] / GIGAHERTZ:.4g}", place, (4, 4), textcoords="offset points", fontsize=8
        )
    axes.set_title("Dashed: one frequency (GHz)", fontsize="medium")


def _draw_trend(axes: Axes, result: "StudyResult") -> None:
    """Against the first parameter, with a curve for each combination of the others."""
    study, cases = result.study, result.cases
    key, *others = study.keys
    (along, label), (merit, name) = _axis(study, cases, key), _merit(study, cases)
    if kind_of(study.base, key) == "text":
        axes.set_xticks(sorted(along.unique()), list(cases[key].unique()), parse_math=False)
    curves = len(cases) // len(study.vary[key])
    axes.set_prop_cycle(color=COLOURS)
    for first in range(min(curves, _MAX_CURVES)):
        text = result.describe(study.points[first], others)
        axes.plot(along.iloc[first::curves], merit.iloc[first::curves], "o-", markersize=4, label=text)
    if 1 < curves <= len(COLOURS):
        for entry in axes.legend(fontsize="small").get_texts():
            entry.set_parse_math(False)
    tidy(axes, label, name)


def _draw_spread(axes: Axes, study: Study, cases: pd.DataFrame) -> None:
    merit, name = _merit(study, cases)
    if "passed" in cases:
        parts = [merit[cases["passed"]].dropna(), merit[~cases["passed"]].dropna()]
        axes.hist(parts, bins=25, stacked=True, color=[COLOURS[0], COLOURS[4]], label=["pass", "fail"])
        axes.legend(frameon=False)
    else:
        axes.hist(merit.dropna(), bins=25, color=COLOURS[0])
    tidy(axes, name, "Cases")


def _draw_yield(axes: Axes, study: Study, yields: pd.DataFrame) -> None:
    along, label = _axis(study, yields, study.keys[0])
    axes.fill_between(
        along, 100 * yields["yield_low"], 100 * yields["yield_high"], color=COLOURS[0], alpha=0.2
    )
    axes.plot(along, 100 * yields["yield"], "o-", color=COLOURS[0])
    axes.set_ylim(-2, 102)
    tidy(axes, label, "Yield (%), with its 95 % interval")
