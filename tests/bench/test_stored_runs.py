"""Runs stored by each released format version open whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from mwbench.bench import open_run, replay
from mwbench.core.errors import FileFormatError

SAMPLES = sorted((Path(__file__).parent / "samples").glob("run-v*"))


@pytest.fixture
def first(tmp_path):
    return shutil.copytree(SAMPLES[0], tmp_path / "run")


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_a_stored_run_opens_and_replays(sample, tmp_path):
    run = open_run(shutil.copytree(sample, tmp_path / "run"))
    assert (run.sweep_count, run.simulated, run.calibration.kit.title) == (2, True, "LRL")
    assert run.bench.device.substrate.thickness == 0.794e-3
    assert np.array_equal(run.models["cavity"].frequencies, run.corrected.f)
    stored = json.loads((run.folder / "comparison.json").read_text())
    assert run.comparison.rms_error == pytest.approx(stored["rms_error"])
    assert run.comparison.passed
    assert replay(run.folder).differences["corrected/device-0002.s1p"] < 1e-9


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "newer mwbench"),
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "[]", "not the record"),
        (lambda text: text.replace('"identity"', '"who"'), "not the record"),
    ],
)
def test_a_newer_or_damaged_record_is_named(first, damage, cause):
    record = first / "run.json"
    record.write_text(damage(record.read_text()))
    with pytest.raises(FileFormatError, match=cause):
        open_run(first)
