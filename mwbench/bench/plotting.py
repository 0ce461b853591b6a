"""What the plots of reports and studies share. Figures are made without pyplot, so any thread may draw."""

import io
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from mwbench.core.atomic import write_atomic

FORMATS = ("png", "svg", "pdf")
GIGAHERTZ = 1e9
FREQUENCY_LABEL = "Frequency (GHz)"
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")  # safe for the colour-blind

_GRID = "0.85"
_SMITH_VALUES = (0.2, 0.5, 1, 2, 5)


def new_figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, parse_math=False, fontsize="large", wrap=True)
    return figure


def tidy(axes: Axes, xlabel: str = "", ylabel: str = "") -> None:
    axes.set_xlabel(xlabel, parse_math=False)
    axes.set_ylabel(ylabel, parse_math=False)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def draw_smith_grid(axes: Axes) -> None:
    """Circles of constant resistance and reactance, in units of the reference impedance."""
    axes.set(xlim=(-1.13, 1.13), ylim=(-1.13, 1.13), aspect="equal")
    axes.set_axis_off()
    axes.add_patch(Circle((0, 0), 1, fill=False, color="0.4", linewidth=0.8))
    axes.plot([-1, 1], [0, 0], color=_GRID, linewidth=0.7, zorder=0)
    along = np.tan(np.linspace(0, np.pi / 2, 200))
    for value in _SMITH_VALUES:
        for impedance in (value + 1j * along, value - 1j * along, along + 1j * value, along - 1j * value):
            arc = (impedance - 1) / (impedance + 1)
            axes.plot(arc.real, arc.imag, color=_GRID, linewidth=0.7, zorder=0)
        axes.text((value - 1) / (value + 1) + 0.01, 0.015, f"{value:g}", fontsize=7, color="0.45")
        for sign, mark in ((1, "+"), (-1, "−")):
            rim = 1.08 * (sign * 1j * value - 1) / (sign * 1j * value + 1)
            axes.text(
                rim.real, rim.imag, f"{mark}j{value:g}", fontsize=7, color="0.45", ha="center", va="center"
            )


def save_figure(figure: Figure, folder: Path, name: str) -> dict[str, bytes]:
    """Write `name` in every format, and return the files' contents by format."""
    pictures = {}
    for kind in FORMATS:
        stream = io.BytesIO()
        figure.savefig(stream, format=kind, dpi=150)
        figure.set_layout_engine("none")  # The first drawing has placed everything.
        pictures[kind] = stream.getvalue()
        write_atomic(folder / f"{name}.{kind}", pictures[kind])
    return pictures
