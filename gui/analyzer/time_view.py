"""The live sweep in the time domain, with a gate to drag and its effect on the sweep."""

from threading import Event

import pandas as pd
import pyqtgraph as pg
import skrf
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QVBoxLayout, QWidget

from mwbench.bench.traces import Trace, flagged_ranges
from mwbench.calibration import time_domain, time_gate
from mwbench.core.errors import InputError
from mwbench.core.files import missing_parameters, write_touchstone
from mwbench.core.progress import Progress
from mwbench.gui import style
from mwbench.gui.background import Background
from mwbench.gui.charts import Shading, add_curve
from mwbench.gui.dialogs import ask_file_to_write

_NANOSECOND = 1e-9


class TimeView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.background = Background(self)
        self.background.failed.connect(self._show_problem)
        self.response_plot = style.make_plot("Time (ns)", "Impulse response (dB)")
        self.sweep_plot = style.make_plot("Frequency (GHz)", "Magnitude (dB)", legend=True)
        self.response = add_curve(self.response_plot, style.MEASURED)
        self._whole = add_curve(self.sweep_plot, style.MEASURED)
        self._gated_curve = add_curve(self.sweep_plot, style.MODEL)
        self._shading = Shading(self.sweep_plot, style.BAD, 34)
        for curve, name in ((self._whole, "As measured"), (self._gated_curve, "Gated")):
            self.sweep_plot.getPlotItem().legend.addItem(curve, name)
        self.gate = pg.LinearRegionItem(brush=style.tint(style.MODEL, 25), pen=style.MODEL)
        self.response_plot.addItem(self.gate, ignoreBounds=True)
        self.parameter = QComboBox()
        self.use_raw, self.reject = QCheckBox("Raw sweep"), QCheckBox("Remove what is in the gate")
        self.save_button = style.make_button("Save gated sweep…", self._save)
        self.problem = style.plain_label(colour=style.WARNING, wrap=False)
        self.gated: skrf.Network | None = None
        self._networks: tuple[skrf.Network, skrf.Network] | None = None
        self._span: tuple[float, ...] = ()
        self._stale = False
        self._lay_out()

    def show_sweep(self, raw: skrf.Network, measured: skrf.Network) -> None:
        self._networks = raw, measured
        names = [
            name
            for name in ["S11", "S21", "S12", "S22"][: raw.nports**2]
            if name not in missing_parameters(raw)
        ]
        if self.parameter.count() != len(names):
            self.parameter.clear()
            self.parameter.addItems(names)
        self._update()

    def showEvent(self, _event: object) -> None:
        self._update()

    def _update(self) -> None:
        self._stale = self.background.busy
        if self._networks is None or not self.isVisible() or self._stale:
            return
        network, name = self._networks[not self.use_raw.isChecked()], self.parameter.currentText()
        self._fit_axes(network)
        start, stop = (edge * _NANOSECOND for edge in self.gate.getRegion())
        reject = self.reject.isChecked()

        def work(_progress: Progress, _cancel: Event) -> tuple[pd.DataFrame, skrf.Network | str]:
            response = time_domain(network)
            try:
                return response, time_gate(network, start, stop, reject=reject, parameter=name)
            except InputError as error:
                return response, str(error)

        self.background.submit(work, lambda result: self._draw(network, name, *result))

    def _fit_axes(self, network: skrf.Network) -> None:
        """For a new sweep, show the start of its alias-free range and put the gate there."""
        span = (network.f[0], network.f[-1], len(network.f))
        if span != self._span and len(network.f) > 1:
            self._span = span
            shown = min(len(network.f) / 2, 200) / (network.f[-1] - network.f[0]) / _NANOSECOND
            self.response_plot.setRange(xRange=(-0.15 * shown, shown), yRange=(-100, 0))
            self.gate.setRegion((-0.1 * shown, 0.3 * shown))

    def _draw(
        self, network: skrf.Network, name: str, response: pd.DataFrame, gated: skrf.Network | str
    ) -> None:
        self.response.setData(
            response["time_s"].to_numpy() / _NANOSECOND, response[f"{name.lower()}_db"].to_numpy()
        )
        entry = (int(name[1]) - 1, int(name[2]) - 1)
        whole = Trace.of_network(network, entry)
        self._whole.setData(whole.gigahertz, whole.decibels)
        self._show_problem(gated if isinstance(gated, str) else "")
        if not isinstance(gated, str):
            self.gated = gated
            trace = Trace.of_network(gated, entry)
            self._gated_curve.setData(trace.gigahertz, trace.decibels)
            self._shading.cover_bands(flagged_ranges(trace.gigahertz, trace.flagged))

    def _show_problem(self, text: str) -> None:
        self.problem.setText(text)
        self._gated_curve.setVisible(not text)
        self.save_button.setEnabled(not text)

    def _save(self) -> None:
        if (gated := self.gated) is not None:
            path = ask_file_to_write(self, "Save the gated sweep", f"gated.s{gated.nports}p")
            if path is not None:
                self.background.submit(lambda *_: write_touchstone(gated, path))

    def _lay_out(self) -> None:
        self.background.busy_changed.connect(
            lambda busy: self._update() if self._stale and not busy else None
        )
        self.gate.sigRegionChangeFinished.connect(lambda: self._update())
        self.parameter.activated.connect(lambda: self._update())
        self.save_button.setEnabled(False)
        controls = QHBoxLayout()
        controls.addWidget(self.parameter)
        for box in (self.use_raw, self.reject):
            box.toggled.connect(lambda: self._update())
            controls.addWidget(box)
        controls.addWidget(self.problem, 1)
        controls.addWidget(self.save_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addLayout(controls)
        layout.addWidget(self.response_plot)
        layout.addWidget(self.sweep_plot)
