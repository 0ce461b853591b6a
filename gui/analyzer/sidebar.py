"""The sweep's settings and the model's parameters, beside the plots."""

from typing import get_args

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QGroupBox, QHBoxLayout, QScrollArea, QVBoxLayout, QWidget

from mwbench.bench.parameters import leaves
from mwbench.gui import style
from mwbench.gui.analyzer.modelling import Modelling
from mwbench.gui.forms import SettingsForm
from mwbench.instruments import Sweep
from mwbench.models import Device, solvers_for
from mwbench.models.results import Accuracy

_SWEEP_TITLES = {
    "start": "Start",
    "stop": "Stop",
    "points": "Points",
    "if_bandwidth": "IF BW",
    "power": "Power",
    "averages": "Averages",
}
_DEVICE_TITLES = {
    "substrate.eps_r": "eps_r",
    "substrate.conductivity": "Metal, S/m",
    "feed.reference": "Plane shift",
}
_SLIDER_REACH = 0.1  # of the value, each way


def device_titles(device: Device) -> dict[str, str]:
    """The device's numeric keys (not a polygon's points) with their names in the window."""
    titles = {}
    for key, value in leaves(device.model_dump()):
        part, _, name = key.partition(".")
        if "." not in name and (isinstance(value, float) or key in _DEVICE_TITLES):
            words = name if part == "substrate" else f"{part} {name}"
            titles[key] = _DEVICE_TITLES.get(key, words.replace("_", " ").capitalize())
    return titles


def _slider_spans(device: Device) -> dict[str, float]:
    spans = {}
    for key in device_titles(device).keys() - {"substrate.conductivity"}:
        value = abs(device.value_of(key))
        if key == "substrate.loss_tangent":
            spans[key] = value or 0.002
        elif key.startswith("feed.") and key.endswith((".x", ".y", ".offset", ".inset", ".reference")):
            left, _, right, _ = device.patch.outline().bounds
            spans[key] = _SLIDER_REACH * (right - left)
        else:
            spans[key] = _SLIDER_REACH * value or device.substrate.thickness
    return spans


class Sidebar(QScrollArea):
    refused = Signal(str)

    def __init__(self, modelling: Modelling) -> None:
        super().__init__(widgetResizable=True)
        self._modelling = modelling
        self._design: Device | None = None
        self.sweep_form, self.device_form = SettingsForm(columns=2), SettingsForm()
        self.solver_boxes: dict[str, QCheckBox] = {}
        self.accuracy = QComboBox()
        self.accuracy.addItems(get_args(Accuracy))
        self.accuracy.setToolTip("Accuracy of the full-wave solvers")
        self.accuracy.activated.connect(self._choose_solvers)
        self.reset_button = style.make_button("Reset", self._reset)
        self.reset_button.setToolTip("Back to the design")
        self._solver_row = QHBoxLayout()
        self._model_box = QGroupBox("Model")
        self.device_form.changed.connect(modelling.set_device)
        for form in (self.sweep_form, self.device_form):
            form.refused.connect(self.refused)
        self._lay_out()

    def show_sweep(self, sweep: Sweep | None) -> None:
        self.sweep_form.edit(sweep, {} if sweep is None else _SWEEP_TITLES)

    def show_design(self) -> None:
        """Take the modelled device as the design that Reset returns to."""
        self._design = device = self._modelling.device
        self._model_box.setVisible(device is not None)
        for box in self.solver_boxes.values():
            box.hide()
            box.deleteLater()
        self.solver_boxes = {}
        if device is None:
            return
        for name in dict.fromkeys([*self._modelling.solvers, *solvers_for(device)]):
            box = self.solver_boxes[name] = QCheckBox(name)
            box.setChecked(name in self._modelling.solvers)
            box.toggled.connect(self._choose_solvers)
            self._solver_row.addWidget(box)
        self.accuracy.setCurrentText(self._modelling.accuracy)
        self.device_form.edit(device, device_titles(device), _slider_spans(device))

    def adopt(self, device: Device) -> None:
        self.device_form.edit(device, device_titles(device), _slider_spans(device))
        self._modelling.set_device(device)

    def _reset(self) -> None:
        if self._design is not None:
            self.adopt(self._design)

    def _choose_solvers(self) -> None:
        chosen = [name for name, box in self.solver_boxes.items() if box.isChecked()]
        self._modelling.set_solvers(chosen, get_args(Accuracy)[self.accuracy.currentIndex()])

    def _lay_out(self) -> None:
        sweep_box = QGroupBox("Sweep")
        QVBoxLayout(sweep_box).addWidget(self.sweep_form)
        choices = QHBoxLayout()
        choices.addWidget(style.plain_label("Accuracy", style.MUTED, wrap=False))
        choices.addWidget(self.accuracy, 1)
        choices.addWidget(self.reset_button)
        model = QVBoxLayout(self._model_box)
        model.addLayout(self._solver_row)
        model.addWidget(self.device_form)
        model.addLayout(choices)
        holder = QWidget()
        column = QVBoxLayout(holder)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(sweep_box)
        column.addWidget(self._model_box)
        column.addStretch()
        self.setWidget(holder)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFixedWidth(300)
