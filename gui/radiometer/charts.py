"""The strip chart and the Allan plot."""

import math

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from mwbench.bench.radiometer.history import Envelope, History
from mwbench.calibration.radiometer import AllanResult
from mwbench.core.arrays import FloatArray
from mwbench.gui import style
from mwbench.gui.charts import Shading, add_curve

_SPANS = {"Last 2 min": 120.0, "Last 15 min": 900.0, "Last 2 h": 7200.0, "Everything": np.inf}
_BY_HAND = "As zoomed"
_POINTS = 1000


class StripChart(QWidget):
    """Follows the newest samples until the user drags or zooms. `span` picks the range, and follows again."""

    def __init__(self) -> None:
        super().__init__()
        self.span = QComboBox()
        self.span.addItems([*_SPANS, _BY_HAND])
        self.span.currentIndexChanged.connect(lambda _: self.refresh())
        self.plot = style.make_plot("Time (UTC)", "Brightness temperature (K)", legend=True)
        item = self.plot.getPlotItem()
        clock = pg.DateAxisItem(utcOffset=0, pen=style.BORDER, textPen=style.MUTED, tickPen=style.RAW)
        item.setAxisItems({"bottom": clock})
        clock.setLabel("Time (UTC)", color=style.MUTED)
        item.showGrid(x=True, y=True, alpha=0.3)
        item.hideButtons()
        self._view = item.getViewBox()
        self._view.setMouseEnabled(y=False)
        self._view.disableAutoRange()
        self._view.sigRangeChangedManually.connect(lambda _: self._zoomed())
        self._band = Shading(self.plot, style.MEASURED, 55)
        self.measured = add_curve(self.plot, style.MEASURED)
        self.model = add_curve(self.plot, style.MODEL, layer=1)
        item.legend.addItem(self.measured, "measured, with its 95 % interval")
        item.legend.addItem(self.model, "model")
        self._history: History | None = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plot)

    def show_history(self, history: History, *, whole: bool = False) -> None:
        self._history = history
        self.span.setCurrentIndex(len(_SPANS) - 1 if whole else 0)
        self.refresh()

    def refresh(self) -> None:
        history = self._history
        if not history:
            for drawn in (self._band, self.measured, self.model):
                drawn.clear()
            return
        if (seconds := _SPANS.get(self.span.currentText())) is not None:
            first, last = history.span()
            start = max(first, last - seconds)
            self._view.setXRange(start, max(last, start + 1), padding=0)
        start, stop = self._view.viewRange()[0]
        self._draw(history.envelope(start, stop, _POINTS))

    def _zoomed(self) -> None:
        self.span.setCurrentText(_BY_HAND)
        self.refresh()

    def _draw(self, envelope: Envelope) -> None:
        # Qt draws in single precision at times, which cannot hold seconds since 1970.
        origin = envelope.times[0]
        for curve, row in ((self.measured, 0), (self.model, 2)):
            curve.setData(*envelope.stroke(row, origin), connect="finite", skipFiniteCheck=False)
        for drawn in (self._band, self.measured, self.model):
            drawn.setPos(origin, 0)
        known = np.isfinite(envelope.low[1])
        if not known.any():
            self._band.clear()
            return
        self._band.cover_between(
            envelope.times[known] - origin, envelope.low[1, known], envelope.high[1, known]
        )
        low, high = np.nanmin(envelope.low), np.nanmax(envelope.high)
        self._view.setYRange(low, high + 0.2 * (high - low))  # Room for the legend.


class AllanPlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plot = style.make_plot("Integration time (s)", "Allan deviation (K)", legend=True)
        self.plot.setLogMode(x=True, y=True)
        self.measured = self.plot.plot(
            pen=style.MEASURED, symbol="o", symbolSize=5, symbolPen=None, symbolBrush=style.MEASURED
        )
        self._white = self.plot.plot(pen=pg.mkPen(style.MUTED, dash=[5, 3]), name="white noise")
        self._best = self.plot.plot(pen=style.MODEL, name="best time")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.plot)

    def show_result(self, allan: AllanResult | None) -> None:
        for curve in (self.measured, self._white, self._best):
            curve.setData([], [])
        if allan is None:
            return
        times, deviation, white = allan.table[["tau_s", "deviation", "white_noise"]].to_numpy().T
        shown = white > deviation.min() / 2
        self.measured.setData(times, deviation)
        self._white.setData(times[shown], white[shown])
        if allan.drift_seen:
            self._best.setData([allan.best_time] * 2, [deviation.min() / 2, deviation.max()])
        for side, values in (("bottom", times), ("left", deviation)):
            self.plot.getAxis(side).setTicks([_log_ticks(values)])


def _log_ticks(values: FloatArray) -> list[tuple[float, str]]:
    """pyqtgraph labels every step of a decade, and the labels run into each other."""
    low, high = np.log10([values.min(), values.max()])
    steps = (1, 2, 5) if high - low < 3 else (1,)
    ticks = [
        step * 10.0**power for power in range(math.floor(low) - 1, math.ceil(high) + 1) for step in steps
    ]
    return [(math.log10(tick), f"{tick:g}") for tick in ticks]
