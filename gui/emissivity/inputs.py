"""The left side of the page: what to solve, and which sweeps to overlay."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QFormLayout, QGroupBox, QHBoxLayout, QLineEdit, QWidget

from mwbench.bench.emissivity import parse_angle, parse_angles, parse_size
from mwbench.bench.emissivity_job import EmissivityJob
from mwbench.core.errors import InputError
from mwbench.core.units import parse_frequencies, parse_quantity
from mwbench.gui import style
from mwbench.gui.dialogs import ask_file_to_read
from mwbench.models.emissivity import Target
from mwbench.models.emissivity.materials import BUILT_IN

BARE, CONSTANT, TABLE = "bare metal", "eps and mu", "table"


class _Form(QGroupBox):
    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.form = QFormLayout(self)
        self.form.setVerticalSpacing(3)
        self.form.setContentsMargins(8, 6, 8, 6)

    def add_row(self, title: str, *widgets: QWidget) -> QWidget:
        holder = QWidget()
        row = QHBoxLayout(holder)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in widgets:
            widget.setAccessibleName(widget.accessibleName() or title)
            row.addWidget(widget)
        self.form.addRow(style.plain_label(title, style.MUTED, wrap=False), holder)
        return holder

    def add_file_row(self, title: str, field: QLineEdit, patterns: str) -> QWidget:
        def browse() -> None:
            if (path := ask_file_to_read(self, title, patterns)) is not None:
                field.setText(str(path))

        return self.add_row(title, field, style.make_button("…", browse))


def _field(text: str = "", hint: str = "") -> QLineEdit:
    field = QLineEdit(text)
    field.setPlaceholderText(hint)
    return field


def _choice(items: Sequence[str], current: str | None = None) -> QComboBox:
    box = QComboBox()
    box.addItems(list(items))
    box.setCurrentText(current or items[0])
    return box


class TargetForm(_Form):
    def __init__(self, target: Target) -> None:
        super().__init__("Target")
        self.shape = _choice(("cone", "pyramid", "plate"))
        self.material = _choice((*BUILT_IN, CONSTANT, TABLE, BARE))
        self.lengths = {"period": _field(hint="17.5 mm"), "height": _field(hint="85 mm")}
        self.apex, self.thickness = _field(hint="17.5 deg"), _field(hint="1.5 mm")
        self.eps, self.mu, self.table = _field("4.8, 0.19"), _field("1, 0"), _field(hint="absorber.csv")
        self.add_row("Shape", self.shape)
        self._relief_rows = (
            self.add_row("Period, height", *self.lengths.values()),
            self.add_row("Apex angle", self.apex),
        )
        self.add_row("Coating", self.material, self.thickness)
        self._constant_row = self.add_row("eps, mu (real, loss)", self.eps, self.mu)
        self._table_row = self.add_file_row("Material table", self.table, "Tables (*.csv *.txt)")
        for box in (self.shape, self.material):
            box.currentTextChanged.connect(self._show_rows)
        self.show_target(target)

    def show_target(self, target: Target) -> None:
        table = target.to_table()
        coating = table.get("coating", {})
        self.shape.setCurrentText(target.shape)
        for key, field in (*self.lengths.items(), ("apex_angle", self.apex)):
            field.setText(table.get(key, ""))
        self.thickness.setText(coating.get("thickness", ""))
        self.table.setText(coating.get("table", ""))
        if "eps" in coating:
            for key, field in (("eps", self.eps), ("mu", self.mu)):
                field.setText(", ".join(map(str, coating.get(key, (1, 0)))))
        kind = CONSTANT if "eps" in coating else TABLE if "table" in coating else BARE
        self.material.setCurrentText(coating.get("material", kind))
        self._show_rows()

    def target(self) -> Target:
        table: dict[str, object] = {"shape": self.shape.currentText()}
        if table["shape"] != "plate":
            fields = self.lengths | {"apex_angle": self.apex}
            table |= {key: field.text() for key, field in fields.items() if field.text().strip()}
        material = self.material.currentText()
        absorbers: dict[str, dict[str, object]] = {
            CONSTANT: {"eps": self.eps.text().split(","), "mu": self.mu.text().split(",")},
            TABLE: {"table": self.table.text().strip()},
        }
        if material != BARE:
            table["coating"] = {"thickness": self.thickness.text()} | absorbers.get(
                material, {"material": material}
            )
        return Target.from_table(table, Path.cwd())

    def _show_rows(self) -> None:
        for row in self._relief_rows:
            self.form.setRowVisible(row, self.shape.currentText() != "plate")
        self.form.setRowVisible(self._constant_row, self.material.currentText() == CONSTANT)
        self.form.setRowVisible(self._table_row, self.material.currentText() == TABLE)
        self.thickness.setEnabled(self.material.currentText() != BARE)


class SweepForm(_Form):
    def __init__(self) -> None:
        super().__init__("Sweep")
        self.frequencies = _field("10.65GHz", "8GHz:12GHz:5")
        self.thetas, self.phi = _field("0,10,20", "0:60:7"), _field("0")
        self.polarizations = _choice(("H,V", "H", "V"))
        self.accuracy = _choice(("draft", "normal", "fine"), "normal")
        self.plate_method = _choice(("closed-form", "fdtd"))
        self.array, self.waist = _field(hint="infinite, or 10x10"), _field(hint="beam's waist")
        self.add_row("Frequencies", self.frequencies)
        self.add_row("Theta, phi (deg)", self.thetas, self.phi)
        self.add_row("Polarisation", self.polarizations)
        self.add_row("Accuracy", self.accuracy)
        self._plate_row = self.add_row("Method", self.plate_method)
        self._array_row = self.add_row("Array", self.array, self.waist)

    def offer_for(self, shape: str) -> None:
        self.form.setRowVisible(self._plate_row, shape == "plate")
        self.form.setRowVisible(self._array_row, shape != "plate")

    def job(self, target: Target) -> EmissivityJob:
        plate = target.shape == "plate"
        size, waist = ("" if plate else field.text().strip() for field in (self.array, self.waist))
        return EmissivityJob(
            target=target,
            frequencies=parse_frequencies(self.frequencies.text()),
            thetas=parse_angles(self.thetas.text()),
            phi=parse_angle(self.phi.text()),
            polarizations=self.polarizations.currentText().split(","),
            accuracy=self.accuracy.currentText(),
            method=self.plate_method.currentText() if plate else None,
            size=parse_size(size) if size else None,
            waist=parse_quantity(waist, "length") if waist else None,
        )


class MeasuredForm(_Form):
    def __init__(self) -> None:
        super().__init__("Measured specular reflectivity")
        self.files = {
            "Target sweep": _field(),
            "Metal plate": _field(),
            "Empty range": _field(hint="optional"),
        }
        self.gate, self.parameter = (
            _field(hint="automatic, or 4ns:9ns"),
            _choice(("S11", "S21", "S12", "S22")),
        )
        for title, field in self.files.items():
            self.add_file_row(title, field, "S-parameters (*.s1p *.s2p *.csv *.cti)")
        self.add_row("Gate", self.gate, self.parameter)

    def paths(self) -> tuple[str, str, str | None]:
        target, plate, empty = (field.text().strip() for field in self.files.values())
        if not (target and plate):
            raise InputError("a measured reflectivity needs the target's sweep and the metal plate's")
        return target, plate, empty or None
