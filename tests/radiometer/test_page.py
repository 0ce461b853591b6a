"""The radiometer page, clicked through, and the history behind its strip chart."""

import numpy as np
import pytest
from PySide6.QtCore import Qt

from mwbench.bench.radiometer import read_log
from mwbench.bench.radiometer.history import CAPACITY, History
from mwbench.gui.radiometer import page as page_module
from mwbench.gui.radiometer.charts import StripChart

PATIENCE_MS = 120_000


@pytest.fixture
def open_page(qtbot, make_setup, monkeypatch):
    monkeypatch.setattr(page_module, "SIMULATED_TIME_SCALE", 0.01)
    pages = []

    def make(changes=None):
        pages.append(page_module.RadiometerPage(make_setup(changes)))
        qtbot.addWidget(pages[-1])
        pages[-1].show()
        return pages[-1]

    yield make
    for page in pages:
        page.shutdown()


@pytest.fixture
def wait(qtbot):
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)


@pytest.fixture
def click(qtbot, wait):
    def press(button):
        wait(button.isEnabled)
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    return press


def test_from_connecting_to_a_finished_log(open_page, click, wait):
    page = open_page({"switch": None})
    assert page.is_simulated()
    assert not page.guide.measure_button.isEnabled()
    click(page.connect_button)
    for words in ("hot load. Switch the noise diode off", "diode on", "cold load", "diode on"):
        wait(page.guide.measure_button.isEnabled)
        assert words in page.guide.instruction.text()
        assert not page.log_button.isEnabled()
        click(page.guide.measure_button)
    click(page.log_button)
    assert "receiver temperature" in page.guide.result.text()
    results = page.results
    wait(lambda: results.allan.measured.xData is not None and len(results.allan.measured.xData))
    assert "SIMULATED" in results.detail.text()
    assert results.budget.rows()[0][0] == "scene noise"
    assert np.abs(results.chart.measured.yData - results.chart.model.yData).max() < 1
    click(page.log_button)
    wait(lambda: "Emissivity" in results.findings.text())
    assert len(read_log(next(page.folder.glob("*.csv"))).table) == len(results.history)
    assert page.banner.text() == ""


def test_a_slip_shows_in_the_page_and_one_view_can_be_measured_again(open_page, click, wait):
    page = open_page({"method": "two-point"})
    click(page.connect_button)
    wait(page.guide.all_button.isEnabled)
    sources = page.radiometer.laboratory.receiver.sources
    cold, sources["cold"] = sources["cold"], sources["hot"]
    click(page.guide.all_button)
    wait(page.banner.text)
    assert "equal readings" in page.banner.text()
    sources["cold"] = cold
    page.guide.steps.setCurrentRow(1)
    click(page.guide.measure_button)
    wait(page.log_button.isEnabled)
    assert page.banner.text() == ""
    saved = next(page.folder.glob("*.json"))
    page.radiometer.clock.sleep(1e5)
    page.open_calibration(saved)
    wait(lambda: "stale" in page.banner.text())


def test_the_demonstration_runs_by_itself_and_survives_a_pulled_cable(open_page, wait):
    page = open_page()
    page.start_demo()
    wait(lambda: page.results.history.added > 3)
    page.radiometer.laboratory.simulators["read-out"].unplug()
    wait(lambda: "up to now are in the log" in page.banner.text())
    wait(page.connect_button.isEnabled)
    assert page.log_button.text() == "Start"


def series(count):
    values = 300 + np.random.default_rng(0).standard_normal(count)
    return np.vstack([1.7e9 + np.arange(count), values, np.full(count, 0.5), np.full(count, 300.0)])


@pytest.mark.parametrize("points", [20, 500, 20_000])
def test_the_envelope_holds_the_extremes_of_what_is_kept(points):
    history, samples = History(6400), series(20_000)
    samples[1, ::97] = np.nan
    for part in np.array_split(samples, 333, axis=1):
        history.extend(part)
    assert 5120 <= len(history) <= 6400
    kept = samples[:, -len(history) :]
    envelope = history.envelope(*history.span(), points)
    starts = np.searchsorted(kept[0], envelope.times)
    assert len(starts) <= points + 1
    np.testing.assert_array_equal(envelope.high[0], np.fmax.reduceat(kept[1], starts))
    np.testing.assert_allclose(envelope.low[1], np.fmin.reduceat(kept[1], starts) - 0.98)


def test_a_million_samples_draw_as_a_few_thousand_points_and_keep_their_spike(qtbot):
    history, samples = History(), series(1_500_000)
    samples[1, 1_234_567] = 400
    history.extend(samples)
    chart = StripChart()
    qtbot.addWidget(chart)
    chart.show_history(history, whole=True)
    assert 1_000_000 <= len(history) <= CAPACITY
    assert len(chart.measured.yData) <= 2100
    assert chart.measured.yData.max() == 400
