"""The radiometer's strip chart with a million samples, beside pyqtgraph's own downsampling."""

import os
import tempfile
import time
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

import numpy as np
import psutil
import pyqtgraph as pg
from PySide6.QtWidgets import QApplication
from record import publish, table

from mwbench.bench.radiometer import Radiometer, example_setup, log_brightness, read_log, summarize_log
from mwbench.bench.radiometer.history import History
from mwbench.bench.radiometer.logfile import LogWriter, Sample
from mwbench.gui import style
from mwbench.gui.radiometer.charts import StripChart

SAMPLES = 1_000_000
FRAMES = 40
SPACING = 0.2  # s
SIZE = (950, 350)
SPANS = {"Last 2 min": 120, "Last 2 h": 7200, "Everything": SAMPLES * SPACING}


def series(first, count):
    """Rows: time, brightness, standard uncertainty, model."""
    seconds = SPACING * np.arange(first, first + count)
    model = 340 + 1.5 * np.sin(seconds / 9000)
    noise = 0.125 * np.random.default_rng(first).standard_normal(count)
    return np.vstack([1.7e9 + seconds, model + noise, np.full(count, 0.15), model])


def frame_costs(widget, update):
    """CPU milliseconds to take one more sample and paint."""
    widget.resize(*SIZE)
    widget.show()
    costs = []
    for frame in range(FRAMES + 3):
        start = time.process_time()
        update(frame)
        QApplication.processEvents()
        QApplication.processEvents()  # The first pass schedules the paint.
        costs.append(1e3 * (time.process_time() - start))
    widget.close()
    return f"{np.median(costs[3:]):.1f} / {max(costs[3:]):.1f}"


def ours(samples, span):
    history, chart = History(), StripChart()
    history.extend(samples[:, :SAMPLES])
    chart.show_history(history)
    chart.span.setCurrentText(span)

    def update(frame):
        history.extend(samples[:, SAMPLES + frame, None])
        chart.refresh()

    return frame_costs(chart, update)


def peer(samples, span):
    """Brightness, model and the band's two edges as lines, with clipping and peak downsampling."""
    plot = pg.PlotWidget()
    plot.setClipToView(True)
    plot.setDownsampling(auto=True, mode="peak")
    times, brightness, std, model = samples
    times = times - times[0]
    lines = [
        (plot.plot(), values) for values in (brightness, model, brightness - 2 * std, brightness + 2 * std)
    ]

    def update(frame):
        count = SAMPLES + frame
        plot.setXRange(times[count] - SPANS[span], times[count], padding=0)
        for curve, values in lines:
            curve.setData(times[:count], values[:count], skipFiniteCheck=True)

    return frame_costs(plot, update)


def memory_rows():
    history, chart, process = History(), StripChart(), psutil.Process()
    chart.resize(*SIZE)
    chart.show()
    chart.show_history(history, whole=True)
    before = process.memory_info().rss
    for first in range(0, 10 * SAMPLES, 50_000):
        history.extend(series(first, 50_000))
        chart.refresh()
        QApplication.processEvents()
        if history.added in (SAMPLES, 2 * SAMPLES, 5 * SAMPLES, 10 * SAMPLES):
            yield (
                f"{history.added:,}",
                f"{len(history):,}",
                f"{(process.memory_info().rss - before) / 1e6:.0f}",
            )


def long_log_seconds():
    """CPU seconds to read a log of a million rows, and to summarise it."""
    with tempfile.TemporaryDirectory() as folder, Radiometer(example_setup()) as radiometer:
        short, long = Path(folder) / "short.csv", Path(folder) / "long.csv"
        log_brightness(radiometer, radiometer.calibrate(), short, samples=1)
        with LogWriter(long, read_log(short).record) as writer:
            for moment, brightness, std, model in series(0, SAMPLES).T.tolist():
                writer.append(Sample(moment, SPACING, brightness, std, model, 350.0, 0.79))
        start = time.process_time()
        summarize_log(long)
        return time.process_time() - start


def main():
    style.apply_theme(QApplication([]))
    memory = table(["Samples added", "Samples kept", "Growth of the process (MB)"], list(memory_rows()))
    samples = series(0, SAMPLES + 2 * FRAMES)
    frames = [[span, ours(samples, span), peer(samples, span)] for span in SPANS]
    publish(
        __file__,
        "The radiometer's strip chart",
        f"CPU milliseconds per frame (median / worst of {FRAMES}) with {SAMPLES:,} simulated samples, at "
        f"{SIZE[0]} x {SIZE[1]} pixels. Each frame adds a sample and paints. 25 frames a second allow 40 ms.",
        table(["Range shown", "mwbench", "pyqtgraph's own downsampling"], frames),
        "Memory while the chart follows a log:",
        memory,
        f"Reading and summarising a log of {SAMPLES:,} rows takes {long_log_seconds():.1f} s of CPU.",
    )


if __name__ == "__main__":
    main()
