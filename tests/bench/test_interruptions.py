"""A pulled cable, Ctrl-C, a killed process and a full disk lose no finished sweep."""

import errno
import os
import random
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from mwbench.bench import Bench, measure, open_run, replay
from mwbench.bench.station import Station
from mwbench.core.errors import InputError

MANY = {"sweeps": 5000}


def raw_names(folder):
    return sorted(file.stem for file in (folder / "raw").glob("*.s?p"))


def pull_cable_before(monkeypatch, name):
    measure_standard = Station.measure_standard

    def pulled(station, kit, standard, cancel=None):
        if standard.name == name:
            station.simulator.unplug()
        return measure_standard(station, kit, standard, cancel)

    monkeypatch.setattr(Station, "measure_standard", pulled)


def test_a_calibration_resumes_after_the_cable_is_pulled(cli, bench_file, tmp_path, monkeypatch):
    path, folder = bench_file(), tmp_path / "run"
    with monkeypatch.context() as patch:
        pull_cable_before(patch, "reflect")
        outcome = cli("measure", path, "--out", folder)
    assert outcome.status == 2
    assert "4 finished sweeps" in outcome.stderr and "--resume" in outcome.stderr
    assert raw_names(folder) == ["line1", "switch-forward", "switch-reverse", "thru"]
    before = {name: (folder / "raw" / f"{name}.s2p").read_bytes() for name in ("thru", "line1")}

    other = Bench.load(path).with_values({"sweep.points": 61})
    with pytest.raises(InputError, match="points was 121 and is now 61"):
        measure(other, folder, resume=True)
    with pytest.raises(InputError, match="kit is not what the run began with"):
        measure(Bench.load(path).with_values({"kit.lines.0.length": "28 mm"}), folder, resume=True)

    assert cli("measure", path, "--out", folder, "--resume", "--again", "line1", "--no-report").status == 0
    assert (folder / "raw" / "thru.s2p").read_bytes() == before["thru"]
    assert (folder / "raw" / "line1.s2p").read_bytes() != before["line1"]
    assert (folder / "raw" / "replaced" / "1-line1.s2p").read_bytes() == before["line1"]
    assert open_run(folder).calibration.diagnosis.verdict == "good"


def test_a_full_disk_leaves_the_earlier_sweeps(cli, bench_file, tmp_path, monkeypatch):
    path, folder, flush = bench_file(measurement={"sweeps": 6}), tmp_path / "run", os.fsync

    def fill_up(descriptor):
        if (folder / "raw" / "device-0003.s1p").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        flush(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fill_up)
        outcome = cli("measure", path, "--out", folder)
    assert outcome.status == 2 and os.strerror(errno.ENOSPC) in outcome.stderr
    assert not list(folder.rglob("*.partial"))
    early = replay(folder).run
    assert early.sweep_count == 3

    # What the replay computed must not outlive the standard that is now measured again.
    stale = (folder / "corrected" / "device-0003.s1p").read_bytes()
    run = measure(Bench.load(path), folder, resume=True, again=["line1"])
    assert run.sweep_count == 6
    assert (folder / "corrected" / "device-0003.s1p").read_bytes() != stale


def start_measuring(path, folder, sweeps):
    """A process that has stored this many sweeps of the device."""
    command = [sys.executable, "-m", "mwbench", "measure", str(path), "--out", str(folder)]
    process = subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        # A shell that runs the tests in the background has its children ignore Ctrl-C.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if os.name == "posix" else None,
    )
    while not (folder / "raw" / f"device-{sweeps:04d}.s1p").exists():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.005)
    return process


def assert_every_sweep_reads(folder, least):
    run = open_run(folder)
    assert run.sweep_count >= least
    for index in range(run.sweep_count):
        assert np.abs(run.sweep(index).s - run.raw.s).max() < 0.05
    assert run.corrected.s.shape == (121, 1, 1)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_says_what_is_kept(bench_file, tmp_path):
    process = start_measuring(bench_file(measurement=MANY), tmp_path / "run", 3)
    process.send_signal(signal.SIGINT)
    message = process.communicate()[1]
    assert process.returncode == 130
    assert "interrupted" in message and "finished sweeps are in" in message and "Traceback" not in message
    assert_every_sweep_reads(tmp_path / "run", 3)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.validation) for seed in range(1, 20))]
)
def test_a_run_killed_at_a_random_moment_opens(bench_file, tmp_path, seed):
    chance = random.Random(seed)
    sweeps = chance.randint(1, 8)
    process = start_measuring(bench_file(measurement=MANY), tmp_path / "run", sweeps)
    time.sleep(chance.uniform(0, 0.05))
    process.kill()
    process.communicate()
    assert_every_sweep_reads(tmp_path / "run", sweeps)
