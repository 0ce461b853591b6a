from datetime import UTC, datetime

import numpy as np
import pytest

from mwbench.bench.radiometer import Radiometer, example_setup, log_brightness
from mwbench.calibration.radiometer import View

START = datetime(2025, 1, 1, tzinfo=UTC)


@pytest.fixture(scope="session")
def make_setup():
    """The example bench at a fixed time, so that its noise and drift are the same in every run."""

    def make(changes=None):
        fixed = {"simulation.start": START, "simulation.scene_swing": 0.0, "readings": 16}
        return example_setup().with_values(fixed | (changes or {}))

    return make


@pytest.fixture(scope="session")
def make_log(make_setup, tmp_path_factory):
    def make(changes=None, samples=40):
        path = tmp_path_factory.mktemp("radiometer") / "log.csv"
        with Radiometer(make_setup(changes)) as radiometer:
            log_brightness(radiometer, radiometer.calibrate(), path, samples=samples)
        return path

    return make


@pytest.fixture
def view():
    """Sixteen readings whose mean is exactly `level`."""

    def make(level, start=0.0, noise=1e-5):
        return View.from_readings(level * (1 + noise * np.tile([1, -1], 8)), start, start + 1)

    return make
