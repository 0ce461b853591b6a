"""Work off the GUI thread, with its results delivered on it."""

import logging
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from mwbench.core.errors import CancelledError, MwbenchError
from mwbench.core.progress import Progress

Result = TypeVar("Result")

_log = logging.getLogger(__name__)
_EMPTY = object()


def describe_error(error: BaseException) -> str:
    """A sentence for the window. An error that is not one of ours is a fault, and is also logged."""
    if isinstance(error, MwbenchError | OSError):
        return str(error)
    _log.error("unexpected error", exc_info=error)
    return f"unexpected {type(error).__name__}: {error}"


class Mailbox(QObject):
    """Carries values from any thread to the GUI thread. One that is overtaken on the way is dropped."""

    received = Signal(object)
    _posted = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._lock = threading.Lock()
        self._value: object = _EMPTY
        # Delivering straight from the queued signal would let a quick sender starve Qt's timers and input.
        self._turn = QTimer(self, singleShot=True, interval=1)
        self._turn.timeout.connect(self._deliver)
        self._posted.connect(self._turn.start, Qt.ConnectionType.QueuedConnection)

    def post(self, value: object) -> None:
        with self._lock:
            idle, self._value = self._value is _EMPTY, value
        if idle:
            self._posted.emit()

    def _deliver(self) -> None:
        with self._lock:
            value, self._value = self._value, _EMPTY
        self.received.emit(value)


@dataclass(eq=False)
class _Job:
    work: Callable[[Progress, threading.Event], Any]
    done: Callable[[Any], None] | None
    cancel: threading.Event = field(default_factory=threading.Event)


class Background(QObject):
    """One thread that runs jobs in turn. All signals and callbacks arrive on the GUI thread."""

    progressed = Signal(float, str)
    failed = Signal(str)
    busy_changed = Signal(bool)
    _ended = Signal(object, object, object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._jobs: list[_Job] = []
        self._queue: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._progress = Mailbox(self)
        self._progress.received.connect(self._pass_progress)
        self._ended.connect(self._finish, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(
        self,
        work: Callable[[Progress, threading.Event], Result],
        done: Callable[[Result], None] | None = None,
        *,
        replace: bool = False,
    ) -> None:
        """Run `work(progress, cancel)`, then `done(result)`. `replace` first cancels the earlier jobs.

        A cancelled job's result is dropped; an error goes to `failed`.
        """
        if replace:
            self.cancel()
        self._jobs.append(job := _Job(work, done))
        self._queue.put(job)
        if self._thread is None:
            self._thread = threading.Thread(target=self._serve, args=(self._queue,), daemon=True)
            self._thread.start()
        if len(self._jobs) == 1:
            self.busy_changed.emit(True)

    def cancel(self) -> None:
        for job in self._jobs:
            job.cancel.set()

    def shutdown(self, last: Callable[[], None] | None = None, timeout: float = 30.0) -> None:
        """Cancel everything, run `last` on the thread (to close an instrument, say), and wait for it."""
        self.cancel()
        if last is not None:
            self.submit(lambda _progress, _cancel: last())
        self.drain(timeout)

    def drain(self, timeout: float | None = None) -> None:
        """Wait for the jobs in hand, and end the thread."""
        if self._thread is not None:
            self._queue.put(None)
            self._thread.join(timeout)
            self._thread, self._queue = None, queue.SimpleQueue()

    def _serve(self, jobs: "queue.SimpleQueue[_Job | None]") -> None:
        while (job := jobs.get()) is not None:
            self._ended.emit(job, *self._attempt(job))

    def _attempt(self, job: _Job) -> tuple[Any, str | None]:
        try:
            if not job.cancel.is_set():
                return job.work(lambda *news: self._progress.post((job, *news)), job.cancel), None
        except CancelledError:
            job.cancel.set()
        except Exception as error:
            return None, describe_error(error)
        return None, None

    def _pass_progress(self, news: tuple[_Job, float, str]) -> None:
        job, fraction, step = news
        if job in self._jobs and not job.cancel.is_set():
            self.progressed.emit(fraction, step)

    def _finish(self, job: _Job, result: Any, failure: str | None) -> None:
        try:
            if failure is not None:
                self.failed.emit(failure)
            elif job.done is not None and not job.cancel.is_set():
                job.done(result)
        finally:
            self._jobs.remove(job)
            if not self._jobs:
                self.busy_changed.emit(False)
