"""One line under the plots: the instrument, the calibration, the agreement, and any warnings."""

from collections.abc import Sequence

from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from mwbench.bench.assessment import Assessment
from mwbench.bench.compare import Comparison
from mwbench.bench.live import Status
from mwbench.gui import style
from mwbench.gui.analyzer.calibration_view import calibration_state
from mwbench.gui.forms import PlainText
from mwbench.models import ModelResult


class StatusStrip(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.instrument, self.calibration, self.agreement = (style.plain_label(wrap=False) for _ in range(3))
        self.warnings = PlainText()
        self.warnings.setFixedHeight(84)
        self.warnings.hide()
        self.warnings_button = QPushButton()
        self.warnings_button.setCheckable(True)
        self.warnings_button.setStyleSheet(f"color: {style.WARNING}; padding: 1px 8px;")
        self.warnings_button.toggled.connect(self.warnings.setVisible)
        self.calibration.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        row = QHBoxLayout()
        row.setSpacing(18)
        row.addStrut(self.warnings_button.sizeHint().height())  # The plots stay put as the button comes.
        row.addWidget(self.instrument)
        row.addWidget(self.calibration, 1)
        row.addWidget(self.agreement)
        row.addWidget(self.warnings_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.warnings)
        layout.addLayout(row)

    def show_state(
        self, status: Status, assessment: Assessment | None, models: Sequence[ModelResult]
    ) -> None:
        if status.connected and status.setup is not None:
            identity = status.setup["identity"]
            _show(self.instrument, f"● {identity['manufacturer']} {identity['model']}"[:48], style.GOOD)
        else:
            _show(self.instrument, "○ Not connected", style.MUTED)
        _show(self.calibration, *calibration_state(status))
        comparison = None if assessment is None else assessment.comparison
        _show(self.agreement, *_agreement(comparison))
        sources = (status.active_calibration, *models, comparison)
        lines = [*status.cautions, *(line for source in sources if source for line in source.warnings)]
        self.warnings.show_lines(f"• {line}" for line in dict.fromkeys(lines))
        count = len(set(lines))
        self.warnings_button.setText(f"{count} warning{'' if count == 1 else 's'}")
        self.warnings_button.setVisible(bool(lines) or self.warnings_button.isChecked())


def _agreement(comparison: Comparison | None) -> tuple[str, str]:
    if comparison is None:
        return "", style.TEXT
    text = f"Residual {comparison.rms_error:.3f} rms, {comparison.worst_error:.3f} at worst"
    if comparison.passed is None:
        return text, style.TEXT
    return (f"{text}: PASS", style.GOOD) if comparison.passed else (f"{text}: FAIL", style.BAD)


def _show(label: QLabel, text: str, colour: str) -> None:
    label.setText(text)
    label.setToolTip(style.markup(text))
    style.restyle(label, f"color: {colour};")
