"""The analyzer's thread, seen from the GUI thread."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event

from PySide6.QtCore import QObject, Signal

from mwbench.bench.config import Bench
from mwbench.bench.live import Frame, LiveBench, Status, begin_run
from mwbench.bench.run_folder import RunFolder, require_unused
from mwbench.core.errors import CancelledError, InstrumentError
from mwbench.core.progress import Progress
from mwbench.gui.background import Background, Mailbox

Step = Callable[[LiveBench, Progress, Event], Frame | None]


class Acquisition(QObject):
    """Queues steps for the `LiveBench`. Sweeping pauses for a step, and frames not yet drawn are dropped."""

    status_changed = Signal()
    frame_changed = Signal()
    recorded = Signal(object)  # a RunFolder whose recording has ended

    def __init__(self, bench: Bench, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.live = LiveBench(bench)
        self.status: Status = self.live.status
        self.frame: Frame | None = None
        self.sweeping = False
        self.recording: Path | None = None
        self.background = Background(self)
        self.background.failed.connect(self._on_failure)
        self.background.busy_changed.connect(self._on_busy)
        self._stop_sweeping = Event()
        self._frames, self._statuses = Mailbox(self), Mailbox(self)
        self._frames.received.connect(self._take_frame)
        self._statuses.received.connect(self._take_status)

    @property
    def working(self) -> bool:
        """Whether a step other than continuous sweeping is under way."""
        return self.background.busy and not self.sweeping

    def run(self, step: Step, done: Callable[[], None] | None = None, *, keep_sweeping: bool = False) -> None:
        """Do a step on the analyzer's thread, and then `done` on this one, if the step succeeded."""
        resume = keep_sweeping and self.sweeping and self.recording is None
        self.stop()

        def finished(frame: Frame | None) -> None:
            self._take_status(self.live.status)
            if frame is not None:
                self._take_frame(frame)
            if done is not None:
                done()
            if resume:
                self.start()

        self.background.submit(lambda progress, cancel: self._guarded(step, progress, cancel), finished)

    def start(self) -> None:
        self._sweep_with(self._frames.post)

    def record(self, folder: Path, bench: Bench) -> None:
        """Sweep continuously, and store every sweep in a new run before it is drawn."""
        require_unused(folder)
        stores: list[RunFolder] = []

        def store(frame: Frame) -> None:
            if stores:
                stores[0].add_sweep(frame.raw)
            else:
                stores.append(begin_run(folder, bench, frame))
            self._frames.post(frame)

        self._sweep_with(store, folder)
        self.background.submit(
            lambda *_: stores, lambda ended: self.recorded.emit(ended[0]) if ended else None
        )

    def stop(self) -> None:
        self._stop_sweeping.set()
        if self.sweeping:
            self.sweeping, self.recording = False, None
            self.status_changed.emit()

    def forget_frame(self) -> None:
        self._frames.post(None)

    def shutdown(self) -> None:
        self._stop_sweeping.set()
        self.background.shutdown(self.live.disconnect)

    def _sweep_with(self, deliver: Callable[[Frame], None], recording: Path | None = None) -> None:
        self.stop()
        stop = self._stop_sweeping = Event()

        def sweep(live: LiveBench, progress: Progress, _cancel: Event) -> None:
            with suppress(CancelledError):
                live.sweep_until(stop, deliver, progress)

        self.sweeping, self.recording = True, recording
        self.background.submit(lambda progress, cancel: self._guarded(sweep, progress, cancel))
        self.status_changed.emit()

    def _guarded(self, step: Step, progress: Progress, cancel: Event) -> Frame | None:
        try:
            return step(self.live, progress, cancel)
        except InstrumentError:
            self.live.drop_dead_connection()
            raise
        finally:
            self._statuses.post(self.live.status)

    def _take_frame(self, frame: Frame | None) -> None:
        self.frame = frame
        self.frame_changed.emit()

    def _take_status(self, status: Status) -> None:
        if status is not self.status:
            self.status = status
            self.status_changed.emit()

    def _on_failure(self, _message: str) -> None:
        self.stop()

    def _on_busy(self, _busy: bool) -> None:
        self.status_changed.emit()
