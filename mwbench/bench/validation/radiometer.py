"""The radiometer against published figures, the radiometer equation and known truths."""

import math
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from mwbench.bench.radiometer import Radiometer, RadiometerSetup, example_setup, log_brightness, summarize_log
from mwbench.bench.radiometer.procedure import Step
from mwbench.bench.validation.markdown import table
from mwbench.calibration.radiometer import nitrogen_boiling_point
from mwbench.core.arrays import FloatArray
from mwbench.core.progress import Monitor
from mwbench.models.inverse_blackbody import blackbody_spectrum, invert_spectrum

READOUTS = ("34401a", "e4418b", "nrp", "n9030b", "fsl")
METHODS: dict[str, dict[str, Any]] = {
    "two-point": {"method": "two-point"},
    "four-point": {},
    "four-point, tracking the diode": {"diode.track": True},
    "noise-diode": {"method": "noise-diode", "diode.temperature": 180.0},
    "tipping": {
        "method": "tipping",
        "sky": {"elevations": ["90 deg", "45 deg", "30 deg", "20 deg"], "radiating_temperature": 275.0},
    },
}
# hPa: K, from the equation of state of Span et al. (2000) as evaluated by CoolProp.
NITROGEN = {530: 72.250, 700: 74.349, 850: 75.895, 950: 76.812, 1013.25: 77.355, 1050: 77.659}
# Gaussian peaks, each as centre (K), standard deviation (K) and height.
DISTRIBUTIONS = (
    ((300, 60, 1.0), (600, 90, 0.8)),
    ((300, 40, 1.0), (500, 40, 1.0)),
    ((300, 50, 1.0), (600, 70, 0.7)),
    ((450, 50, 1.0), (650, 50, 1.0)),
)
_START = datetime(2025, 1, 1, tzinfo=UTC)
_TRIALS = 500

Peaks = tuple[tuple[float, float, float], ...]


def noise_check(readout: str, samples: int) -> tuple[float, float]:
    """The standard deviation of a log of a steady black scene, with no gain drift, and the equation's."""
    receiver, scene = 450.0, 350.0
    setup = _setup(0, readout).with_values(
        {
            "scene": {"temperature": scene, "uncertainty": 0.0},
            "simulation.receiver_temperature": receiver,
            "simulation.gain_stability": 0.0,
        }
    )
    with tempfile.TemporaryDirectory() as folder, Radiometer(setup) as radiometer:
        path = Path(folder) / "log.csv"
        log_brightness(radiometer, radiometer.calibrate(), path, samples=samples)
        measured = float(summarize_log(path).log["brightness_k"].std())
    integration = radiometer.integration
    return measured, (receiver + scene) / math.sqrt(integration.bandwidth * integration.time)


def coverage_trial(method: str, seed: int) -> float:
    """One sample's error over its 95 % half-width, on a new bench whose every stated value is in error."""
    random = np.random.default_rng([seed, 1])
    setup = _setup(seed, READOUTS[seed % len(READOUTS)]).with_values(
        METHODS[method]
        | {
            "readings": 12,
            "simulation.scene": random.uniform(50, 400),
            "simulation.alpha": random.normal(1, 0.01),
        }
    )
    with Radiometer(setup) as radiometer:
        calibration = radiometer.calibrate()
        radiometer.select(Step("scene"))
        radiometer.clock.sleep(random.uniform(0, setup.valid_for))
        start, reading, raised = radiometer.clock.now(), radiometer.readout.read(), None
        stop = radiometer.clock.now()
        if setup.diode.track:
            radiometer.select(Step("scene", diode=True))
            raised = radiometer.readout.read()
    assert radiometer.laboratory is not None
    brightness = calibration.brightness(reading, start, stop, diode_on=raised)
    return float((brightness.value - radiometer.laboratory.true_brightness(start)) / brightness.expanded)


def inversion_error(peaks: Peaks, seed: int, *, order: int = 2, nonnegative: bool = True) -> float:
    """Relative L2 error, from 400 frequencies between 1 and 300 THz with 0.1 % noise."""

    def areas(kelvins: FloatArray) -> FloatArray:
        centres, widths, heights = np.array(peaks).T
        return np.asarray(np.exp(-(((kelvins[:, None] - centres) / widths) ** 2) / 2) @ heights, dtype=float)

    frequencies = np.geomspace(1e12, 3e14, 400)
    # The spectrum is integrated on a much finer grid than the inversion uses.
    fine, grid = np.linspace(100, 1000, 1501), np.linspace(100, 1000, 91)
    noise = 1e-3 * np.random.default_rng(seed).standard_normal(len(frequencies))
    spectrum = blackbody_spectrum(frequencies, fine, areas(fine)) * (1 + noise)
    found = invert_spectrum(frequencies, spectrum, grid, order=order, nonnegative=nonnegative).table
    return float(np.linalg.norm(found["area_m2_per_k"] - areas(grid)) / np.linalg.norm(areas(grid)))


def report(monitor: Monitor) -> str:
    worst = max(abs(nitrogen_boiling_point(100 * pressure) - kelvin) for pressure, kelvin in NITROGEN.items())
    sections = [
        "## Radiometer",
        f"Nitrogen's boiling point is within {worst:.3f} K of the equation of state of Span et al. "
        "(as evaluated by CoolProp) at six pressures from 530 to 1050 hPa.",
        "Noise of 3,000 logged samples through each driver and its simulator, against Tsys / sqrt(B t). "
        "The data are simulated, and the target is 10 %.",
        _noise_table(monitor.part(0, 0.1)),
        f"How often a sample's 95 % interval holds the truth, in {_TRIALS:,} seeded trials on the "
        "simulators. Each has new errors in every stated value, a scene between 50 and 400 K, and up to "
        "an hour of drift; the five read-outs take turns. The target is 92 to 98 %.",
        _coverage_table(monitor.part(0.1, 0.85)),
        "Relative L2 error of two-peaked temperature distributions, recovered from 400 frequencies "
        "between 1 and 300 THz with 0.1 % noise. The noise level and lambda are found automatically. "
        "Each cell has the median and the worst of 20 noise draws; the target is 10 %.",
        _inversion_table(monitor.part(0.85, 1)),
    ]
    return "\n\n".join(sections)


def _setup(seed: int, readout: str) -> RadiometerSetup:
    changes = {"simulation.seed": seed, "simulation.start": _START, "simulation.scene_swing": 0.0}
    return example_setup().with_values(changes | {"readout.resource": f"simulated:{readout}"})


def _noise_table(monitor: Monitor) -> str:
    rows = []
    for index, readout in enumerate(READOUTS):
        monitor.report(index / len(READOUTS), f"noise through {readout}")
        measured, expected = noise_check(readout, 3000)
        ratio = measured / expected - 1
        rows.append([readout, f"{measured:.4f}", f"{expected:.4f}", f"{100 * ratio:+.1f} %"])
    return table(["Read-out", "Measured (K)", "Equation (K)", "Difference"], rows)


def _coverage_table(monitor: Monitor) -> str:
    rows = []
    for index, method in enumerate(METHODS):
        covered = 0
        for seed in range(_TRIALS):
            monitor.report((index + seed / _TRIALS) / len(METHODS), f"coverage, {method}")
            covered += abs(coverage_trial(method, seed)) <= 1
        rows.append([method, f"{100 * covered / _TRIALS:.1f} %"])
    return table(["Calibration", "Covered"], rows)


def _inversion_table(monitor: Monitor) -> str:
    rows = []
    for index, peaks in enumerate(DISTRIBUTIONS):
        monitor.report(index / len(DISTRIBUTIONS), "inverse black-body problem")
        cells = [" and ".join(f"{middle} ± {width}" for middle, width, _ in peaks)]
        for order, nonnegative in ((2, True), (1, True), (0, True), (2, False)):
            errors = [
                100 * inversion_error(peaks, seed, order=order, nonnegative=nonnegative) for seed in range(20)
            ]
            cells.append(f"{np.median(errors):.1f} / {max(errors):.1f} %")
        rows.append(cells)
    return table(["Peaks (K)", "Order 2 (default)", "Order 1", "Order 0", "Order 2, may be negative"], rows)
