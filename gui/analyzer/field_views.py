"""The device's geometry with its currents, and its pattern, at one frequency."""

from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np
import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Signal
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLineEdit, QStackedWidget, QVBoxLayout, QWidget

from mwbench.bench.field_picture import FieldPicture, best_match, drawing_of, measured_cuts, picture_fields
from mwbench.core.errors import InputError
from mwbench.core.progress import Progress
from mwbench.core.units import format_quantity, parse_quantity
from mwbench.gui import style
from mwbench.gui.analyzer.modelling import Modelling
from mwbench.gui.background import Background
from mwbench.gui.charts import PolarChart, add_curve
from mwbench.gui.dialogs import ask_file_to_read
from mwbench.models import Device, LineFeed, solve_fields
from mwbench.models.patterns import read_pattern
from mwbench.models.results import Accuracy

_MILLIMETRE = 1e-3
_COMPONENTS = {
    "E-theta and E-phi": {"e_theta_db": "E-theta", "e_phi_db": "E-phi"},
    "Co- and cross-polar": {"co_db": "Co-polar", "cross_db": "Cross-polar"},
}


class CurrentMaps(QWidget):
    """|Jx| and |Jy| on one colour scale, under the outline of the metal."""

    def __init__(self) -> None:
        super().__init__()
        self.images: list[pg.ImageItem] = []
        self.outlines: list[pg.PlotCurveItem] = []
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for title in ("|Jx|", "|Jy|"):
            plot = style.make_plot("x (mm)", "y (mm)")
            plot.setTitle(title, color=style.TEXT)
            plot.setAspectLocked(True)
            plot.showGrid(x=False, y=False)
            self.images.append(pg.ImageItem(axisOrder="col-major"))
            plot.addItem(self.images[-1], ignoreBounds=True)
            self.outlines.append(pg.PlotCurveItem(pen=style.TEXT, antialias=True))
            plot.addItem(self.outlines[-1])
            row.addWidget(plot, 10)
        self._scale = pg.ColorBarItem(colorMap="inferno", interactive=False, label="A/m for 1 W incident")
        self._scale.setImageItem(self.images)
        holder = pg.GraphicsLayoutWidget()
        holder.setBackground(style.CANVAS)
        holder.setFixedWidth(105)
        holder.addItem(self._scale)
        row.addWidget(holder)

    def show_geometry(self, device: Device | None) -> None:
        points = np.zeros((0, 2)) if device is None else drawing_of(device) / _MILLIMETRE
        for outline, image in zip(self.outlines, self.images, strict=True):
            outline.setData(points[:, 0], points[:, 1], connect="finite")
            image.clear()

    def show_currents(self, picture: FieldPicture) -> None:
        currents = picture.fields.currents
        x, y = currents.x / _MILLIMETRE, currents.y / _MILLIMETRE
        dx, dy = x[1] - x[0], y[1] - y[0]
        for image, values in zip(self.images, (currents.jx, currents.jy), strict=True):
            image.setImage(np.abs(values), levels=(0, picture.current_scale))
            image.setRect(QRectF(x[0] - dx / 2, y[0] - dy / 2, dx * len(x), dy * len(y)))
        self._scale.setLevels((0, picture.current_scale))


class PatternCuts(QWidget):
    """The planes phi = 0 and 90 degrees, with a measured pattern as dots."""

    def __init__(self) -> None:
        super().__init__()
        self.charts: list[PolarChart] = []
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(0, 0, 0, 0)

    def draw(self, picture: FieldPicture | None, measured: pd.DataFrame | None, names: dict[str, str]) -> str:
        """Returns a sentence on how the measured pattern was laid over the computed one."""
        for chart in self.charts:
            chart.hide()
            chart.deleteLater()
        self.charts = []
        if picture is None:
            return ""
        dots, note = (None, "") if measured is None else measured_cuts(measured, picture.cuts)
        for phi, cut in picture.cuts.items():
            chart = PolarChart(f"phi = {phi:g}°", picture.pattern_top)
            legend = chart.addLegend(offset=(-8, -8), labelTextColor=style.TEXT, verSpacing=-4)
            for (column, name), colour in zip(names.items(), (style.MODEL, style.SERIES[2]), strict=True):
                curve = add_curve(chart, colour)
                curve.setData(
                    *chart.points(cut["theta_deg"].to_numpy(), cut[column].to_numpy()), antialias=True
                )
                legend.addItem(curve, name)
                if dots is not None and column in dots[phi] and len(rows := dots[phi].dropna(subset=column)):
                    x, y = chart.points(rows["theta_deg"].to_numpy(), rows[column].to_numpy())
                    scatter = pg.ScatterPlotItem(x, y, size=4, pen=None, brush=colour)
                    chart.addItem(scatter)
                    legend.addItem(scatter, f"{name}, measured")
            self.charts.append(chart)
            self._row.addWidget(chart)
        return note


@dataclass(frozen=True)
class _Request:
    device: Device
    solver: str
    accuracy: Accuracy
    frequency: float
    feed_length: float | None


class FieldView(QWidget):
    """Solves only while it is in sight, once the device's sweep has been solved."""

    failed = Signal(str)

    def __init__(self, modelling: Modelling) -> None:
        super().__init__()
        self._modelling = modelling
        self.background = Background(self)
        self.background.failed.connect(self.failed)
        self.currents, self.pattern = CurrentMaps(), PatternCuts()
        self.choice, self.frequency, self.feed_length = QComboBox(), QLineEdit(), QLineEdit()
        self.summary = style.plain_label()
        self.picture: FieldPicture | None = None
        self._measured: pd.DataFrame | None = None
        self._measured_notes: list[str] = []
        self._request: _Request | None = None
        self._drawn_device: Device | None = None
        self._stack = QStackedWidget()
        self._lay_out()
        modelling.changed.connect(self._update)

    def open_pattern(self) -> None:
        if (path := ask_file_to_read(self, "Open a measured pattern", "Tables (*.csv *.txt)")) is None:
            return
        notes: list[str] = []

        def done(table: pd.DataFrame) -> None:
            self._measured, self._measured_notes = table, notes
            self.choice.setCurrentIndex(1 if "e_theta_db" in table or "e_phi_db" in table else 2)
            self._draw()

        self.background.submit(lambda *_: read_pattern(path, notes=notes), done)

    def showEvent(self, _event: object) -> None:
        self._update()

    def _update(self) -> None:
        if not self.isVisible():
            return
        device = self._modelling.device
        if device != self._drawn_device:
            self._drawn_device, self._request = device, None
            self.background.cancel()
            self.currents.show_geometry(device)
            self.feed_length.setEnabled(device is not None and isinstance(device.feed, LineFeed))
            self._take(None)
        try:
            request = self._wanted()
        except InputError as error:
            self.failed.emit(str(error))
            return
        if request is not None and request != self._request:
            self._request = request
            self.background.submit(partial(_solve, request), self._take, replace=True)

    def _wanted(self) -> _Request | None:
        modelling = self._modelling
        if modelling.device is None or not modelling.solvers:
            return None
        solver, frequency = modelling.solvers[0], None
        if modelling.is_solved(solver):
            frequency = best_match(modelling.results[solver])
            self.frequency.setPlaceholderText(format_quantity(frequency, "frequency", 5))
        elif solver in modelling.results:
            return None  # The device is still being dragged.
        if typed := self.frequency.text().strip():
            frequency = parse_quantity(typed, "frequency")
        typed = self.feed_length.text().strip() if self.feed_length.isEnabled() else ""
        length = parse_quantity(typed, "length") if typed else None
        return (
            None
            if frequency is None
            else _Request(modelling.device, solver, modelling.accuracy, frequency, length)
        )

    def _take(self, picture: FieldPicture | None) -> None:
        self.picture = picture
        if picture is not None:
            self.currents.show_currents(picture)
        self._draw()

    def _draw(self) -> None:
        names = _COMPONENTS.get(self.choice.currentText())
        self._stack.setCurrentWidget(self.currents if names is None else self.pattern)
        lines = [] if self.picture is None else [*self.picture.lines, *self.picture.fields.warnings]
        if names is not None:
            lines += [self.pattern.draw(self.picture, self._measured, names), *self._measured_notes]
        self.summary.setText("\n".join(line for line in lines if line))

    def _lay_out(self) -> None:
        self.choice.addItems(["Geometry and currents", *_COMPONENTS])
        self.choice.currentIndexChanged.connect(self._draw)
        self.feed_length.setPlaceholderText("semi-infinite")
        controls = QHBoxLayout()
        controls.addWidget(self.choice)
        for title, field in (("Frequency", self.frequency), ("Feed length", self.feed_length)):
            field.setFixedWidth(100)
            field.editingFinished.connect(self._update)
            controls.addWidget(style.plain_label(title, style.MUTED, wrap=False))
            controls.addWidget(field)
        controls.addStretch()
        controls.addWidget(style.BusyBar(self.background))
        self.open_button = style.make_button("Overlay a measured pattern…", self.open_pattern)
        controls.addWidget(self.open_button)
        self._stack.addWidget(self.currents)
        self._stack.addWidget(self.pattern)
        self.summary.setMinimumHeight(52)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addLayout(controls)
        layout.addWidget(self._stack, 1)
        layout.addWidget(self.summary)


def _solve(request: _Request, progress: Progress, cancel: Event) -> FieldPicture:
    return picture_fields(solve_fields(**vars(request), progress=progress, cancel=cancel))
