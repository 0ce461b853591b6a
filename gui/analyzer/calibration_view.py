"""The guided calibration: one standard at a time, any of them again, and then the verdict."""

from functools import partial

import numpy as np
import pyqtgraph as pg
import skrf
from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QGridLayout,
    QGroupBox,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from mwbench.bench.live import Status
from mwbench.bench.parameters import leaves
from mwbench.bench.station import device_instruction
from mwbench.bench.traces import decibels, flagged_ranges
from mwbench.calibration import Calibration, Kit, Standard
from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.files import missing_parameters
from mwbench.gui import style
from mwbench.gui.analyzer.standard_sketch import StandardSketch
from mwbench.gui.charts import Shading, add_curve
from mwbench.gui.forms import PlainText, SettingsForm

VERDICT_COLOURS = {"good": style.GOOD, "doubtful": style.WARNING, "bad": style.BAD}
_RAW_ENTRIES = {"S11": (0, 0), "S21": (1, 0), "S22": (1, 1)}
_LINE_PLOTS = {
    "eps_eff": "Effective permittivity",
    "loss_db_per_m": "Loss (dB/m)",
    "phase_margin_deg": "Phase margin (deg)",
}
_PLOT_INTERVAL_MS = 70
_KIT_KEYS = ("eps_eff", "plane", "length", "kind", "offset", "delay")


class CalibrationView(QWidget):
    measure_requested = Signal(str)
    finished = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.steps = QListWidget()
        self.steps.currentRowChanged.connect(self._show_step)
        self.sketch = StandardSketch()
        self.instruction = style.plain_label()
        self.measure_button = style.make_button("Measure", self._request, primary=True)
        self.finish_button = style.make_button("Sweep the device", self.finished.emit, primary=True)
        self.closing = style.plain_label()
        self.kit_form = SettingsForm()
        self.verdict = style.plain_label()
        self.findings = PlainText()
        self.raw_plot = style.make_plot("Frequency (GHz)", "Raw (dB)")
        colours = dict(zip(_RAW_ENTRIES, style.SERIES, strict=False))
        self._raw_curves = {name: add_curve(self.raw_plot, colour) for name, colour in colours.items()}
        legend = (f'<span style="color: {colour}">{name}</span>' for name, colour in colours.items())
        self.raw_plot.setTitle(" &nbsp; ".join(legend), size="9pt")
        self._line_plots = {
            key: style.make_plot("Frequency (GHz)", title) for key, title in _LINE_PLOTS.items()
        }
        self.line_curves = {key: add_curve(plot, style.MEASURED) for key, plot in self._line_plots.items()}
        self._shading = {key: Shading(plot, style.BAD, 34) for key, plot in self._line_plots.items()}
        self._status: Status | None = None
        self._standards: tuple[Standard, ...] = ()
        self._drawn: skrf.Network | None = None
        self._idle = True
        self._lay_out()

    def show_status(self, status: Status, *, idle: bool) -> None:
        earlier, self._status, self._idle = self._status, status, idle
        kit = status.bench.kit
        if earlier is None or kit is not earlier.bench.kit:
            self._show_kit(kit)
        for row, standard in enumerate(self._standards):
            done = standard.name in status.standards and not status.mismatch
            self.steps.item(row).setText(f"{'✓' if done else '○'}  {standard.name}")
            self.steps.item(row).setForeground(QColor(style.GOOD if done else style.TEXT))
        if earlier is None or status.calibration is not earlier.calibration:
            self._show_line(status.calibration)
        self._show_verdict(status)
        self._show_step()

    def next_unmeasured(self) -> str | None:
        status = self._status
        held = () if status is None or status.mismatch else status.standards
        return next((standard.name for standard in self._standards if standard.name not in held), None)

    def select(self, name: str | None) -> None:
        names = [standard.name for standard in self._standards]
        if name in names:
            self.steps.setCurrentRow(names.index(name))

    def _request(self) -> None:
        self.measure_requested.emit(self._standards[self.steps.currentRow()].name)

    def _show_kit(self, kit: Kit | None) -> None:
        row = self.steps.currentRow()
        self._standards = ()
        self.steps.clear()
        self._standards = () if kit is None else kit.standards()
        for _ in self._standards:
            self.steps.addItem(QListWidgetItem())
        self.steps.setCurrentRow(min(max(row, 0), len(self._standards) - 1))
        for plot in self._line_plots.values():
            plot.setVisible(kit is not None and kit.method == "trl")
        self._kit_box.setTitle("No kit" if kit is None else f"{kit.title} kit")
        self.kit_form.edit(kit, {} if kit is None else _kit_titles(kit))

    def _show_step(self) -> None:
        status, row = self._status, self.steps.currentRow()
        if status is None:
            return
        standard = self._standards[row] if 0 <= row < len(self._standards) else None
        self.measure_button.setEnabled(standard is not None and status.connected and self._idle)
        self.finish_button.setEnabled(
            status.connected and self._idle and status.active_calibration is not None
        )
        last_step = device_instruction(status.bench.measurement.ports, status.bench.kit)
        self.closing.setText(f"Calibrated. {last_step}" if self.finish_button.isEnabled() else "")
        self.sketch.show_standard(status.bench.kit, standard)
        if standard is None:
            self.instruction.setText("This bench has no kit. Open one from the File menu.")
        else:
            self.instruction.setText(
                standard.instruction if status.connected else "Connect to an analyzer first."
            )
        network = None if standard is None else status.standards.get(standard.name)
        self.measure_button.setText("Measure" if network is None or status.mismatch else "Measure again")
        if network is not self._drawn:
            self._draw_raw(network)

    def _draw_raw(self, network: skrf.Network | None) -> None:
        self._drawn = network
        for name, (first, second) in _RAW_ENTRIES.items():
            held = network is not None and first < network.nports and name not in missing_parameters(network)
            self._raw_curves[name].setVisible(held)
            if network is not None and held:
                self._raw_curves[name].setData(network.f / 1e9, decibels(network.s[:, first, second]))

    def _show_verdict(self, status: Status) -> None:
        text, colour = calibration_state(status)
        self.verdict.setText(text)
        style.restyle(self.verdict, f"color: {colour}; font-weight: 600;")
        findings = status.calibration.warnings if status.calibration else ()
        self.findings.show_lines(f"• {line}" for line in (*status.cautions, *findings))

    def _show_line(self, calibration: Calibration | None) -> None:
        """A plot at a time: laying out all their axes at once would hold up the window."""
        for turn, key in enumerate(_LINE_PLOTS, 1):
            self.line_curves[key].hide()
            self._shading[key].clear()
            if calibration is not None:
                QTimer.singleShot(turn * _PLOT_INTERVAL_MS, self, partial(self._draw_line, calibration, key))

    def _draw_line(self, calibration: Calibration, key: str) -> None:
        if self._status is None or self._status.calibration is not calibration or calibration.line is None:
            return
        x, values = calibration.frequencies / 1e9, np.nan_to_num(calibration.line[key].to_numpy(dtype=float))
        self.line_curves[key].setData(x, values)
        self.line_curves[key].show()
        self._shading[key].cover_bands(flagged_ranges(x, calibration.flagged))
        _frame_trusted(self._line_plots[key], x, values, calibration.flagged, from_zero=key != "eps_eff")

    def _lay_out(self) -> None:
        self.steps.setFixedHeight(112)
        self.instruction.setMinimumHeight(32)
        self.findings.setFixedHeight(92)
        self._kit_box = QGroupBox()
        scroll = QScrollArea(widgetResizable=True)
        holder = QWidget()
        column = QVBoxLayout(holder)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.kit_form)
        column.addStretch()
        scroll.setWidget(holder)
        QVBoxLayout(self._kit_box).addWidget(scroll)
        guide = QWidget()
        guide.setFixedWidth(290)
        steps = QVBoxLayout(guide)
        steps.setContentsMargins(0, 0, 0, 0)
        for widget in (self.steps, self.sketch, self.instruction, self.measure_button):
            steps.addWidget(widget)
        steps.addWidget(self.closing)
        steps.addWidget(self.finish_button)
        steps.addWidget(self._kit_box, 1)
        results = QGridLayout()
        for index, plot in enumerate((self.raw_plot, *self._line_plots.values())):
            results.addWidget(plot, index // 2, index % 2)
        results.addWidget(self.verdict, 2, 0, 1, 2)
        results.addWidget(self.findings, 3, 0, 1, 2)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 6, 0, 0)
        layout.addWidget(guide)
        layout.addLayout(results, 1)


def calibration_state(status: Status) -> tuple[str, str]:
    """A sentence on the calibration, and its colour."""
    if status.mismatch:
        return f"The calibration does not hold: {status.mismatch}.", style.WARNING
    if status.calibration is None:
        return "Not calibrated.", style.MUTED
    diagnosis = status.calibration.diagnosis
    return diagnosis.summary, VERDICT_COLOURS[diagnosis.verdict]


def _kit_titles(kit: Kit) -> dict[str, str]:
    """The keys that describe the standards themselves; the rest are edited in the kit's file."""
    wanted = _KIT_KEYS[:5] if kit.method == "trl" else _KIT_KEYS[5:]
    titles = {}
    for key, _ in leaves(kit.to_table()):
        parts = key.split(".")
        if parts[-1] in wanted and parts[0] != "extension":
            titles[key] = f"line{int(parts[1]) + 1} length" if parts[0] == "lines" else " ".join(parts)
    return titles


def _frame_trusted(
    plot: pg.PlotWidget, x: FloatArray, values: FloatArray, flagged: BoolArray, *, from_zero: bool
) -> None:
    """Scale to the points that are not flagged: the others can be anything."""
    trusted = values if flagged.all() else values[~flagged]
    low = min(trusted.min(), 0) if from_zero else trusted.min()
    plot.setRange(xRange=(x[0], x[-1]), padding=0.005)
    plot.setYRange(low, trusted.max(), padding=0.15)
