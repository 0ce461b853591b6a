"""Plot furniture: the Smith chart, the polar grid, shaded bands."""

from collections.abc import Iterable

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainterPath
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.gui import style

_SMITH_STEPS = (0.2, 0.5, 1.0, 2.0, 5.0)
_SMITH_GRID = "#3c5068"
_BAND_POINTS = 400  # Filling a path is slow, and a band needs no more.


class _Curve(pg.PlotCurveItem):  # type: ignore[misc]  # pyqtgraph has no annotations
    def boundingRect(self) -> QRectF:
        """The whole view: finding the data's own bounds at each frame costs as much as drawing them."""
        view = self.getViewBox()
        return view.viewRect() if isinstance(view, pg.ViewBox) else QRectF()


def add_curve(
    plot: pg.PlotWidget, colour: str | QColor, *, dashed: bool = False, layer: int = 0
) -> pg.PlotCurveItem:
    """A bare curve, for data that change many times a second."""
    pen = pg.mkPen(colour, dash=[5, 3] if dashed else None)
    curve = _Curve(pen=pen, skipFiniteCheck=True)
    curve.setZValue(layer)
    plot.addItem(curve)
    return curve


def square_plot() -> pg.PlotWidget:
    """A plot with equal scales and no axes."""
    plot = pg.PlotWidget(background=style.CANVAS)
    plot.hideAxis("left")
    plot.hideAxis("bottom")
    plot.setAspectLocked(True)
    plot.setMenuEnabled(False)
    return plot


def smith_chart() -> pg.PlotWidget:
    """Circles of constant resistance and arcs of constant reactance, normalised to the reference."""
    plot = square_plot()
    # Equal steps of arctan give equal steps round each circle.
    along = np.tan(np.linspace(0, np.pi / 2, 91))
    both_ways = np.concatenate([-along[::-1], along])
    impedances = [resistance + 1j * (1 + resistance) * both_ways for resistance in _SMITH_STEPS]
    impedances += [along + 1j * sign * reactance for reactance in _SMITH_STEPS for sign in (1, -1)]
    _add_grid(plot, [(z - 1) / (z + 1) for z in (*impedances, along + 0j)], _SMITH_GRID)
    _add_grid(plot, [np.exp(1j * np.linspace(0, 2 * np.pi, 181))], style.RAW)
    for step in _SMITH_STEPS:
        _add_text(plot, f"{step:g}", complex((step - 1) / (step + 1)), anchor=(0.1, 0.9))
        for sign, mark in ((1, "+"), (-1, "−")):
            _add_text(plot, f"{mark}j{step:g}", 1.12 * (sign * 1j * step - 1) / (sign * 1j * step + 1))
    plot.setRange(QRectF(-1.2, -1.2, 2.4, 2.4), padding=0)
    return plot


class PolarChart(pg.PlotWidget):  # type: ignore[misc]  # pyqtgraph has no annotations
    """Levels in dB over the upper half plane, with theta = 0 upwards."""

    SPAN = 40  # dB from the rim to the centre

    def __init__(self, title: str, top: float) -> None:
        super().__init__(background=style.CANVAS)
        self._top = top
        for side in ("left", "bottom"):
            self.hideAxis(side)
        self.setAspectLocked(True)
        self.setMenuEnabled(False)
        self.setTitle(style.markup(title), color=style.TEXT)
        arc = np.exp(1j * np.linspace(0, np.pi, 91))
        spokes = {theta: 1j * np.exp(-1j * np.radians(theta)) for theta in range(-90, 91, 30)}
        rings = {drop: 1 - drop / self.SPAN for drop in range(0, self.SPAN, 10)}
        _add_grid(
            self,
            [*(radius * arc for radius in rings.values()), *(np.array([0, end]) for end in spokes.values())],
            style.BORDER,
        )
        for theta, end in spokes.items():
            _add_text(self, f"{theta}°", 1.09 * end)
        for drop, radius in rings.items():
            _add_text(
                self, f"{top - drop:g}" + (" dBi" if drop == 0 else ""), radius + 0j, anchor=(0.5, -0.2)
            )
        self.setRange(QRectF(-1.2, -0.15, 2.4, 1.35), padding=0)

    def points(self, theta_deg: FloatArray, level: FloatArray) -> tuple[FloatArray, FloatArray]:
        radius = np.maximum(1 - (self._top - level) / self.SPAN, 0)
        return radius * np.sin(np.radians(theta_deg)), radius * np.cos(np.radians(theta_deg))


class Shading(QGraphicsPathItem):
    """A see-through area behind a plot's curves."""

    def __init__(self, plot: pg.PlotWidget, colour: str, alpha: int) -> None:
        super().__init__()
        self.setPen(pg.mkPen(None))
        self.setBrush(style.tint(colour, alpha))
        self.setZValue(-10)
        self._bands: tuple[tuple[float, float], ...] | None = None
        plot.addItem(self, ignoreBounds=True)

    def cover_bands(self, bands: tuple[tuple[float, float], ...]) -> None:
        """Shade these ranges of x from top to bottom."""
        if bands != self._bands:
            path = QPainterPath()
            for low, high in bands:
                path.addRect(QRectF(low, -1e4, high - low, 2e4))
            self.setPath(path)
            self._bands = bands

    def cover_between(self, x: FloatArray, lower: FloatArray, upper: FloatArray) -> None:
        starts = np.arange(0, len(x), -(-len(x) // _BAND_POINTS))
        middle = np.add.reduceat(x, starts) / np.diff(starts, append=len(x))
        low, high = np.minimum.reduceat(lower, starts), np.maximum.reduceat(upper, starts)
        self.setPath(pg.arrayToQPath(np.r_[middle, middle[::-1]], np.r_[low, high[::-1]]))
        self._bands = None

    def clear(self) -> None:
        self.cover_bands(())


def _add_grid(plot: pg.PlotWidget, lines: Iterable[ComplexArray], colour: str) -> None:
    joined = np.concatenate([np.append(line, np.nan) for line in lines])
    grid = pg.PlotCurveItem(joined.real, joined.imag, connect="finite", pen=pg.mkPen(colour), antialias=True)
    grid.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
    grid.setZValue(-20)
    plot.addItem(grid)


def _add_text(
    plot: pg.PlotWidget, text: str, place: complex, anchor: tuple[float, float] = (0.5, 0.5)
) -> None:
    label = pg.TextItem(text, color=style.MUTED, anchor=anchor)
    font = label.textItem.font()
    font.setPixelSize(10)
    label.setFont(font)
    label.textItem.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
    label.setPos(place.real, place.imag)
    label.setZValue(-15)
    plot.addItem(label, ignoreBounds=True)
