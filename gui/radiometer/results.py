"""What a log shows, live or finished: the latest value, the strip chart, the Allan plot and the budget."""

import math
from contextlib import suppress
from threading import Event

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from mwbench.bench.radiometer.history import History
from mwbench.bench.radiometer.logfile import OK, Sample
from mwbench.bench.radiometer.reprocessing import sample_brightness
from mwbench.bench.radiometer.summary import RadiometerSummary, describe_allan, format_interval
from mwbench.calibration.radiometer import AllanResult, Estimate, RadiometerCalibration
from mwbench.core.errors import InputError
from mwbench.core.progress import Progress
from mwbench.gui import style
from mwbench.gui.background import Background
from mwbench.gui.forms import TextTable
from mwbench.gui.radiometer.charts import AllanPlot, StripChart

_FRAME_MS = 40
_GROWTH = 1.05  # of the log, after which the Allan plot and the budget are worth computing again
_LEAST_GROWTH = 16  # samples


class ResultsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.value = style.plain_label(wrap=False)
        self.value.setStyleSheet(f"font-size: 22px; font-weight: 600; color: {style.MEASURED};")
        self.detail = style.plain_label(colour=style.MUTED, wrap=False)
        self.chart = StripChart()
        self.allan = AllanPlot()
        self.budget = TextTable(["Source", "Standard (K)", "Share"])
        self.findings = style.plain_label()
        self.history = History()
        self.analysis = Background(self)
        self._calibration: RadiometerCalibration | None = None
        self._latest: Sample | None = None
        self._drawn = self._analysed = 0
        self._timer = QTimer(self, interval=_FRAME_MS)
        self._timer.timeout.connect(self._next_frame)
        self._lay_out()

    def follow(self, calibration: RadiometerCalibration) -> None:
        """Get ready for the samples of a new log."""
        self.analysis.cancel()
        self.history, self._calibration, self._latest = History(), calibration, None
        self._drawn = self._analysed = 0
        self.chart.show_history(self.history)
        self._show_analysis((None, None))
        self._timer.start()

    def add_sample(self, sample: Sample) -> None:
        """Called on the logger's thread. The timer draws whatever has come meanwhile."""
        self._latest = sample
        self.history.append(sample)

    def stop_following(self) -> None:
        self._timer.stop()
        self.analysis.cancel()
        self.chart.refresh()

    def show_summary(self, summary: RadiometerSummary, history: History) -> None:
        self.history = history
        self.chart.show_history(history, whole=True)
        self.value.setText(f"{format_interval(summary.brightness)} K")
        self._show_detail("95 % interval  ·  mean of the log", simulated=summary.simulated)
        self._show_analysis((summary.allan, summary.brightness))
        self.findings.setText(" ".join(summary.lines[2:]))

    def _next_frame(self) -> None:
        history, sample, calibration = self.history, self._latest, self._calibration
        if sample is None or calibration is None or history.added == self._drawn or not self.isVisible():
            return
        self._drawn = history.added
        self.chart.refresh()
        self._show_sample(sample, calibration)
        due = max(_GROWTH * self._analysed, self._analysed + _LEAST_GROWTH) if self._analysed else 1
        if history.added >= due and not self.analysis.busy:
            self._analysed = history.added

            def analyse(_progress: Progress, _cancel: Event) -> tuple[AllanResult | None, Estimate]:
                allan = None
                with suppress(InputError):  # Too few samples, so far.
                    allan = history.allan()
                return allan, sample_brightness(calibration, sample)

            self.analysis.submit(analyse, self._show_analysis)

    def _show_sample(self, sample: Sample, calibration: RadiometerCalibration) -> None:
        brightness = Estimate(sample.brightness_k, {"all": sample.uncertainty_k})
        self.value.setText(
            sample.status if math.isnan(brightness.value) else f"{format_interval(brightness)} K"
        )
        parts = ["95 % interval", f"sample {self.history.added:,}"]
        parts += [] if math.isnan(sample.model_k) else [f"model {sample.model_k:.2f} K"]
        parts += [] if sample.status == OK else [sample.status.upper()]
        self._show_detail("  ·  ".join(parts), simulated=calibration.simulated)

    def _show_detail(self, text: str, *, simulated: bool) -> None:
        self.detail.setText(f"{text}  ·  SIMULATED" if simulated else text)

    def _show_analysis(self, analysis: tuple[AllanResult | None, Estimate | None]) -> None:
        allan, brightness = analysis
        self.allan.show_result(allan)
        self.findings.setText("" if allan is None else describe_allan(allan))
        rows = [] if brightness is None else brightness.budget().to_numpy().tolist()
        self.budget.set_rows((source, f"{std:.4f}", f"{share:.0%}") for source, std, share in rows)

    def _lay_out(self) -> None:
        head = QHBoxLayout()
        head.addWidget(self.value)
        head.addSpacing(12)
        head.addWidget(self.detail, 1)
        head.addWidget(self.chart.span)
        lower = QHBoxLayout()
        lower.addWidget(self.allan, 3)
        lower.addWidget(self.budget, 2)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(head)
        layout.addWidget(self.chart, 3)
        layout.addLayout(lower, 2)
        layout.addWidget(self.findings)
