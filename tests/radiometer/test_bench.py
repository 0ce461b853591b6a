"""Whole measurements through the drivers and simulators."""

import json
import math
import shutil
import threading
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mwbench.bench.radiometer import (
    Radiometer,
    RadiometerSetup,
    compare_emissivity,
    log_brightness,
    read_log,
    reprocess_log,
    run_demo,
    summarize_folder,
    summarize_log,
)
from mwbench.bench.validation.radiometer import METHODS, READOUTS, coverage_trial, noise_check
from mwbench.core.errors import CalibrationError, FileFormatError, InputError, InstrumentError
from mwbench.core.files import write_touchstone
from mwbench.core.networks import make_network
from mwbench.instruments.simulated import Simulator
from mwbench.instruments.simulated.radiometer import RADIOMETER_MODELS, SimulatedReceiver

SAMPLES = Path(__file__).parent / "samples"
IDEAL = {
    "simulation.noise": False,
    "alpha": 0.99,
    "scene": {"temperature": 120.0, "emissivity": 1.0},
    "simulation.scene": None,
}


@pytest.fixture
def bench(make_setup):
    with Radiometer(make_setup()) as radiometer:
        yield radiometer, radiometer.calibrate()


@pytest.mark.parametrize("method", METHODS)
def test_a_noiseless_bench_returns_the_scene(make_log, method):
    table = read_log(make_log(IDEAL | METHODS[method], samples=2)).table
    assert table["brightness_k"].tolist() == pytest.approx([120, 120], abs=2e-4)
    assert table["model_k"].tolist() == pytest.approx([120, 120])


@pytest.mark.parametrize("readout", READOUTS)
def test_noise_follows_the_radiometer_equation(readout):
    measured, expected = noise_check(readout, 500)
    assert measured == pytest.approx(expected, rel=0.1)


def test_intervals_cover_the_truth():
    methods = list(METHODS)
    errors = [coverage_trial(methods[seed // 5 % 5], seed) for seed in range(200)]
    assert 0.92 <= np.mean(np.abs(errors) <= 1) <= 0.98


@pytest.mark.validation
@pytest.mark.parametrize("method", METHODS)
def test_each_methods_intervals_cover_the_truth(method):
    assert 0.92 <= np.mean([abs(coverage_trial(method, seed)) <= 1 for seed in range(500)]) <= 0.98


@pytest.mark.validation
def test_the_emissivity_of_a_whole_log_is_covered(make_log):
    covered = []
    for seed in range(400):
        summary = summarize_log(make_log({"simulation.seed": seed, "simulation.scene_emissivity": 0.9}, 100))
        covered.append(
            abs(summary.emissivity.emissivity.value - 0.9) <= summary.emissivity.emissivity.expanded
        )
    assert 0.92 <= np.mean(covered) <= 0.98


def test_the_demonstration_agrees_with_the_model(make_setup, tmp_path):
    summary = run_demo(make_setup({"simulation.scene_swing": 1.5}), tmp_path)
    assert summary.simulated
    assert "SIMULATED" in summary.lines[0]
    assert "agrees with the model" in summary.lines[2]
    assert summary.emissivity.resolved
    assert summary.noise == pytest.approx(summary.expected_noise, rel=0.1)
    assert summary.gain_stability == pytest.approx(3e-5, rel=0.5)
    assert summary.warnings == ()
    assert summarize_folder(tmp_path).lines == summary.lines
    with pytest.raises(InputError, match="never overwritten"):
        run_demo(make_setup(), tmp_path)


def test_averaging_shrinks_the_noise_but_not_the_calibration(make_log):
    few, many = (summarize_log(make_log(samples=count)).brightness.contributions for count in (4, 100))
    assert many["scene noise"] == pytest.approx(few["scene noise"] / 5, rel=0.01)
    assert many["thermometer A"] == pytest.approx(few["thermometer A"], rel=0.01)


def test_emissivities_are_laid_on_the_model(make_log):
    logs = [make_log({"scene.angle": math.radians(angle)}) for angle in (0, 50)]
    worse, black = (make_log({"simulation.scene_emissivity": value}) for value in (0.7, 0.9999))
    result = compare_emissivity([*logs, worse, black])
    table = result.table
    assert table["emissivity"].tolist() == pytest.approx([*table["model_emissivity"][:2], 0.7, 1], abs=0.007)
    assert table["resolved"].tolist() == [True, True, True, False]
    assert "cannot resolve 1 - e" in result.lines[3]
    assert result.curve["emissivity"][50] == pytest.approx(table["model_emissivity"][1])
    assert "differs from the model" in summarize_log(worse).lines[2]


def test_an_unheated_target_is_said_to_be_of_no_use(make_log):
    log = make_log({"simulation.scene": 295.5})
    assert "cannot resolve 1 - e" in summarize_log(log).lines[3]
    with pytest.raises(CalibrationError, match="cannot resolve"):
        compare_emissivity([log])


def test_a_lossy_feed_is_removed_and_shows_in_the_budget(make_log, make_setup, tmp_path):
    line = make_network([18e9, 19e9], np.tile([[0, 0.8], [0.8, 0]], (2, 1, 1)))
    write_touchstone(line, tmp_path / "line.s2p")
    log = make_log(IDEAL | {"feed": {"line": tmp_path / "line.s2p", "temperature": 300.0}}, samples=2)
    summary = summarize_log(log)
    assert summary.brightness.value == pytest.approx(120, abs=1e-3)
    assert summary.budget["source"][0] == "feed loss"
    at_receiver = reprocess_log(log, tmp_path / "bare.csv", setup=make_setup(IDEAL)).table["brightness_k"][0]
    assert at_receiver == pytest.approx(0.64 * 120 + 0.36 * 300, abs=1e-3)


def test_overloads_and_sensor_faults_are_marked_and_left_out(bench, tmp_path):
    radiometer, calibration = bench
    receiver, seen, heard = radiometer.laboratory.receiver, [], []

    def meddle(sample):
        seen.append(sample)
        receiver.level = 1.0 if len(seen) in (2, 3) else 1e-5
        receiver.sensor_status = {"B": 128} if len(seen) == 5 else {}

    outcome = log_brightness(
        radiometer, calibration, tmp_path / "log.csv", samples=10, on_sample=meddle, on_warning=heard.append
    )
    summary = summarize_log(tmp_path / "log.csv")
    assert outcome.counts == {"ok": 7, "overload": 2, "sensor fault": 1}
    assert len(heard) == len(summary.warnings) == 2
    assert summary.log["brightness_k"].isna().tolist() == [sample.status == "overload" for sample in seen]
    assert summary.brightness.value == pytest.approx(summary.model.value, abs=0.4)
    again = reprocess_log(tmp_path / "log.csv", tmp_path / "again.csv").table
    pd.testing.assert_frame_equal(again, summary.log, atol=2e-4, rtol=0)


@pytest.mark.parametrize(
    ("fault", "message"), [({"level": 1.0}, "overloaded"), ({"sensor_status": {"A": 1}}, "invalid")]
)
def test_a_fault_ends_a_calibration(bench, fault, message):
    vars(bench[0].laboratory.receiver).update(fault)
    with pytest.raises(InstrumentError, match=message):
        bench[0].calibrate()


def test_a_dropped_connection_costs_one_sample_and_a_dead_one_ends_the_log(bench, tmp_path):
    radiometer, calibration = bench
    simulator, seen = radiometer.laboratory.simulators["read-out"], []

    def pull_the_plug(sample):
        seen.append(sample)
        if len(seen) in (2, 5):
            simulator.unplug()
        if len(seen) == 2:
            simulator.plug_in()

    with pytest.raises(InstrumentError, match="up to now are in the log"):
        log_brightness(radiometer, calibration, tmp_path / "log.csv", samples=20, on_sample=pull_the_plug)
    statuses = read_log(tmp_path / "log.csv").table["status"].tolist()
    assert statuses == ["ok", "ok", "no reply", "ok", "ok", "no reply", "no reply"]


def test_a_stale_calibration_is_refused_and_one_that_goes_stale_is_marked(bench, tmp_path):
    radiometer, calibration = bench
    radiometer.clock.sleep(3599)
    outcome = log_brightness(radiometer, calibration, tmp_path / "a.csv", duration=2.0)
    assert set(outcome.counts) == {"ok", "stale"}
    assert "stale" in summarize_log(tmp_path / "a.csv").warnings[0]
    radiometer.clock.sleep(7200)
    with pytest.raises(CalibrationError, match=r"stale: it is 3 h older .* valid for 60 min"):
        log_brightness(radiometer, calibration, tmp_path / "b.csv", samples=1)
    assert not list(tmp_path.glob("b.*"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"readout.resource": "simulated:nrp"}, "read-out is NRP"),
        ({"frequency": 19e9}, "frequency is 19 GHz, but was 18.7 GHz"),
        ({"integration_time": 2.0}, "integration time"),
        ({"readout.voltage_range": 1.0}, "1 V range"),
    ],
)
def test_a_calibration_made_under_other_conditions_is_refused(bench, make_setup, change, message):
    with Radiometer(make_setup(change)) as other, pytest.raises(CalibrationError, match=message):
        other.adopt(bench[1])


def test_each_sample_is_in_the_file_before_the_next_is_taken(bench, tmp_path):
    path, rows, stop = tmp_path / "log.csv", [], threading.Event()

    def look(_sample):
        rows.append(len(pd.read_csv(path)))
        if len(rows) == 3:
            stop.set()

    log_brightness(*bench, path, on_sample=look, cancel=stop)
    assert rows == [1, 2, 3]


def test_a_log_cut_at_any_byte_of_its_last_row_opens(tmp_path):
    whole = (SAMPLES / "log-1.csv").read_bytes()
    last = whole.rindex(b"\n", 0, -1) + 1
    for end in [*range(last + 1, len(whole) - 1, 7), len(whole) - 2]:
        (tmp_path / "log.csv").write_bytes(whole[:end])
        log = read_log(tmp_path / "log.csv")
        assert len(log.table) == 4
        assert "cut off" in log.warnings[0]
    (tmp_path / "log.csv").write_bytes(whole[: whole.index(b"\n") + 1])
    assert read_log(tmp_path / "log.csv").table.empty


def test_the_first_log_format_reads_also_after_a_spreadsheet(tmp_path):
    original = summarize_log(SAMPLES / "log-1.csv")
    assert original.brightness.value == pytest.approx(341, abs=0.4)
    text = (SAMPLES / "log-1.csv").read_text(encoding="utf-8")
    (tmp_path / "log.csv").write_bytes(text.replace(",", ";").replace("\n", "\r\n").encode("utf-16"))
    with pytest.raises(InputError, match=r"log\.csv\.json.*is missing"):
        summarize_log(tmp_path / "log.csv")
    shutil.copy(SAMPLES / "log-1.csv.json", tmp_path / "log.csv.json")
    assert summarize_log(tmp_path / "log.csv").lines == original.lines


def test_a_newer_log_is_refused(tmp_path):
    shutil.copy(SAMPLES / "log-1.csv", tmp_path / "log.csv")
    record = json.loads((SAMPLES / "log-1.csv.json").read_text(encoding="utf-8")) | {"format_version": 2}
    (tmp_path / "log.csv.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.raises(FileFormatError, match="newer mwbench"):
        read_log(tmp_path / "log.csv")


def test_reprocessing_mends_a_mistyped_load(make_log, make_setup, tmp_path):
    def typed(kelvin):
        return IDEAL | {"cold": {"temperature": kelvin}, "simulation.cold": 78.0}

    log = make_log(typed(87.0), samples=2)
    assert read_log(log).table["brightness_k"][0] > 127
    mended = reprocess_log(log, tmp_path / "new.csv", setup=make_setup(typed(78.0)))
    assert mended.table["brightness_k"][0] == pytest.approx(120, abs=1e-3)
    assert mended.simulated


@pytest.fixture
def by_hand(make_setup):
    """A bench with a VISA address and no switch, and an operator who does as `moves` says."""
    receiver, prompts = SimulatedReceiver(noise=False), []
    with ExitStack() as stack:
        simulator = stack.enter_context(Simulator(RADIOMETER_MODELS["e4418b"](receiver)))
        setup = make_setup(
            {
                "readout": {"resource": simulator.resource, "visa_library": "@py"},
                **dict.fromkeys(["switch", "thermometer"]),
                "hot": {"temperature": "21.85 degC"},
                "cold": {"temperature": 77.0},
                "scene": {},
            }
        )

        def connect(**moves):
            def operator(instruction):
                prompts.append(instruction)
                if "diode" in instruction:
                    receiver.diode_on = instruction.endswith("on.")
                receiver.view = next((to for word, to in moves.items() if word in instruction), receiver.view)

            return stack.enter_context(Radiometer(setup, operator=operator)), prompts

        yield connect


def test_an_operator_is_asked_for_each_change(by_hand, tmp_path):
    radiometer, prompts = by_hand(hot="hot", cold="cold", scene="scene")
    log_brightness(radiometer, radiometer.calibrate(), tmp_path / "log.csv", samples=2)
    summary = summarize_log(tmp_path / "log.csv")
    assert " ".join(prompt.rstrip(".").removesuffix(" load").split()[-1] for prompt in prompts) == (
        "hot off on cold off on scene off"
    )
    assert summary.brightness.value == pytest.approx(200, abs=0.01)
    assert summary.simulated  # told by the instrument's identity alone
    assert summary.model is summary.emissivity is None


@pytest.mark.parametrize(
    ("cold", "hot", "message"), [("hot", "cold", "swapped"), ("hot", "hot", "equal readings")]
)
def test_an_operators_slip_is_named(by_hand, hot, cold, message):
    with pytest.raises(CalibrationError, match=message):
        by_hand(hot=hot, cold=cold)[0].calibrate()


def test_a_switch_command_that_fails_is_quoted(make_setup):
    with (
        Radiometer(make_setup({"switch.cold": "ROUT:CLOS (@999)"})) as radiometer,
        pytest.raises(InstrumentError, match=r"@999.*-222"),
    ):
        radiometer.calibrate()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cold": {"temperature": "-196 K"}}, 'write "-196 degC"'),
        ({"cold": None}, r"needs a \[radiometer.cold\]"),
        ({"cold": {}}, "give its temperature"),
        ({"hot.temperature": 300.0}, "only one of"),
        ({"thermometer": None}, "hot.sensor needs"),
        ({"readout.resource": "GPIB0::22::INSTR"}, "both be simulated"),
        ({"switch.hot": "A\n*RST"}, "one line"),
        ({"method": "two-point", "diode.track": True}, "diode.track needs"),
        ({"scene.emissivity": 0.9}, "not both"),
        ({"readings": 10**9}, "readings"),
    ],
)
def test_a_bad_table_is_refused(make_setup, change, message):
    with pytest.raises(InputError, match=message):
        make_setup(change)


def test_an_uncertainty_in_celsius_is_a_difference_and_the_table_round_trips(make_setup):
    setup = make_setup({"hot.uncertainty": "0.1 degC"})
    assert setup.hot.uncertainty == 0.1
    assert RadiometerSetup.from_table(setup.to_table()) == setup


def test_celsius_typed_as_kelvin_is_caught_before_connecting_or_warned_of(make_setup):
    with pytest.raises(CalibrationError, match="typed in Celsius"):
        Radiometer(make_setup({"hot": {"temperature": "22 K"}}))
    with Radiometer(make_setup({"room_temperature": "22 K"})) as radiometer:
        assert 'write "22 degC"' in radiometer.calibrate().warnings[0]


def test_a_fresh_view_does_not_renew_a_stale_one(make_setup):
    with Radiometer(make_setup({"method": "two-point"})) as radiometer:
        hot, cold = radiometer.steps
        readings = {hot: radiometer.measure_step(hot)}
        radiometer.clock.sleep(10_000)
        with pytest.raises(CalibrationError, match="first view is stale"):
            radiometer.solve(readings | {cold: radiometer.measure_step(cold)})
