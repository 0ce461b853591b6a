from pathlib import Path

import pytest
from PySide6.QtCore import Qt

from mwbench.bench.emissivity import example_target
from mwbench.gui.emissivity import page as page_module
from mwbench.gui.emissivity.page import EmissivityPage
from mwbench.models.emissivity import Target

PATIENCE_MS = 300_000


@pytest.fixture
def page(qtbot, plate_target):
    page = EmissivityPage(plate_target)
    qtbot.addWidget(page)
    page.resize(1300, 660)
    page.show()
    yield page
    page.shutdown()


@pytest.fixture
def press(qtbot):
    def press(button, until):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        qtbot.waitUntil(lambda: bool(until()), timeout=PATIENCE_MS)

    return press


def test_the_form_gives_back_the_target_that_it_shows(page, make_target, plate_target):
    tabled = Target.load(Path(__file__).parent / "samples" / "target-1.toml")
    for target in (example_target(), make_target(), make_target(thickness=0), tabled, plate_target):
        page.target_form.show_target(target)
        assert page.target_form.target() == target


def test_solving_overlaying_and_saving(page, press, qtbot, sweeps, tmp_path):
    page.sweep_form.frequencies.setText("18.7GHz,20GHz")
    page.sweep_form.thetas.setText("0,60")
    press(page.solve_button, until=lambda: page.outcome)
    assert page.table.rows()[3][:5] == ["18.7", "60", "V", "0.7040257", "2.960e-01"]
    assert "closed form" in page.title.text()
    assert "extrapolated" in page.notes.toPlainText()

    for field, name in zip(page.measured_form.files.values(), ("target", "plate", "empty"), strict=True):
        field.setText(str(sweeps[name]))
    press(page.overlay_button, until=lambda: page.measured)
    names = [item.name() for item in page.curves.plots["frequency_hz"].listDataItems()]
    assert len(names) == 6
    assert "SIMULATED" in names[-1]

    page.save_results(tmp_path / "results.csv")
    qtbot.waitUntil(lambda: "Saved" in page.banner.text(), timeout=PATIENCE_MS)
    assert "0.29597" in (tmp_path / "results.csv").read_text(encoding="utf-8")
    assert page.minimumSizeHint().height() <= 660


def test_errors_are_shown_in_the_page(page, press):
    page.target_form.material.setCurrentText("eps and mu")
    page.target_form.eps.setText("4, -1")
    press(page.solve_button, until=page.banner.text)
    assert "active material" in page.banner.text()
    page.target_form.show_target(example_target())
    page.sweep_form.frequencies.setText("3THz")
    press(page.solve_button, until=page.banner.text)
    assert "GB" in page.banner.text()


def test_cancelling_keeps_the_finished_points(page, press):
    page.sweep_form.plate_method.setCurrentText("fdtd")
    page.sweep_form.frequencies.setText("11GHz:18GHz:2000")
    page.sweep_form.thetas.setText("0")
    press(page.solve_button, until=lambda: page.outcome)
    press(page.busy.cancel_button, until=page.solve_button.isEnabled)
    assert 0 < len(page.outcome.table) < 4000
    assert page.banner.text() == ""


def test_time_left_is_extrapolated_from_the_first_report(monkeypatch):
    steps, times = [], iter([100, 100, 110])
    monkeypatch.setattr(page_module, "monotonic", lambda: next(times))
    report = page_module._with_time_left(lambda _, step: steps.append(step))
    report(0.5, "a")
    report(0.6, "b")
    assert steps == ["a", "b; about 40 s left"]
