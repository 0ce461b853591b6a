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
        self._all_lines, self._numbers = zip(*map(self._make, range(1, MAX_MARKERS + 1)), strict=True)
        self._measured: Trace | None = None
        self._model: Trace | None = None
        self._reflection = True
        plot.scene().sigMouseClicked.connect(self._on_click)
        self.place([])

    def place(self, frequencies: Iterable[float]) -> None:
        """Replace the markers with ones at these frequencies in Hz."""
        places = list(frequencies)[:MAX_MARKERS]
        self.lines = list(self._all_lines[: len(places)])
        for line, frequency in zip(self.lines, places, strict=True):
            line.setValue(frequency / 1e9)
        for index, line in enumerate(self._all_lines):
            line.setVisible(index < len(places))
            line.label.updatePosition()
        self._refresh()

    def add(self, frequency: float) -> None:
        self.place([*self._frequencies(), frequency])

    def read(self, measured: Trace | None, model: Trace | None, *, reflection: bool) -> None:
        self._measured, self._model, self._reflection = measured, model, reflection
        self._refresh()

    def _make(self, number: int) -> tuple[pg.InfiniteLine, pg.TextItem]:
        """All are made at the start and hidden, since adding an item to a plot is slow."""
        pen = pg.mkPen(style.tint(style.TEXT, 90))
        options = {"position": 0.04, "color": style.TEXT}
        line = pg.InfiniteLine(
            movable=True, pen=pen, hoverPen=style.TEXT, label=str(number), labelOpts=options
        )
        line.sigDragged.connect(self._refresh)
        line.sigClicked.connect(self._on_line_click)
        tag = pg.TextItem(str(number), style.TEXT, anchor=(0, 1))
        tag.setZValue(20)
        self._plot.addItem(line, ignoreBounds=True)
        self._smith.addItem(tag, ignoreBounds=True)
        return line, tag

    def _frequencies(self) -> list[float]:
        return [line.value() * 1e9 for line in self.lines]

    def _refresh(self) -> None:
        trace = self._measured or self._model
        unit = "Z / Z0" if trace is not None and trace.z0 is None else "Z, Ω"
        self.table.set_heads(["", "GHz", "dB", "deg", unit, "Model dB"])
        points = [] if trace is None else [trace.nearest(frequency) for frequency in self._frequencies()]
        values = [trace.values[point] for point in points] if trace else []
        self._dots.setData([value.real for value in values], [value.imag for value in values])
        for index, number in enumerate(self._numbers):
            number.setVisible(index < len(values))
            if index < len(values):
                number.setPos(values[index].real, values[index].imag)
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
            self.place(other.value() * 1e9 for other in self.lines if other is not line)
