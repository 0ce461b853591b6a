import json
import os
import subprocess
import sys

import numpy as np
import pytest

from mwbench.bench import Bench, open_run
from mwbench.bench.examples import example_folder, list_examples
from mwbench.core.files import read_network

WU = example_folder() / "device.toml"


def test_the_demo_does_the_whole_job_with_no_display(tmp_path):
    environment = {
        key: value for key, value in os.environ.items() if not key.endswith(("DISPLAY", "QPA_PLATFORM"))
    }
    flags = [] if sys.platform.startswith("linux") else ["--headless"]
    command = [sys.executable, "-m", "mwbench", "demo", *flags]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    folder = tmp_path / "mwbench-demo"
    assert str(folder / "window.png") in done.stdout
    assert (folder / "window.png").stat().st_size > 50_000
    found = done.stdout.partition("Likeliest cause: substrate.eps_r = ")[2].split()[0]
    assert float(found) == pytest.approx(2.213, abs=0.003)
    run = open_run(folder)
    assert (run.simulated, run.calibration.kit.title, list(run.models)) == (True, "LRL", ["spectral"])
    report = (folder / "report.html").read_text(encoding="utf-8")
    assert "SIMULATED" in report and "Radiometer" in report


@pytest.mark.parametrize("name", list_examples())
def test_each_example_is_copied_and_never_over_an_edit(cli, tmp_path, name):
    assert cli("init", name, tmp_path).status == 0
    if (tmp_path / "bench.toml").exists():
        assert Bench.load(tmp_path / "bench.toml") == Bench.load(example_folder(name) / "bench.toml")
    edited = next(tmp_path.glob("*.toml"))
    edited.write_text("mine")
    outcome = cli("init", name, tmp_path)
    assert (outcome.status, edited.read_text()) == (2, "mine")


def test_model_prints_json_and_writes_the_same_as_touchstone(cli, tmp_path):
    outcome = cli(
        "model", WU, "--freq", "7GHz:8GHz:101", "--solver", "cavity", "--json", "--out", tmp_path / "m.s1p"
    )
    document, network = json.loads(outcome.stdout), read_network(tmp_path / "m.s1p")
    assert document["resonances_hz"] == pytest.approx([7.6e9], rel=0.01)  # as Wu measured
    assert document["z0_ohm"] == pytest.approx(52.3, rel=0.02)  # openEMS
    assert np.array_equal(network.s[:, 0, 0], np.array(document["s11"]) @ [1, 1j])
    assert "patch edge" in network.comments


def test_pattern_gives_cuts_and_the_power_split(cli, tmp_path):
    words = ("pattern", WU, "--freq", "7.6GHz", "--solver", "cavity", "--phi", "0,45")
    document = json.loads(cli(*words, "--json", "--out", tmp_path / "cuts.csv").stdout)
    assert sum(document["power"].values()) == pytest.approx(1, abs=0.02)
    assert {row["phi_deg"] for row in document["cuts"]} == {0, 45}
    assert max(row["co_db"] for row in document["cuts"]) == pytest.approx(
        document["realised_gain_dbi"], abs=0.3
    )
    assert "theta_deg" in (tmp_path / "cuts.csv").read_text()
    assert "directivity" in cli(*words).stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("model", WU, "--freq", "7.6"), "has no unit"),
        (("model", WU, "--freq", "8GHz:7GHz:11"), "stop above its start"),
        (("model", WU, "--freq", "7GHz", "--solver", "fdtd"), "cavity"),
        (("model", WU, "--freq", "7GHz", "--solver", "mpie"), "probe"),
        (("model", WU, "--freq", "7GHz", "--out", "m.s2p"), ".s1p"),
        (("model", "absent.toml", "--freq", "7GHz"), "absent.toml"),
        (("pattern", WU, "--freq", "7GHz,8GHz"), "one frequency"),
        (("measure", WU, "--out", "run"), "device file"),
        (("replay", "."), "not a run"),
        (("init", "patchy"), "the examples are"),
    ],
)
def test_bad_input_gets_one_sentence_and_status_2(cli, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    outcome = cli(*words)
    assert (outcome.status, outcome.stdout, outcome.stderr.count("\n")) == (2, "", 1)
    assert cause in outcome.stderr
    assert not list(tmp_path.iterdir())
