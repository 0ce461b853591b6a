"""The radiometer's share of the demonstration, and the folder that it leaves."""

from os import PathLike
from pathlib import Path

from mwbench import examples
from mwbench.bench.radiometer.config import RadiometerSetup
from mwbench.bench.radiometer.logfile import refuse_existing
from mwbench.bench.radiometer.logger import log_brightness
from mwbench.bench.radiometer.station import Radiometer
from mwbench.bench.radiometer.summary import RadiometerSummary, summarize_log
from mwbench.calibration.radiometer import save_calibration
from mwbench.core.errors import InputError
from mwbench.core.progress import Monitor, Progress
from mwbench.core.settings import read_toml

CALIBRATION_NAME = "calibration.json"
LOG_NAME = "log.csv"
_SAMPLES = 1000


def example_setup() -> RadiometerSetup:
    """The simulated radiometer that `mwbench init radiometer` copies."""
    folder = Path(examples.__file__).parent / "radiometer"
    return RadiometerSetup.from_table(read_toml(folder / "bench.toml")["radiometer"], folder)


def run_demo(
    setup: RadiometerSetup, folder: str | PathLike[str], *, progress: Progress | None = None
) -> RadiometerSummary:
    """Calibrate and log on simulators, into `folder`."""
    if not setup.is_simulated:
        raise InputError(
            "the demonstration runs on simulators only: for hardware, use `mwbench radiometer log`"
        )
    folder, monitor = Path(folder), Monitor(progress)
    refuse_existing(folder / CALIBRATION_NAME, folder / LOG_NAME)
    with Radiometer(setup, progress=monitor.part(0, 0.1).report) as radiometer:
        calibration = radiometer.calibrate(progress=monitor.part(0.1, 0.2).report)
        save_calibration(calibration, folder / CALIBRATION_NAME)
        logging = monitor.part(0.2, 1).report
        log_brightness(radiometer, calibration, folder / LOG_NAME, samples=_SAMPLES, progress=logging)
    return summarize_folder(folder)


def summarize_folder(folder: str | PathLike[str]) -> RadiometerSummary:
    """Read back the radiometer folder of a run."""
    return summarize_log(Path(folder) / LOG_NAME)
