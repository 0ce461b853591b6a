import hashlib
import json
import shutil

import numpy as np
import pytest

from mwbench.bench import Bench, measure, open_run, replay
from mwbench.core.errors import CalibrationError, FileFormatError, InputError
from mwbench.core.files import read_network, write_touchstone
from mwbench.core.networks import labels_of, make_network
from mwbench.instruments.simulated import SimulatedBench, start_simulator

NOISELESS = {"noise": False, "repeatability": False}
TRL = {"eps_eff": 1.9, "thru": {"length": "0 mm"}, "lines": [{"length": "7 mm"}], "reflect": {"kind": "open"}}
LRL = TRL | {"thru": {"length": "20 mm"}, "lines": [{"length": "27 mm"}], "reflect": {"offset": "-2 mm"}}
KNOWN = {"short": {}, "open": {}, "load": {}}


def snapshot(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize("ports", [1, 2])
@pytest.mark.parametrize(
    "kit",
    [TRL, LRL, LRL | {"plane": "thru-ends"}, KNOWN | {"method": "solt"}],
    ids=["trl", "lrl", "lrl-ends", "solt"],
)
def test_a_known_device_comes_back_through_the_driver(bench_file, known_device, tmp_path, kit, ports):
    name, truth = known_device(ports)
    path = bench_file(
        kit=kit, device=None, model=None, measurement={"ports": ports}, simulation={"dut": name, **NOISELESS}
    )
    run = measure(Bench.load(path), tmp_path / "run")
    assert np.abs(run.raw.s - truth).max() > 0.1
    assert (
        np.abs(read_network(tmp_path / "run" / "corrected" / f"device-0001.s{ports}p").s - truth).max() < 1e-9
    )


def test_the_wiltron_serves_a_twelve_term_kit_exactly_and_warns_before_trl(
    bench_file, known_device, tmp_path
):
    name, truth = known_device(2, 501)
    tables = {
        "analyzer": {"resource": "simulated:wiltron360", "family": "wiltron360"},
        "device": None,
        "model": None,
    }
    tables["sweep"] = {"start": "5 GHz", "stop": "11 GHz", "points": 501}
    tables |= {"measurement": {"ports": 2}, "simulation": {"dut": name, **NOISELESS}}
    run = measure(Bench.load(bench_file(kit=KNOWN | {"method": "solt"}, **tables)), tmp_path / "solt")
    assert np.abs(run.corrected.s - truth).max() < 1e-9
    indirect = Bench.load(bench_file(kit=LRL | {"switch_terms": "indirect"}, **tables))
    assert np.abs(measure(indirect, tmp_path / "indirect").corrected.s - truth).max() < 1e-9
    cautions = []
    measure(Bench.load(bench_file(kit=LRL, **tables)), tmp_path / "lrl", notify=cautions.append)
    assert any("cannot measure switch terms" in caution for caution in cautions)


def test_a_one_path_analyzer_gives_the_whole_two_port_by_turning_it(bench_file, known_device, tmp_path):
    name, truth = known_device(2)
    tables = {"analyzer": {"resource": "simulated:nanovna2"}, "kit": KNOWN | {"method": "one-path"}}
    tables |= {"measurement": {"ports": 2}, "simulation": {"dut": name, **NOISELESS}}
    run = measure(Bench.load(bench_file(device=None, model=None, **tables)), tmp_path / "run")
    assert np.abs(run.corrected.s - truth).max() < 1e-5  # The instrument sends 32-bit integers.


def test_the_overlay_shows_the_boards_true_discrepancy(bench, tmp_path):
    pairs = measure(bench, tmp_path / "run").comparison.resonances
    match = pairs.loc[pairs["measured_depth"].idxmin()]
    # f goes nearly as 1 / sqrt(eps_r): 1.1 % down, a little less for the fields in air.
    assert -1.13 < match["shift_percent"] < -0.9


def test_a_run_is_labelled_and_can_be_checked_by_other_tools(bench, tmp_path):
    run = measure(bench, tmp_path / "run")
    record = json.loads((run.folder / "run.json").read_text())
    assert (record["format_version"], record["status"], record["simulated"]) == (1, "complete", True)
    assert record["analyzer"]["sweep"]["points"] == 121
    stored = {
        file.relative_to(run.folder).as_posix(): content for file, content in snapshot(run.folder).items()
    }
    assert stored.keys() - record["files"].keys() == {"run.json"}
    for name, entry in record["files"].items():
        assert hashlib.sha256(stored[name]).hexdigest() == entry["sha256"]
        assert name.startswith(("model/", "calibration")) or b"simulated" in stored[name].lower()
    labels = labels_of(run.corrected)
    assert labels.line_impedance and "thru" in labels.plane


def test_a_run_is_never_overwritten(bench, tmp_path):
    measure(bench, tmp_path / "run")
    before = snapshot(tmp_path / "run")
    for resume in (False, True):
        with pytest.raises(InputError, match="never overwritten"):
            measure(bench, tmp_path / "run", resume=resume)
    replay(tmp_path / "run")
    assert snapshot(tmp_path / "run") == before


def test_replay_needs_only_the_raw_data_wherever_the_run_is_moved(bench, tmp_path):
    original = measure(bench, tmp_path / "run")
    moved = shutil.copytree(tmp_path / "run", tmp_path / "moved é")
    for part in ("corrected", "model"):
        shutil.rmtree(moved / part)
    again = replay(moved)
    assert np.array_equal(again.run.corrected.s, original.corrected.s)
    assert np.array_equal(again.run.models["cavity"].s11, original.models["cavity"].s11)
    copy = replay(moved, out=tmp_path / "copy")
    assert copy.differences == {"corrected/device-0001.s1p": 0, "model/cavity.s1p": 0}
    assert open_run(tmp_path / "copy").comparison.rms_error == original.comparison.rms_error


def test_changed_or_lost_raw_data_are_named(bench, tmp_path):
    run = measure(bench, tmp_path / "run")
    thru = run.folder / "raw" / "thru.s2p"
    thru.write_bytes(thru.read_bytes().replace(b"\n", b"\r\n"))
    assert replay(run.folder).differences["corrected/device-0001.s1p"] == 0
    write_touchstone(run.standards["line1"], thru)
    with pytest.raises(FileFormatError, match=r"thru\.s2p has changed"):
        replay(run.folder)
    thru.unlink()
    with pytest.raises(FileFormatError, match=r"lost raw/thru\.s2p"):
        open_run(run.folder)


def test_a_saved_calibration_is_recalled_and_refused_where_it_does_not_hold(bench, bench_file, tmp_path):
    first = measure(bench, tmp_path / "first")
    recalling = Bench.load(bench_file(kit=None, calibration="first/calibration.npz"))
    second = measure(recalling, tmp_path / "second")
    assert np.array_equal(second.standards["thru"].s, first.standards["thru"].s)
    assert np.abs(second.corrected.s - first.corrected.s).max() < 0.05
    for change, cause in (({"sweep.points": 100}, "100 points"), ({"sweep.power": "-20 dBm"}, "power")):
        with pytest.raises(CalibrationError, match=cause):
            measure(recalling.with_values(change), tmp_path / "third")
    assert not (tmp_path / "third").exists()


def test_a_recalled_calibration_needs_none_of_the_files_that_defined_it(bench_file, tmp_path):
    frequencies = np.linspace(5e9, 11e9, 121)
    write_touchstone(make_network(frequencies, 0.1 + 0j * frequencies), tmp_path / "load.s1p")
    kit = KNOWN | {"method": "sol", "load": {"data": "load.s1p"}}
    first = measure(Bench.load(bench_file(kit=kit, simulation=NOISELESS)), tmp_path / "first")
    (tmp_path / "load.s1p").unlink()
    assert replay(first.folder).differences["corrected/device-0001.s1p"] == 0
    shutil.copy(first.folder / "calibration.npz", tmp_path)
    shutil.rmtree(first.folder)
    path = bench_file(kit=None, calibration="calibration.npz", simulation=NOISELESS)
    second = measure(Bench.load(path), tmp_path / "second")
    assert replay(second.folder).comparison.worst_error < 1e-9


def test_with_a_plain_resource_a_person_is_asked_for_each_connection(bench, tmp_path):
    table, asked = SimulatedBench(), []
    standards = {standard.instruction: standard for standard in bench.kit.standards()}

    def person(instruction):
        asked.append(instruction)
        standard = standards.get(instruction, bench.kit.standards()[-1])
        table.connect(lambda f: standard.model(f, 2j * np.pi * f * 1.38 / 299792458))

    with start_simulator("pna", table) as simulator:
        run = measure(
            bench.with_values({"analyzer.resource": simulator.resource}), tmp_path / "run", ask=person
        )
    assert asked == [*standards, "Connect the device to port 1."]
    assert np.abs(run.corrected.s + 1).max() < 0.05  # The person left the short in place.
    assert run.simulated


@pytest.mark.parametrize(("limit", "status"), [(0.001, 1), (1.0, 0)])
def test_limits_set_the_exit_status(cli, bench_file, tmp_path, limit, status):
    path = bench_file(limits={"max_rms_error": limit})
    outcome = cli("measure", path, "--out", tmp_path / "run", "--json", "--no-report")
    assert outcome.status == status
    assert json.loads(outcome.stdout)["comparison"]["passed"] == (status == 0)
    assert cli("replay", tmp_path / "run").status == status


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (
            {"sweep": {"start": 5e9, "stop": "6 GHz", "points": 3}},
            "sweep.start: the frequency 5000000000.0 has no",
        ),
        ({"analyser": {}}, "did you mean 'analyzer'"),
        ({"sweep": None}, "needs a [sweep]"),
        ({"device": "absent.toml"}, "absent.toml"),
        ({"model": {"solvers": ["mpie"]}}, "not 'mpie'"),
        ({"analyzer": {"resource": "simulated:pnx"}}, "pnx"),
        ({"simulation": {"board": {"substrate": {"epsr": 2}}}}, "did you mean 'eps_r'"),
        ({"analyzer": {"resource": "simulated:nanovna2"}}, "one-path"),
        (
            {
                "analyzer": {"resource": "simulated:pna", "power_limit": "-10 dBm"},
                "sweep": {"start": "5 GHz", "stop": "6 GHz", "points": 3, "power": "0 dBm"},
            },
            "limit",
        ),
    ],
)
def test_a_bad_bench_is_named_and_leaves_no_run(cli, bench_file, tmp_path, tables, cause):
    outcome = cli("measure", bench_file(**tables), "--out", tmp_path / "run")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert cause in outcome.stderr
    assert not (tmp_path / "run").exists()
