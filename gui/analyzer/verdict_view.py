"""Do measurement and model agree, and if not, which parameter is the cause?"""

from collections.abc import Callable, Sequence
from threading import Event
from typing import TypeVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QGroupBox, QHBoxLayout, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from mwbench.bench.assessment import Assessment
from mwbench.bench.compare.wording import PAIR_HEADS, pair_rows
from mwbench.bench.fit import Explanation, FitResult, explain, fit
from mwbench.core.progress import Progress
from mwbench.gui import style
from mwbench.gui.analyzer.modelling import Modelling
from mwbench.gui.analyzer.sidebar import device_titles
from mwbench.gui.background import Background
from mwbench.gui.dialogs import ask_file_to_write
from mwbench.gui.forms import PlainText, TextTable

Outcome = TypeVar("Outcome")


class VerdictView(QWidget):
    adopted = Signal(object)  # the fitted device
    can_explain = Signal(bool)

    def __init__(self, modelling: Modelling) -> None:
        super().__init__()
        self._modelling = modelling
        self._assessment: Assessment | None = None
        self.background = Background(self)
        self.background.busy_changed.connect(self._enable)
        self.resonances = TextTable(PAIR_HEADS)
        self.comparison, self.outcome = PlainText(), PlainText()
        self.outcome.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.outcome.setPlaceholderText(
            "Explain ranks the parameters that could account for the difference. Fit varies the ticked ones."
        )
        self.keys = QListWidget()
        self.explain_button = style.make_button("Explain", self.explain, primary=True)
        self.fit_button = style.make_button("Fit", self.fit)
        self.adopt_button = style.make_button("Use fitted values", self._adopt)
        self.save_button = style.make_button("Save fitted device…", self._save)
        self.fitted: FitResult | None = None
        self._lay_out()
        self._enable()

    def start_over(self) -> None:
        self.background.cancel()
        self.fitted = None
        self.outcome.clear()
        self.keys.clear()
        device = self._modelling.device
        for key in () if device is None else device_titles(device):
            if device is not None and device.value_of(key) is not None:
                item = QListWidgetItem(key, self.keys)
                item.setCheckState(
                    Qt.CheckState.Checked if key == "substrate.eps_r" else Qt.CheckState.Unchecked
                )
        self.show_assessment(None)

    def show_assessment(self, assessment: Assessment | None) -> None:
        self._assessment = assessment
        if self.isVisible():
            rows, lines = [], []
            if assessment is not None and (comparison := assessment.comparison) is not None:
                rows = pair_rows(comparison.resonances)
                lines = [*comparison.describe_verdict(), *comparison.warnings, *assessment.assumptions]
            self.resonances.set_rows(rows)
            self.comparison.show_lines(lines)
        self._enable()

    def showEvent(self, _event: object) -> None:
        self.show_assessment(self._assessment)

    def explain(self) -> None:
        def done(explanation: Explanation) -> None:
            self._take(explanation.best, explanation.summary())

        self._start(explain, done)

    def fit(self) -> None:
        items = [self.keys.item(row) for row in range(self.keys.count())]
        keys = [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]
        self._start(fit, lambda result: self._take(result, result.summary()), keys)

    def _start(self, method: Callable[..., Outcome], done: Callable[[Outcome], None], *more: object) -> None:
        assessment, modelling = self._assessment, self._modelling
        if assessment is None or assessment.comparison is None:
            return
        arguments = (assessment.frame.measured, modelling.device, *more)
        options = {"solver": modelling.solvers[0], "accuracy": modelling.accuracy}

        def work(progress: Progress, cancel: Event) -> Outcome:
            uncertainty = assessment.reflection_uncertainty
            return method(*arguments, **options, uncertainty=uncertainty, progress=progress, cancel=cancel)

        self.background.submit(work, done, replace=True)

    def _take(self, result: FitResult, lines: Sequence[str]) -> None:
        self.fitted = result
        self.outcome.show_lines([*lines, *(f"Warning: {warning}" for warning in result.warnings)])

    def _adopt(self) -> None:
        if self.fitted is not None:
            self.adopted.emit(self.fitted.device)

    def _save(self) -> None:
        if (fitted := self.fitted) and (
            path := ask_file_to_write(self, "Save the fitted device", "fitted.toml")
        ):
            self.background.submit(lambda *_: fitted.device.save(path))

    def _enable(self) -> None:
        compared = self._assessment is not None and self._assessment.comparison is not None
        for button in (self.explain_button, self.fit_button):
            button.setEnabled(compared and not self.background.busy)
        self.can_explain.emit(self.explain_button.isEnabled())
        for button in (self.adopt_button, self.save_button):
            button.setEnabled(self.fitted is not None)

    def _lay_out(self) -> None:
        compared, causes = QGroupBox("Measurement against model (in brackets)"), QGroupBox("Why they differ")
        self.comparison.setPlaceholderText("This needs a de-embedded sweep and a solved model.")
        upper = QVBoxLayout(compared)
        upper.addWidget(self.resonances, 2)
        upper.addWidget(self.comparison, 1)
        self.keys.setFixedWidth(190)
        buttons, body = QHBoxLayout(), QHBoxLayout()
        for button in (self.explain_button, self.fit_button, self.adopt_button, self.save_button):
            buttons.addWidget(button)
        buttons.addStretch()
        body.addWidget(self.keys)
        body.addWidget(self.outcome, 1)
        column = QVBoxLayout(causes)
        column.addLayout(buttons)
        column.addLayout(body)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 4, 0, 0)
        layout.addWidget(compared, 5)
        layout.addWidget(causes, 5)
