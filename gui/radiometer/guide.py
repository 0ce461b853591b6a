"""The guided calibration: one view at a time, and any of them again."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QGroupBox, QHBoxLayout, QListWidget, QVBoxLayout

from mwbench.bench.radiometer.procedure import Step, StepReading
from mwbench.bench.radiometer.station import Radiometer
from mwbench.gui import style


class CalibrationGuide(QGroupBox):
    measure_requested = Signal(object)  # a tuple of steps
    load_requested = Signal()

    def __init__(self) -> None:
        super().__init__("Calibration")
        self.steps = QListWidget()
        self.steps.setFixedHeight(88)
        self.steps.currentRowChanged.connect(lambda _: self._show_step())
        self.instruction = style.plain_label()
        self.measure_button = style.make_button("Measure", self._measure_one, primary=True)
        self.all_button = style.make_button("Measure all", self._measure_all)
        self.load_button = style.make_button("Load…", self.load_requested.emit)
        self.result = style.plain_label(colour=style.GOOD)
        self._radiometer: Radiometer | None = None
        self._readings: Mapping[Step, StepReading] = {}
        buttons = QHBoxLayout()
        for button in (self.measure_button, self.all_button, self.load_button):
            buttons.addWidget(button)
        layout = QVBoxLayout(self)
        layout.addWidget(self.steps)
        layout.addWidget(self.instruction)
        layout.addLayout(buttons)
        layout.addWidget(self.result)

    def show_state(
        self, radiometer: Radiometer | None, readings: Mapping[Step, StepReading], *, idle: bool
    ) -> None:
        steps = radiometer.steps if radiometer else ()
        if radiometer is not self._radiometer:
            self._radiometer = None
            self.steps.clear()
            self.steps.addItems([step.name for step in steps])
            self.steps.setCurrentRow(0)
        self._radiometer, self._readings = radiometer, readings
        for row, step in enumerate(steps):
            text = f"○  {step.name}"
            if radiometer and step in readings:
                text = f"✓  {step.name}: {readings[step].view.mean:.6g} {radiometer.readout.unit}"
            self.steps.item(row).setText(text)
            self.steps.item(row).setForeground(QColor(style.GOOD if step in readings else style.TEXT))
        ready = idle and radiometer is not None
        self.measure_button.setEnabled(ready)
        self.load_button.setEnabled(ready)
        self.all_button.setEnabled(ready and radiometer is not None and radiometer.unattended)
        self._show_step()

    def select_next(self) -> None:
        steps = self._radiometer.steps if self._radiometer else ()
        waiting = [row for row, step in enumerate(steps) if step not in self._readings]
        if waiting:
            self.steps.setCurrentRow(waiting[0])

    def _show_step(self) -> None:
        radiometer = self._radiometer
        if radiometer is None:
            self.instruction.setText("Connect first.")
            return
        step = radiometer.steps[self.steps.currentRow()]
        self.instruction.setText(radiometer.instruction(step) or "The switch selects this view.")
        self.measure_button.setText("Measure again" if step in self._readings else "Measure")

    def _measure_one(self) -> None:
        if self._radiometer is not None:
            self.measure_requested.emit((self._radiometer.steps[self.steps.currentRow()],))

    def _measure_all(self) -> None:
        if self._radiometer is not None:
            self.measure_requested.emit(self._radiometer.steps)
