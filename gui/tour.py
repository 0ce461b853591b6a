"""The demo in the window: it presses the buttons that an engineer would, one after another."""

from collections.abc import Iterator

from PySide6.QtCore import QObject, QTimer, Signal

from mwbench.gui.window import MainWindow


class Tour(QObject):
    """`ended` carries the error that stopped the tour, or an empty string."""

    ended = Signal(str)

    def __init__(self, window: MainWindow, pace_ms: int) -> None:
        super().__init__(window)
        self._window = window
        self._steps = self._script()
        self._timer = QTimer(self, interval=pace_ms)
        self._timer.timeout.connect(self._advance)
        self._timer.start()

    def _advance(self) -> None:
        problem = self._window.analyzer.banner.text()
        if problem or not next(self._steps, False):
            self._timer.stop()
            self.ended.emit(problem)

    def _script(self) -> Iterator[bool]:
        """Each `yield` lets the window run for a beat."""
        page = self._window.analyzer
        while page.acquisition.working:
            yield True
        page.connect_button.click()
        while page.acquisition.working:
            yield True
        page.calibrate_button.click()
        yield True
        while page.calibration.next_unmeasured():
            page.calibration.measure_button.click()
            yield True
            while page.acquisition.working:
                yield True
        yield True
        page.calibration.finish_button.click()
        self._window.radiometer.start_demo()
        while page.assessment is None or page.assessment.comparison is None or page.modelling.slow.busy:
            yield True
        page.overlay.mark_button.click()
        yield True
