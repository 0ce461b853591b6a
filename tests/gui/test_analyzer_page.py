import threading

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QLabel

from mwbench.bench import open_run
from mwbench.bench.station import Station
from mwbench.core.files import read_network, write_touchstone
from mwbench.core.networks import make_network
from mwbench.models import solve


def dip(curve):
    """GHz at the lowest point drawn."""
    gigahertz, level = curve.getData()
    return gigahertz[np.argmin(level)]


def test_clicking_through_calibration_to_the_overlay(open_window, qtbot):
    engineer = open_window()
    page, overlay = engineer.page, engineer.page.overlay
    assert "SIMULATED" in engineer.window.windowTitle()
    assert not page.sweep_button.isEnabled()
    engineer.click(page.connect_button)
    engineer.click(page.calibrate_button)
    for word in ("thru", "24.6 mm line", "reflect"):
        assert word in page.calibration.instruction.text()
        assert not page.calibration.finish_button.isEnabled()
        engineer.click(page.calibration.measure_button)
    assert "good" in page.calibration.verdict.text()

    earlier = page.acquisition.status
    steps = page.calibration.steps
    qtbot.mouseClick(
        steps.viewport(), Qt.MouseButton.LeftButton, pos=steps.visualItemRect(steps.item(1)).center()
    )
    assert page.calibration.measure_button.text() == "Measure again"
    engineer.click(page.calibration.measure_button)
    assert page.acquisition.status.standards["thru"] is earlier.standards["thru"]
    assert page.acquisition.status.standards["line1"] is not earlier.standards["line1"]
    assert page.acquisition.status.calibration is not earlier.calibration

    engineer.click(page.calibration.finish_button)
    engineer.wait(overlay.residual_curve.isVisible)
    board = page.acquisition.status.bench.simulated_board()
    truth = solve(board, np.linspace(2e9, 12e9, 201), "cavity").s11
    trusted = ~overlay.corrected.trace.flagged
    real, imaginary = overlay.corrected.smith.getData()
    assert np.abs(real + 1j * imaginary - truth)[trusted].max() < 0.02
    assert np.abs(overlay.corrected.magnitude.getData()[1] - 20 * np.log10(abs(truth)))[trusted].max() < 0.4
    real, imaginary = overlay.raw.smith.getData()
    assert np.abs(real + 1j * imaginary - truth).max() > 1
    # 4.6 mm of line turn by 20 degrees at 2.64 GHz.
    assert overlay.flag_shading[0].path().boundingRect().right() == pytest.approx(2.64, abs=0.05)
    assert not overlay.band.path().isEmpty()

    engineer.click(overlay.mark_button)
    first = min(overlay.markers.table.rows(), key=lambda row: float(row[2]))
    assert float(first[1]) == pytest.approx(7.6, abs=0.05)
    frame = page.acquisition.frame
    engineer.wait(lambda: page.acquisition.frame is not frame)
    assert page.banner.text() == ""


def test_markers_are_added_dragged_and_removed_with_the_mouse(open_window, qtbot):
    engineer = open_window()
    engineer.wait(engineer.page.modelling.shown)
    plot, table = engineer.page.overlay.magnitude, engineer.page.overlay.markers.table
    left, right = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton

    def at(gigahertz):
        return plot.mapFromScene(plot.getViewBox().mapViewToScene(QPointF(gigahertz, -3)))

    def move_to(gigahertz):
        qtbot.wait(20)  # pyqtgraph passes over moves that come faster.
        qtbot.mouseMove(plot.viewport(), at(gigahertz))

    def marked():
        return [float(row[1]) for row in table.rows()]

    for gigahertz in (4, 9):
        move_to(gigahertz)
        qtbot.mouseDClick(plot.viewport(), left, pos=at(gigahertz))
        qtbot.mouseRelease(plot.viewport(), left, pos=at(gigahertz))
    assert marked() == pytest.approx([4, 9], abs=0.06)
    move_to(9)
    qtbot.mousePress(plot.viewport(), left, pos=at(9))
    for gigahertz in (9.5, 10):
        move_to(gigahertz)
    qtbot.mouseRelease(plot.viewport(), left, pos=at(10))
    assert marked() == pytest.approx([4, 10], abs=0.06)
    move_to(4)
    qtbot.mouseClick(plot.viewport(), right, pos=at(4))
    assert marked() == pytest.approx([10], abs=0.06)


def test_the_lines_permittivity_is_drawn_after_a_calibration(open_window):
    engineer = open_window()
    engineer.calibrate()
    curve = engineer.page.calibration.line_curves["eps_eff"]
    engineer.wait(curve.isVisible)
    assert np.median(curve.getData()[1]) == pytest.approx(1.89, abs=0.03)  # Hammerstad's formula


def test_a_long_step_of_progress_does_not_widen_the_window(open_window, qtbot):
    engineer = open_window()
    background, width = engineer.page.verdict.background, engineer.window.width()
    background.submit(lambda progress, cancel: (progress(0.5, "a long step " * 40), cancel.wait()))
    qtbot.wait(200)
    assert engineer.window.width() == width


def test_impedance_is_in_ohm_of_the_modelled_line(open_window):
    engineer = open_window(simulation={"noise": False, "repeatability": False})
    engineer.measure()
    overlay = engineer.page.overlay
    overlay.form.setCurrentText("Impedance")
    expected = solve(engineer.page.modelling.device, np.linspace(2e9, 12e9, 201), "cavity").impedance
    drawn = overlay.corrected.second.getData()[1] + 1j * overlay.corrected.reactance.getData()[1]
    assert drawn == pytest.approx(expected, rel=1e-6)


def test_editing_the_device_moves_the_model_and_bad_values_are_named(open_window):
    engineer = open_window(sweep={"start": "6.8 GHz", "stop": "8.5 GHz", "points": 801})
    page, form = engineer.page, engineer.page.sidebar.device_form
    curve = page.overlay.models[0].magnitude
    engineer.wait(curve.isVisible)
    start = dip(curve)
    engineer.type(form.fields["patch.width"], "13 mm")
    engineer.wait(lambda: dip(curve) != start)
    assert dip(curve) / start == pytest.approx(12.448 / 13, abs=0.006)
    engineer.click(page.sidebar.reset_button)
    engineer.wait(lambda: dip(curve) == start)
    form.sliders["substrate.eps_r"].setValue(100)
    engineer.wait(lambda: dip(curve) != start)
    assert form.fields["substrate.eps_r"].text() == "2.31"
    assert dip(curve) / start == pytest.approx((2.2 / 2.31) ** 0.5, abs=0.004)
    engineer.type(form.fields["patch.length"], "17")
    assert "has no unit" in page.banner.text()
    assert form.fields["patch.length"].text() == "16 mm"


def test_a_full_wave_curve_is_a_marked_surrogate_until_it_is_solved(open_window):
    sweep = {"start": "7 GHz", "stop": "8 GHz", "points": 201}
    engineer = open_window(sweep=sweep, model={"solvers": ["spectral"], "accuracy": "draft"})
    modelling, model = engineer.page.modelling, engineer.page.overlay.models[0]
    engineer.wait(lambda: modelling.is_solved("spectral") and not modelling.slow.busy)
    start, seen = dip(model.magnitude), []
    modelling.changed.connect(lambda: seen.append((model.switch.text(), dip(model.magnitude))))
    engineer.page.sidebar.device_form.sliders["substrate.eps_r"].setValue(40)
    engineer.wait(lambda: modelling.is_solved("spectral"))
    (stand_in, predicted), (solved, true) = seen[0], seen[-1]
    assert (stand_in, solved) == ("Model: spectral (surrogate)", "Model: spectral")
    assert abs(predicted - true) < (start - true) / 4


def test_another_sweep_suspends_the_calibration_without_losing_it(open_window):
    engineer = open_window()
    engineer.measure()
    page, points = engineer.page, engineer.page.sidebar.sweep_form.fields["points"]
    engineer.type(points, "150")
    engineer.wait(lambda: len(page.acquisition.frame.raw.f) == 150)
    assert page.acquisition.frame.corrected is None
    assert not page.overlay.corrected.magnitude.isVisible()
    assert "does not hold" in page.strip.calibration.text()
    engineer.type(points, "101")  # every other point of the calibration
    engineer.wait(lambda: page.assessment.comparison and len(page.assessment.comparison.frequencies) == 101)
    assert page.banner.text() == ""


def test_a_pulled_cable_is_shown_and_the_calibration_resumes(open_window):
    engineer = open_window()
    page = engineer.page
    engineer.click(page.connect_button)
    engineer.click(page.calibrate_button)
    engineer.click(page.calibration.measure_button)
    thru = page.acquisition.status.standards["thru"]
    page.acquisition.live.station.simulator.unplug()
    engineer.click(page.calibration.measure_button)
    engineer.wait(lambda: page.connect_button.text() == "Connect")
    assert page.banner.isVisible() and "unexpected" not in page.banner.text()
    engineer.click(page.connect_button)
    engineer.click(page.calibrate_button)
    for _ in range(2):
        engineer.click(page.calibration.measure_button)
    assert page.acquisition.status.standards["thru"] is thru
    assert page.acquisition.status.active_calibration.diagnosis.verdict == "good"


def test_a_recording_keeps_every_sweep_when_the_cable_is_pulled(
    open_window, answer_dialogs, tmp_path, monkeypatch
):
    engineer = open_window()
    engineer.calibrate()
    page, measure_device, taken = engineer.page, Station.measure_device, []

    def count_and_pull(station, *arguments):
        assert threading.current_thread() is not threading.main_thread()
        if len(taken) == 5:
            station.simulator.unplug()
        taken.append(measure_device(station, *arguments))
        return taken[-1]

    monkeypatch.setattr(Station, "measure_device", count_and_pull)
    answer_dialogs(tmp_path / "run")
    engineer.click(page.record_button)
    engineer.wait(lambda: (tmp_path / "run" / "report.html").exists() and not page.storage.background.busy)
    run = open_run(tmp_path / "run")
    assert run.sweep_count == 5
    assert all(np.array_equal(run.sweep(index).s, taken[index].s) for index in range(5))
    assert "5 sweeps" in page.banner.text() and page.banner.is_error


def test_a_run_is_saved_with_its_edits_and_reopened(open_window, answer_dialogs, tmp_path):
    engineer = open_window(title="<b>Board</b> 7")
    engineer.measure()
    engineer.click(engineer.page.sweep_button)
    engineer.click(engineer.page.single_button)
    engineer.type(engineer.page.sidebar.device_form.fields["substrate.eps_r"], "2.21")
    shown = engineer.page.acquisition.frame.corrected
    answer_dialogs(tmp_path / "run")
    engineer.choose("Save run")
    engineer.choose("Save run")
    assert "never overwritten" in engineer.page.banner.text()

    other = open_window(sweep={"start": "1 GHz", "stop": "2 GHz", "points": 11})
    answer_dialogs(tmp_path / "run" / "run.json")
    other.choose("Open run")
    other.wait(other.page.overlay.residual_curve.isVisible)
    assert np.array_equal(other.page.overlay.corrected.trace.values, shown.s[:, 0, 0])
    assert other.page.sidebar.device_form.fields["substrate.eps_r"].text() == "2.21"
    assert other.window.windowTitle() == "SIMULATED - <b>Board</b> 7 - mwbench"
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in other.page.findChildren(QLabel))


def test_a_calibration_is_saved_and_recalled(open_window, answer_dialogs, tmp_path):
    engineer = open_window()
    engineer.calibrate()
    answer_dialogs(tmp_path / "calibration.npz")
    engineer.choose("Save calibration")
    other = open_window(kit=None)
    other.choose("Recall calibration")
    other.click(other.page.connect_button)
    other.click(other.page.sweep_button)
    other.wait(lambda: other.page.assessment and other.page.assessment.comparison)
    assert other.page.assessment.comparison.rms_error < 0.06


def test_a_two_port_is_calibrated_by_solt_and_gated(open_window, answer_dialogs, tmp_path):
    frequencies = np.linspace(2e9, 12e9, 201)
    direct, echo = (
        size * np.exp(-2j * np.pi * frequencies * delay) for size, delay in ((0.5, 1e-9), (0.2, 8e-9))
    )
    s = np.zeros((201, 2, 2), dtype=complex)
    s[:, 1, 0] = direct + echo
    write_touchstone(make_network(frequencies, s), tmp_path / "echoes.s2p")
    kit = {"method": "solt", "short": {}, "open": {}, "load": {}}
    simulation = {"dut": str(tmp_path / "echoes.s2p")}
    engineer = open_window(kit=kit, device=None, model=None, measurement={"ports": 2}, simulation=simulation)
    page = engineer.page
    engineer.calibrate()
    engineer.click(page.single_button)
    page.views.setCurrentWidget(page.overlay)
    engineer.qtbot.keyClick(page.overlay.parameter, Qt.Key.Key_Down)
    assert np.abs(page.overlay.corrected.trace.values - s[:, 1, 0]).max() < 0.02
    page.views.setCurrentWidget(page.time)
    engineer.wait(lambda: page.time.gated is not None)
    engineer.qtbot.keyClick(page.time.parameter, Qt.Key.Key_Down)
    engineer.wait(lambda: not page.time.background.busy)
    nanoseconds, level = page.time.response.getData()
    assert (nanoseconds[np.argmax(level)], level.max()) == pytest.approx((1, -6), abs=0.15)
    answer_dialogs(tmp_path / "gated.s2p")
    engineer.click(page.time.save_button)
    engineer.wait((tmp_path / "gated.s2p").exists)
    assert np.abs(read_network(tmp_path / "gated.s2p").s[:, 1, 0] - direct)[20:-20].max() < 0.02


def test_a_one_path_sweep_is_completed_by_turning_the_device(open_window, tmp_path):
    s = np.array([[0.3, 0.05], [1.7, 0.6j]])
    write_touchstone(make_network([1e9, 13e9], [s, s]), tmp_path / "amplifier.s2p")
    kit = {"method": "one-path", "short": {}, "open": {}, "load": {}}
    simulation = {"dut": str(tmp_path / "amplifier.s2p")}
    engineer = open_window(kit=kit, device=None, model=None, measurement={"ports": 2}, simulation=simulation)
    page = engineer.page
    engineer.calibrate()
    page.views.setCurrentWidget(page.overlay)
    engineer.click(page.single_button)
    assert page.overlay.parameter.count() == 2
    engineer.click(page.turned_button)
    engineer.qtbot.keyClick(page.overlay.parameter, Qt.Key.Key_End)
    assert np.abs(page.overlay.corrected.trace.values - 0.6j).max() < 0.02


def test_one_button_names_eps_r_and_the_fit_can_be_adopted(open_window):
    engineer = open_window()
    engineer.measure()
    page = engineer.page
    before = page.assessment.comparison.rms_error
    engineer.click(page.sweep_button)
    engineer.click(page.explain_button)
    engineer.wait(page.verdict.adopt_button.isEnabled)
    assert page.explain_button.isEnabled()
    engineer.click(page.verdict.adopt_button)
    assert "Likeliest cause: substrate.eps_r" in page.verdict.outcome.toPlainText()
    assert page.modelling.device.substrate.eps_r == pytest.approx(2.213, abs=0.003)
    engineer.wait(lambda: page.assessment.comparison.rms_error < before / 4)


def test_currents_and_a_measured_pattern(open_window, answer_dialogs, tmp_path):
    engineer = open_window()
    view = engineer.page.fields
    engineer.page.views.setCurrentWidget(view)
    engineer.wait(lambda: view.picture)
    jx, jy = (np.nanmean(image.image) for image in view.currents.images)
    assert jy > 3 * jx  # The first match is the half wave across the width.
    x, y = view.currents.outlines[0].getData()
    assert (np.nanmax(x), np.nanmax(y)) == pytest.approx((8, 6.224))

    # A chamber's file: levels 30 dB down, and the far side of the cut given as phi = 180.
    cut = view.picture.cuts[0.0][::10]
    rows = [
        f"{abs(row.theta_deg)},{180 * (row.theta_deg < 0)},{row.e_phi_db - 30}" for row in cut.itertuples()
    ]
    (tmp_path / "pattern.csv").write_text("\n".join(["theta_deg,phi_deg,e_phi_db", *rows]))
    answer_dialogs(tmp_path / "pattern.csv")
    engineer.click(view.open_button)
    engineer.wait(lambda: "Measured pattern" in view.summary.text())
    assert "19 of 19 points" in view.summary.text() and "+30.0" in view.summary.text()
    chart = view.pattern.charts[0]
    drawn = chart.getPlotItem().items[-1].getData()
    assert np.allclose(drawn, chart.points(cut["theta_deg"], cut["e_phi_db"]), atol=0.003)


def test_errors_appear_in_the_window_and_it_carries_on(open_window, answer_dialogs, tmp_path):
    engineer = open_window()
    engineer.type(engineer.page.resource, "simulated:nothing")
    assert "nothing" in engineer.page.banner.text()
    (tmp_path / "bad.toml").write_text("[analyzer\n")
    answer_dialogs(tmp_path / "bad.toml")
    engineer.choose("Open bench")
    assert "bad.toml" in engineer.page.banner.text()
    engineer.type(engineer.page.resource, "simulated:wiltron360")
    assert "360" in engineer.page.strip.instrument.text()
    assert "cannot measure switch terms" in engineer.page.calibration.findings.toPlainText()
