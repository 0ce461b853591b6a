"""The right side of the page: curves, and a finite array's fields."""

import itertools

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtWidgets import QHBoxLayout, QWidget

from mwbench.bench.emissivity import FIELD_RANGE_DB, Curve, FieldPicture, curves, field_pictures
from mwbench.bench.emissivity_job import Outcome
from mwbench.bench.emissivity_measured import MeasuredReflectivity
from mwbench.gui import style
from mwbench.models.emissivity import ArrayResult


class CurvesView(QWidget):
    """Reflectivity against frequency and against angle. The specular part is dashed where it differs."""

    def __init__(self) -> None:
        super().__init__()
        self.plots = {
            "frequency_hz": style.make_plot("Frequency (GHz)", "Reflectivity (dB)", legend=True),
            "theta_deg": style.make_plot("Theta (degrees)", "Reflectivity (dB)", legend=True),
        }
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 4, 0, 0)
        for plot in self.plots.values():
            row.addWidget(plot)

    def draw(self, outcome: Outcome | None, measured: MeasuredReflectivity | None) -> None:
        for against, plot in self.plots.items():
            plot.clear()
            found = [] if outcome is None else curves(outcome.table, against)
            for curve, colour in zip(found, itertools.cycle(style.SERIES)):
                _draw_curve(plot, curve, colour)
            plot.enableAutoRange()
        if measured is not None:
            x, level = measured.table["frequency_hz"].to_numpy() / 1e9, measured.table["specular_db"]
            trusted = level.mask(measured.table["flagged"]).to_numpy()
            plot, name = self.plots["frequency_hz"], style.markup(f"{measured.label}, specular")
            plot.plot(x, level.to_numpy(), pen=style.RAW, name=style.markup("flagged"))
            plot.plot(x, trusted, pen="white", connect="finite", name=name)


def _draw_curve(plot: pg.PlotWidget, curve: Curve, colour: str) -> None:
    symbol = {"H": "o", "V": "t1"}[curve.polarization] if curve.is_sparse else None
    marks = {"symbol": symbol, "symbolSize": 7, "symbolPen": colour, "antialias": True}
    plot.plot(curve.x, curve.total, pen=colour, symbolBrush=colour, name=style.markup(curve.label), **marks)
    if curve.has_error:
        above, below = curve.high - curve.total, curve.total - curve.low
        plot.addItem(pg.ErrorBarItem(x=curve.x, y=curve.total, top=above, bottom=below, pen=colour))
    if curve.has_lobes:
        pen, name = pg.mkPen(colour, dash=[5, 3]), style.markup(f"{curve.label}, specular")
        plot.plot(curve.x, curve.specular, pen=pen, symbolBrush=None, name=name, **marks)


class FieldsView(QWidget):
    """The incident and scattered near fields, and the scattering over the sphere."""

    def __init__(self) -> None:
        super().__init__()
        self.pictures = [_Picture() for _ in range(3)]
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 4, 0, 0)
        for picture in self.pictures:
            row.addWidget(picture.plot)

    def draw(self, beam: ArrayResult) -> None:
        for picture, content in zip(self.pictures, field_pictures(beam), strict=True):
            picture.draw(content)


class _Picture:
    def __init__(self) -> None:
        self.plot, self.image = style.make_plot("", ""), pg.ImageItem(axisOrder="row-major")
        self.plot.showGrid(x=False, y=False)
        self.plot.addItem(self.image)
        self._bar = pg.ColorBarItem(colorMap="viridis", width=10, interactive=False)
        self._bar.setImageItem(self.image, insert_in=self.plot.getPlotItem())

    def draw(self, picture: FieldPicture) -> None:
        self.image.setImage(picture.level, autoLevels=False)
        dx, dy = picture.x[1] - picture.x[0], picture.y[1] - picture.y[0]
        self.image.setRect(
            QRectF(picture.x[0] - dx / 2, picture.y[0] - dy / 2, dx * picture.x.size, dy * picture.y.size)
        )
        top = float(np.max(picture.level))
        self._bar.setLevels((top - FIELD_RANGE_DB, top))
        self.plot.setTitle(style.markup(picture.title), color=style.TEXT, size="9pt")
        for side, label in zip(("bottom", "left"), picture.labels, strict=True):
            self.plot.setLabel(side, style.markup(label), color=style.MUTED)
        self.plot.setAspectLocked(picture.is_plane)
        self.plot.invertY(not picture.is_plane)
        self.plot.autoRange(padding=0)
