"""Markers: lines to drag on a plot, dots on the Smith chart, and a table of what they read."""

from collections.abc import Iterable, Sequence

import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QObject, Qt

from mwbench.bench.traces import Trace, decibels, format_impedance
from mwbench.gui import style
from mwbench.gui.forms import TextTable

MAX_MARKERS = 9


class Markers(QObject):
    """A double click on the plot adds one; a right click on its line removes it."""

    def __init__(self, plot: pg.PlotWidget, smith: pg.PlotWidget) -> None:
        super().__init__(plot)
        self.lines: list[pg.InfiniteLine] = []
        self.table = TextTable()
        self._plot, self._smith = plot, smith
        self._dots = pg.ScatterPlotItem(size=7, pen=pg.mkPen(style.CANVAS), brush=pg.mkBrush(style.TEXT))
        self._dots.setZValue(20)
        smith.addItem(self._dots)
        self._numbers: list[pg.TextItem] = []
        self._measured: Trace | None = None
        self._model: Trace | None = None
        self._reflection = True
        plot.scene().sigMouseClicked.connect(self._on_click)
        self._refresh()

    def place(self, frequencies: Iterable[float]) -> None:
        """Replace the markers with ones at these frequencies in Hz."""
        for line in self.lines[:]:
            self._remove(line)
        for frequency in frequencies:
            self._add(frequency)
        self._renumber()

    def add(self, frequency: float) -> None:
        self._add(frequency)
        self._renumber()

    def read(self, measured: Trace | None, model: Trace | None, *, reflection: bool) -> None:
        self._measured, self._model, self._reflection = measured, model, reflection
        self._refresh()

    def _add(self, frequency: float) -> None:
        if len(self.lines) == MAX_MARKERS:
            return
        pen = pg.mkPen(style.tint(style.TEXT, 90))
        options = {"position": 0.04, "color": style.TEXT}
        line = pg.InfiniteLine(
            frequency / 1e9, movable=True, pen=pen, hoverPen=style.TEXT, label=" ", labelOpts=options
        )
        line.sigPositionChanged.connect(self._refresh)
        line.sigClicked.connect(self._on_line_click)
        self._plot.addItem(line, ignoreBounds=True)
        self.lines.append(line)
        self._numbers.append(pg.TextItem(str(len(self.lines)), style.TEXT, anchor=(0, 1)))
        self._numbers[-1].setZValue(20)
        self._smith.addItem(self._numbers[-1], ignoreBounds=True)

    def _remove(self, line: pg.InfiniteLine) -> None:
        self._plot.removeItem(line)
        self.lines.remove(line)
        self._smith.removeItem(self._numbers.pop())

    def _renumber(self) -> None:
        for number, line in enumerate(self.lines, 1):
            line.label.setFormat(str(number))
        self._refresh()

    def _refresh(self) -> None:
        trace = self._measured or self._model
        unit = "Z / Z0" if trace is not None and trace.z0 is None else "Z, Ω"
        self.table.set_heads(["", "GHz", "dB", "deg", unit, "Model dB"])
        points = [] if trace is None else [trace.nearest(line.value() * 1e9) for line in self.lines]
        values = [trace.values[point] for point in points] if trace else []
        self._dots.setData([value.real for value in values], [value.imag for value in values])
        for number, value in zip(self._numbers, values, strict=False):
            number.setPos(value.real, value.imag)
        self.table.set_rows(self._rows(trace, points) if trace else [])

    def _rows(self, trace: Trace, points: Sequence[int]) -> list[list[str]]:
        degrees, impedance = trace.degrees, trace.impedance(in_ohm=True)
        rows = []
        for number, point in enumerate(points, 1):
            frequency, model = trace.frequencies[point], self._model
            measured = [
                f"{decibels(trace.values[point]):.2f}",
                f"{degrees[point]:.1f}",
                format_impedance(impedance[point], 3 if trace.z0 is None else 1) if self._reflection else "",
            ]
            rows.append(
                [
                    f"{number}{'!' if trace.flagged[point] else ''}",
                    f"{frequency / 1e9:.4f}",
                    *(measured if self._measured else [""] * 3),
                    "" if model is None else f"{decibels(model.values[model.nearest(frequency)]):.2f}",
                ]
            )
        return rows

    def _on_click(self, event: MouseClickEvent) -> None:
        view = self._plot.getViewBox()
        if event.double() and view.sceneBoundingRect().contains(event.scenePos()):
            self.add(view.mapSceneToView(event.scenePos()).x() * 1e9)

    def _on_line_click(self, line: pg.InfiniteLine, event: MouseClickEvent) -> None:
        if event.button() == Qt.MouseButton.RightButton:
            event.accept()
            self._remove(line)
            self._renumber()
