"""The analyzer page: its controls, and the wiring between acquisition, models and views."""

from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QTabWidget, QVBoxLayout, QWidget

from mwbench.bench.assessment import Assessment, assess
from mwbench.bench.config import Bench, ModelSetup
from mwbench.bench.runs import Run
from mwbench.bench.station import TURNED_INSTRUCTION
from mwbench.calibration import Kit
from mwbench.gui import style
from mwbench.gui.analyzer.acquisition import Acquisition
from mwbench.gui.analyzer.calibration_view import CalibrationView
from mwbench.gui.analyzer.field_views import FieldView
from mwbench.gui.analyzer.modelling import Modelling
from mwbench.gui.analyzer.overlay import OverlayView
from mwbench.gui.analyzer.sidebar import Sidebar
from mwbench.gui.analyzer.status_strip import StatusStrip
from mwbench.gui.analyzer.storage import Storage
from mwbench.gui.analyzer.time_view import TimeView
from mwbench.gui.analyzer.verdict_view import VerdictView
from mwbench.gui.background import Background
from mwbench.instruments import Sweep

_ASSESSMENT_INTERVAL_MS = 300


class AnalyzerPage(QWidget):
    status_changed = Signal()

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.banner = style.Banner()
        self.acquisition, self.modelling = Acquisition(bench, self), Modelling(self)
        self.storage = Storage(self)
        self.sidebar = Sidebar(self.modelling)
        self.overlay, self.calibration, self.time = OverlayView(), CalibrationView(), TimeView()
        self.fields, self.verdict = FieldView(self.modelling), VerdictView(self.modelling)
        self.views, self.strip = QTabWidget(), StatusStrip()
        self.resource = QLineEdit()
        self.connect_button = style.make_button("Connect", self._toggle_connection)
        self.calibrate_button = style.make_button("Calibrate", self._begin_calibration)
        self.sweep_button = style.make_button("Sweep", self._toggle_sweeping)
        self.single_button = style.make_button("Single", self._sweep_once)
        self.turned_button = style.make_button("Sweep turned round", self._sweep_turned)
        self.record_button = style.make_button("Record…", self.storage.record)
        self.explain_button = style.make_button("Explain the difference", self._explain)
        self.assessment: Assessment | None = None
        self._assessor = Background(self)
        self._assessment_due = False
        self._assessment_timer = QTimer(self, interval=_ASSESSMENT_INTERVAL_MS)
        self._lay_out()
        self._wire()
        self.load(bench)

    @property
    def simulated(self) -> bool:
        """Whether anything shown, or about to be, comes from a simulator."""
        status, frame = self.acquisition.status, self.acquisition.frame
        if frame is not None and frame.simulated:
            return True
        if status.setup is not None:
            return bool(status.setup["identity"]["simulated"])
        return status.bench.analyzer is not None and status.bench.analyzer.simulated_model is not None

    def bench(self) -> Bench:
        """The bench with the device and the solvers as they now stand in the window."""
        modelling, bench = self.modelling, self.acquisition.status.bench
        if not modelling.solvers:
            return bench.model_copy(update={"device": None, "model": ModelSetup(), "limits": None})
        model = ModelSetup(solvers=modelling.solvers, accuracy=modelling.accuracy)
        return bench.model_copy(update={"device": modelling.device, "model": model})

    def load(self, bench: Bench) -> None:
        self.acquisition.run(lambda live, *_: live.load(bench), lambda: self._start_over(bench, None))

    def load_run(self, run: Run) -> None:
        """`run` must have its models read already."""
        self.acquisition.run(lambda live, *_: live.load_run(run), lambda: self._start_over(run.bench, run))

    def set_kit(self, kit: Kit, *, keep_standards: bool) -> None:
        self.acquisition.run(
            lambda live, *_: live.set_kit(kit, keep_standards=keep_standards), keep_sweeping=True
        )

    def recall_calibration(self, path: Path) -> None:
        self.acquisition.run(lambda live, *_: live.recall_calibration(path), keep_sweeping=True)

    def shutdown(self) -> None:
        self._assessment_timer.stop()
        self.acquisition.shutdown()
        self.storage.background.drain()
        self.modelling.shutdown()
        for background in (
            self._assessor,
            self.time.background,
            self.fields.background,
            self.verdict.background,
        ):
            background.shutdown()

    def _start_over(self, bench: Bench, run: Run | None) -> None:
        if run is None or run.raw is None:
            self.acquisition.forget_frame()
        self.resource.setText(bench.analyzer.resource if bench.analyzer else "")
        self.modelling.reset(bench.device, bench.solvers(), bench.model.accuracy, run.models if run else {})
        self.sidebar.show_design()
        self.verdict.start_over()
        self.overlay.markers.place([])
        self._show_status()
        self.overlay.rescale()

    def _toggle_connection(self) -> None:
        self.banner.clear()
        resource = self.resource.text().strip()
        if self.acquisition.status.connected:
            self.acquisition.run(lambda live, *_: live.disconnect())
        else:
            self.acquisition.run(lambda live, *_: live.connect(resource))

    def _set_sweep(self, sweep: Sweep) -> None:
        self.acquisition.run(lambda live, *_: live.set_sweep(sweep), keep_sweeping=True)

    def _begin_calibration(self) -> None:
        self.acquisition.stop()
        self.views.setCurrentWidget(self.calibration)
        self.calibration.select(self.calibration.next_unmeasured())

    def _measure_standard(self, name: str) -> None:
        self.banner.clear()
        self.acquisition.run(
            lambda live, _progress, cancel: live.measure_standard(name, cancel),
            lambda: self.calibration.select(self.calibration.next_unmeasured()),
        )

    def _sweep_device(self) -> None:
        self.views.setCurrentWidget(self.overlay)
        self.acquisition.start()

    def _toggle_sweeping(self) -> None:
        if self.acquisition.sweeping:
            self.acquisition.stop()
        else:
            self.acquisition.start()

    def _sweep_once(self) -> None:
        self.acquisition.run(lambda live, progress, cancel: live.sweep(progress, cancel))

    def _sweep_turned(self) -> None:
        if (frame := self.acquisition.frame) is not None:
            self.acquisition.run(lambda live, _progress, cancel: live.sweep_turned(frame, cancel))

    def _explain(self) -> None:
        self.views.setCurrentWidget(self.verdict)
        self.verdict.explain()

    def _show_status(self) -> None:
        acquisition, status = self.acquisition, self.acquisition.status
        ready = status.connected and not acquisition.working
        self.resource.setEnabled(not status.connected)
        self.connect_button.setText("Disconnect" if status.connected else "Connect")
        self.connect_button.setEnabled(not acquisition.working)
        self.sweep_button.setText("Stop" if acquisition.sweeping else "Sweep")
        self.record_button.setText("Recording" if acquisition.recording else "Record…")
        self.sweep_button.setEnabled(ready)
        for button in (self.single_button, self.record_button, self.calibrate_button):
            button.setEnabled(ready and acquisition.recording is None)
        self.turned_button.setVisible(status.bench.needs_turning())
        # While sweeping, the last forward sweep would be one taken as the device was being turned.
        self.turned_button.setEnabled(ready and not acquisition.sweeping and acquisition.frame is not None)
        self._acquisition_bar.setVisible(acquisition.working)
        self.sidebar.sweep_form.setEnabled(acquisition.recording is None)
        if not acquisition.working:
            self.sidebar.show_sweep(status.bench.sweep)
        self.calibration.show_status(status, idle=not acquisition.working and acquisition.recording is None)
        if (frequencies := status.model_frequencies()) is not None:
            self.modelling.set_frequencies(frequencies)
        self._show_strip()
        self.status_changed.emit()

    def _show_frame(self) -> None:
        self.overlay.show_frame(self.acquisition.frame)
        self._assessment_due = True

    def _show_models(self) -> None:
        modelling = self.modelling
        names = [name for name in modelling.solvers if name in modelling.results]
        self.overlay.show_models(modelling.shown(), [modelling.caption(name) for name in names])
        self._assessment_due = True

    def _assess(self) -> None:
        if not self._assessment_due or self._assessor.busy:
            return
        self._assessment_due = False
        frame, bench, earlier = self.acquisition.frame, self.acquisition.status.bench, self.assessment
        if frame is None:
            self._show_assessment(None)
            return
        modelling = self.modelling
        model = modelling.results.get(modelling.solvers[0]) if modelling.solvers else None
        # Limits judge a true solve, never a surrogate.
        limits = bench.limits if model is not None and modelling.is_solved(modelling.solvers[0]) else None
        self._assessor.submit(
            lambda *_: assess(frame, model, limits, earlier, compare_raw=bench.kit is None),
            self._show_assessment,
        )
        self.time.show_sweep(frame.raw, frame.measured)

    def _show_assessment(self, assessment: Assessment | None) -> None:
        self.assessment = assessment
        self.overlay.show_assessment(assessment)
        self.verdict.show_assessment(assessment)
        self._show_strip()

    def _show_strip(self) -> None:
        self.strip.show_state(self.acquisition.status, self.assessment, self.modelling.shown())

    def _wire(self) -> None:
        acquisition, modelling = self.acquisition, self.modelling
        workers = (acquisition.background, modelling.quick, modelling.slow, self._assessor)
        for background in (*workers, self.storage.background, self.verdict.background):
            background.failed.connect(self.banner.show_error)
        for signal in (self.sidebar.refused, self.calibration.kit_form.refused, self.fields.failed):
            signal.connect(self.banner.show_error)
        acquisition.status_changed.connect(self._show_status)
        acquisition.frame_changed.connect(self._show_frame)
        acquisition.recorded.connect(self.storage.finish)
        modelling.changed.connect(self._show_models)
        self.resource.returnPressed.connect(self.connect_button.click)
        self.sidebar.sweep_form.changed.connect(self._set_sweep)
        self.calibration.kit_form.changed.connect(lambda kit: self.set_kit(kit, keep_standards=True))
        self.calibration.measure_requested.connect(self._measure_standard)
        self.calibration.finished.connect(self._sweep_device)
        self.verdict.adopted.connect(self.sidebar.adopt)
        self.verdict.can_explain.connect(self.explain_button.setEnabled)
        self._assessment_timer.timeout.connect(self._assess)
        self._assessment_timer.start()

    def _lay_out(self) -> None:
        self.resource.setFixedWidth(206)
        self.resource.setPlaceholderText("VISA resource")
        self.resource.setToolTip("A VISA resource, such as TCPIP::host::5025::SOCKET, or simulated:pna")
        self.explain_button.setEnabled(False)
        self._acquisition_bar = style.BusyBar(self.acquisition.background)
        controls = QHBoxLayout()
        controls.addWidget(self.resource)
        self.connect_button.setFixedWidth(88)
        self.sweep_button.setMinimumWidth(64)
        for button in (self.connect_button, self.calibrate_button, self.sweep_button, self.single_button):
            controls.addWidget(button)
        self.turned_button.setToolTip(f"Take a single sweep first. {TURNED_INSTRUCTION}")
        controls.addWidget(self.turned_button)
        controls.addWidget(self.record_button)
        controls.addWidget(self.explain_button)
        controls.addStretch()
        controls.addWidget(self._acquisition_bar)
        for background in (self.modelling.slow, self.verdict.background, self.storage.background):
            controls.addWidget(style.BusyBar(background))
        titles = ("Overlay", "Calibration", "Time domain", "Currents and pattern", "Verdict and fit")
        for view, title in zip(
            (self.overlay, self.calibration, self.time, self.fields, self.verdict), titles, strict=True
        ):
            self.views.addTab(view, title)
        body = QHBoxLayout()
        body.addWidget(self.sidebar)
        body.addWidget(self.views, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 8, 4)
        layout.addLayout(controls)
        layout.addWidget(self.banner)
        layout.addLayout(body, 1)
        layout.addWidget(self.strip)
