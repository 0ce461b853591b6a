import json
import subprocess
import sys
import time
from datetime import UTC, datetime

import pandas as pd
import pytest
import tomli_w

from mwbench.bench.radiometer import read_log


@pytest.fixture
def bench_file(make_setup, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(changes=None):
        (tmp_path / "bench.toml").write_text(tomli_w.dumps({"radiometer": make_setup(changes).to_table()}))
        return "bench.toml"

    return write


def test_calibrate_log_and_look(cli, bench_file, tmp_path):
    def run(*words):
        outcome = cli("radiometer", *words, "--json")
        assert outcome.status == 0, outcome.stderr
        return json.loads(outcome.stdout)

    made = run("calibrate", bench_file(), "--out", "cal.json")
    assert made["receiver_temperature_k"]["value"] == pytest.approx(
        450, abs=4 * made["receiver_temperature_k"]["std"]
    )
    logged = run("log", "bench.toml", "--calibration", "cal.json", "--duration", "19.9 s", "--out", "log.csv")
    assert logged["samples"] == {"ok": 100}
    assert logged["simulated"] is True
    assert logged["brightness_k"]["value"] == pytest.approx(logged["model_k"]["value"], abs=0.3)
    assert run("summary", "log.csv", "--plot", "log.png") == logged
    again = run("reprocess", "log.csv", "--calibration", "log.csv.json", "--out", "again.csv")
    assert again["brightness_k"] == pytest.approx(logged["brightness_k"], abs=1e-4)
    assert run("allan", "log.csv", "--out", "allan.csv")["results"][0]["deviation"] == logged["noise_k"]
    assert "SIMULATED" in (tmp_path / "allan.csv").read_text()
    retrieved = run("emissivity", "log.csv", "--plot", "e.svg")["results"][0]
    assert retrieved["emissivity"] == logged["emissivity"]["value"]
    assert "gain drift" in cli("radiometer", "summary", "log.csv").stdout


def test_a_stale_calibration_needs_leave(cli, bench_file):
    cli("radiometer", "calibrate", bench_file(), "--out", "cal.json")
    later = bench_file({"simulation.start": datetime(2025, 1, 4, tzinfo=UTC)})
    words = ["radiometer", "log", later, "--calibration", "cal.json", "--samples", "2", "--out", "log.csv"]
    refused = cli(*words)
    assert refused.status == 2
    assert "stale: it is 3 days older" in refused.stderr
    assert "stale" in cli(*words, "--allow-stale").stderr
    assert pd.read_csv("log.csv")["status"].tolist() == ["stale", "stale"]


@pytest.mark.parametrize("command", [["calibrate"], ["log", "--samples", "1"]])
def test_nothing_is_overwritten(cli, bench_file, tmp_path, command):
    (tmp_path / "kept").write_text("mine")
    outcome = cli("radiometer", *command, bench_file(), "--out", "kept")
    assert (outcome.status, (tmp_path / "kept").read_text()) == (2, "mine")


def test_an_unknown_simulator_lists_the_known_ones(cli, bench_file):
    outcome = cli(
        "radiometer", "calibrate", bench_file({"readout.resource": "simulated:pna"}), "--out", "c.json"
    )
    assert outcome.status == 2
    assert "e4418b, nrp, 34401a" in outcome.stderr


def test_a_logger_killed_outright_leaves_a_log_that_opens(bench_file, tmp_path):
    path = tmp_path / "log.csv"
    words = ["radiometer", "log", bench_file(), "--samples", "100000000", "--out", path]
    with subprocess.Popen([sys.executable, "-m", "mwbench", *words], stderr=subprocess.DEVNULL) as logger:
        try:
            while (written := path.read_bytes().count(b"\n") - 1 if path.exists() else 0) < 20:
                assert logger.poll() is None
                time.sleep(0.02)
        finally:
            logger.kill()
    log = read_log(path)
    assert len(log.table) >= written
    assert len(pd.read_csv(path)) - len(log.table) in (0, 1)
    assert log.record.calibration.method == "four-point"
    assert (log.table["status"] == "ok").all()
