"""The live window: frame rate beside bare pyqtgraph, stalls, memory, slider latency and start-up.

Run it on a display, or under `xvfb-run`. The analyzer is the simulated PNA, in the same process.
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QTimer
from record import publish, table

from mwbench.bench import Bench
from mwbench.bench.examples import example_folder
from mwbench.gui.application import run_window, start_application
from mwbench.gui.tour import Tour
from mwbench.gui.window import MainWindow

POINTS, SWEEPS, SETTLING, DRAGS = 1601, 2000, 200, 40


class Paints(QObject):
    """The times at which a plot is painted with something new, as `content` tells."""

    def __init__(self, plot, content):
        super().__init__()
        self.times, self._content, self._last = [], content, None
        plot.viewport().installEventFilter(self)

    def eventFilter(self, _watched, event):
        if event.type() == QEvent.Type.Paint and (content := self._content()) is not self._last:
            self._last = content
            self.times.append(time.perf_counter())
        return False


def rate(times):
    return (len(times) - 1) / (times[-1] - times[0])


def bare_pyqtgraph(application):
    """Frames a second for six noisy curves with one-pixel pens, and no instrument or calibration."""
    plot = pg.PlotWidget()
    plot.resize(1366, 730)
    plot.setRange(xRange=(0, POINTS), yRange=(-2, 7))
    curves = [plot.plot(pen=pg.mkPen(index)) for index in range(6)]
    plot.show()
    noise, times = np.random.default_rng(0), []
    while len(times) < 200:
        for index, curve in enumerate(curves):
            curve.setData(index + np.sin(np.arange(POINTS) / 50) + 0.01 * noise.standard_normal(POINTS))
        application.processEvents()
        plot.viewport().repaint()
        times.append(time.perf_counter())
    plot.close()
    return rate(times)


def start_up_time():
    command = [str(Path(sys.executable).with_name("mwbench")), "--help"]
    times = []
    for _ in range(7):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - started)
    return float(np.median(times))


def exercise(window, figures, beats):
    """A script that yields to the event loop whenever it waits."""
    page = window.analyzer
    window.radiometer.shutdown()
    paints = Paints(page.overlay.magnitude, lambda: page.acquisition.frame)
    memory = []
    for count in (SETTLING, SETTLING + SWEEPS // 2, SETTLING + SWEEPS):
        while len(paints.times) < count:
            yield
        memory.append(psutil.Process().memory_info().rss / 1e6)
    figures["rate"], figures["memory"] = rate(paints.times[SETTLING:]), memory
    figures["sweeping"] = np.diff(beats).max()
    beats.clear()

    model = Paints(page.overlay.magnitude, lambda: page.modelling.results["spectral"].device)
    delays = []
    for position in range(1, DRAGS + 1):
        started, seen = time.perf_counter(), len(model.times)
        page.sidebar.device_form.sliders["substrate.eps_r"].setValue(position)
        while page.modelling.results["spectral"].device != page.modelling.device or len(model.times) == seen:
            yield
        delays.append(model.times[-1] - started)
    figures["drag"] = delays
    first = len(paints.times)
    while not page.modelling.is_solved("spectral") or page.modelling.slow.busy:
        yield
    figures["rate solving"], figures["solving"] = rate(paints.times[first:]), np.diff(beats).max()
    window.close()
    yield


def main():
    os.environ["MWBENCH_CACHE"] = (cache := tempfile.TemporaryDirectory()).name
    application = start_application()
    peer = bare_pyqtgraph(application)
    window = MainWindow(Bench.load(example_folder() / "bench.toml").with_values({"sweep.points": POINTS}))
    figures, beats = {}, []
    script = exercise(window, figures, beats)
    heart, driver = QTimer(interval=2), QTimer(interval=2)
    heart.timeout.connect(lambda: beats.append(time.perf_counter()))
    driver.timeout.connect(lambda: next(script, None))

    def begin(problem):
        if problem:
            sys.exit(problem)
        figures["calibrating"] = max(after - before for before, after in pairwise(beats))
        beats.clear()
        driver.start()

    Tour(window, 100).ended.connect(begin)
    QTimer.singleShot(300, heart.start)  # once the window has been drawn for the first time
    run_window(application, window)
    cache.cleanup()
    stalls = (f"{1e3 * figures[phase]:.0f}" for phase in ("calibrating", "sweeping", "solving"))
    rows = [
        ("Sweeps drawn a second: raw, de-embedded and model on three plots", f"{figures['rate']:.0f}", "25"),
        ("The same while the full-wave solver runs", f"{figures['rate solving']:.0f}", ""),
        ("Bare pyqtgraph: six curves on one plot, no instrument", f"{peer:.0f}", ""),
        ("Longest stall of the event loop, ms: calibrating / sweeping / solving", " / ".join(stalls), "100"),
        (
            f"Resident memory, MB, after 0 / {SWEEPS // 2:,} / {SWEEPS:,} further sweeps",
            " / ".join(f"{size:.0f}" for size in figures["memory"]),
            "flat",
        ),
        (
            "From the eps_r slider to the moved full-wave curve, ms: median / worst",
            f"{1e3 * np.median(figures['drag']):.0f} / {1e3 * max(figures['drag']):.0f}",
            "100",
        ),
        ("`mwbench --help`, s (median of 7)", f"{start_up_time():.2f}", "0.4"),
    ]
    method = (
        f"Wu's antenna on the simulated PNA, {POINTS} points, LRL-calibrated, in a 1366 x 730 window "
        "on Qt's "
        f"{application.platformName()} platform. Each sweep passes through the driver and the calibration."
    )
    publish(__file__, "The live window", method, table(("", "Measured", "Target"), rows))


if __name__ == "__main__":
    main()
