"""What a log shows: mean brightness and its budget, the target's emissivity, and the Allan deviation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from mwbench.bench.radiometer.logfile import OK, STALE, LogRecord, RadiometerLog, read_log, require_record
from mwbench.bench.radiometer.procedure import describe_age, spoken_time
from mwbench.calibration.radiometer import (
    AllanResult,
    EmissivityRetrieval,
    Estimate,
    RadiometerCalibration,
    allan_deviation,
    noise_temperature,
    propagate,
    retrieve_emissivity,
)
from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.errors import CalibrationError, InputError
from mwbench.core.units import format_quantity


@dataclass(frozen=True)
class RadiometerSummary:
    """`brightness` and `model` are means over the good samples, and `lines` says it all in sentences.

    `noise` is that of one sample, and `expected_noise` the radiometer equation's. `gain_stability` is the
    value for the bench file that the log suggests. What the log cannot give is None.
    """

    log: pd.DataFrame
    record: LogRecord
    brightness: Estimate
    model: Estimate | None
    emissivity: EmissivityRetrieval | None
    allan: AllanResult | None
    noise: float | None
    expected_noise: float | None
    gain_stability: float | None
    lines: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    @property
    def simulated(self) -> bool:
        return self.record.calibration.simulated

    @property
    def budget(self) -> pd.DataFrame:
        """Of the mean brightness: source, std (K) and share."""
        return self.brightness.budget()

    def to_document(self) -> dict[str, Any]:
        retrieval = self.emissivity
        return {
            "simulated": self.simulated,
            "frequency_hz": self.record.calibration.receiver.frequency,
            "samples": self.log["status"].value_counts().to_dict(),
            "brightness_k": estimate_document(self.brightness),
            "model_k": estimate_document(self.model),
            "emissivity": estimate_document(retrieval.emissivity if retrieval else None),
            "emissivity_resolved": retrieval and retrieval.resolved,
            "model_emissivity": estimate_document(self.record.scene.emissivity),
            "noise_k": self.noise,
            "radiometer_equation_k": self.expected_noise,
            "best_integration_time_s": self.allan and self.allan.best_time,
            "gain_stability": self.gain_stability,
            "budget": self.budget.to_dict("records"),
            "calibration": calibration_figures(self.record.calibration),
            "warnings": self.warnings,
        }


def summarize_log(path: str | PathLike[str]) -> RadiometerSummary:
    log = read_log(path)
    record = require_record(log, path)
    good = usable_rows(log)
    if not good.any():
        raise InputError(f"{path} has no good sample")
    table, seconds = log.table[good], log.seconds[good]
    warnings = [
        *log.warnings,
        *record.calibration.warnings,
        *record.scene.warnings,
        *_log_doubts(log, record),
    ]
    brightness = _mean_brightness(record, table, seconds)
    model, retrieval, comparison = _compare(record, brightness, float(table["target_k"].mean()))
    allan = _allan_or_none(log)
    noise = None if allan is None else float(allan.table["deviation"].iloc[0])
    expected = stability = None
    if table["reading_diode_on"].isna().all():  # Tracking adds the diode's noise, and hides the gain.
        system = system_temperature(record.calibration, brightness.value)
        expected = system / math.sqrt(record.bandwidth * record.integration_time)
        stability = allan.drift / system if allan and allan.drift_seen else None
    lines = [
        describe_calibration(record.calibration),
        f"Brightness {format_interval(brightness)} K (95 %), the mean of {len(table):,} samples.",
        *comparison,
        *_describe_noise(noise, expected, allan, stability),
    ]
    warnings += retrieval.warnings if retrieval else ()
    return RadiometerSummary(
        log.table, record, brightness, model, retrieval, allan, noise, expected, stability, tuple(lines),
        tuple(dict.fromkeys(warnings)),
    )  # fmt: skip


def usable_rows(log: RadiometerLog) -> BoolArray:
    return (log.table["status"].isin([OK, STALE]) & log.table["brightness_k"].notna()).to_numpy()


def allan_of_log(log: RadiometerLog) -> AllanResult:
    table = log.table
    kelvins = steady_part(*(table[name].to_numpy() for name in ("brightness_k", "model_k")))
    return allan_deviation(log.seconds, np.where(usable_rows(log), kelvins, np.nan))


def steady_part(brightness: FloatArray, model: FloatArray) -> FloatArray:
    """Less the model, if there is one, so that a target's changing temperature does not pass for drift."""
    return brightness - model if np.isfinite(model).any() else brightness


def system_temperature(calibration: RadiometerCalibration, brightness: float) -> float:
    """Referred to the antenna."""
    feed = calibration.receiver.feed
    own = (calibration.response.receiver.value + feed.emission.value) / feed.transmission.value
    return float(own + noise_temperature(brightness, calibration.receiver.frequency))


def describe_calibration(calibration: RadiometerCalibration) -> str:
    parts = [f"receiver temperature {format_interval(calibration.receiver_temperature)} K"]
    if calibration.y_factor is not None:
        parts.append(f"Y-factor {10 * math.log10(calibration.y_factor):.3f} dB")
    if calibration.method == "four-point":
        parts.append(f"alpha {format_interval(calibration.alpha)}")
    if calibration.diode_temperature is not None:
        parts.append(f"noise diode {format_interval(calibration.diode_temperature)} K")
    frequency = format_quantity(calibration.receiver.frequency, "frequency")
    origin = " (SIMULATED)" if calibration.simulated else ""
    return f"{calibration.method.capitalize()} calibration at {frequency}{origin}: {', '.join(parts)} (95 %)."


def calibration_figures(calibration: RadiometerCalibration) -> dict[str, Any]:
    return {
        "method": calibration.method,
        "simulated": calibration.simulated,
        "time_utc": pd.Timestamp(round(calibration.time), unit="s", tz="UTC").isoformat(),
        "y_factor": calibration.y_factor,
        "receiver_temperature_k": estimate_document(calibration.receiver_temperature),
        "alpha": estimate_document(calibration.alpha),
        "diode_temperature_k": estimate_document(calibration.diode_temperature),
        "loads_k": {name: estimate_document(load) for name, load in calibration.loads.items()},
    }


def estimate_document(estimate: Estimate | None) -> dict[str, float] | None:
    return None if estimate is None else {"value": float(estimate.value), "std": float(estimate.std)}


def _mean_brightness(record: LogRecord, table: pd.DataFrame, seconds: FloatArray) -> Estimate:
    """Noise averages down, and the calibration's errors do not: so the budget is that of one long reading."""
    raised = table["reading_diode_on"].mean()
    stop = seconds[-1] + table["duration_s"].iloc[-1]
    long_reading = record.calibration.brightness(
        table["reading"].mean(),
        seconds[0],
        stop,
        diode_on=None if math.isnan(raised) else raised,
        count=len(table),
    )
    return Estimate(float(table["brightness_k"].mean()), long_reading.contributions)


def _compare(
    record: LogRecord, brightness: Estimate, kelvin: float
) -> tuple[Estimate | None, EmissivityRetrieval | None, list[str]]:
    if math.isnan(kelvin):
        return None, None, []
    scene, frequency = record.scene, record.calibration.receiver.frequency
    temperature, model, retrieval, lines = scene.physical(kelvin), None, None, []
    if scene.emissivity is not None:
        model = scene.brightness(temperature, frequency)
        gap = propagate(np.subtract, brightness, model)
        verdict = "agrees with" if abs(gap.value) <= gap.expanded else "differs from"
        lines.append(
            f"That {verdict} the model's {model.value:.2f} K (emissivity {scene.emissivity.value:.4f}): "
            f"the difference is {format_interval(gap)} K."
        )
    try:
        retrieval = retrieve_emissivity(brightness, temperature, scene.background, frequency)
        lines.append(retrieval.statement)
    except CalibrationError as error:
        lines.append(f"No emissivity, as {error}.")
    return model, retrieval, lines


def _allan_or_none(log: RadiometerLog) -> AllanResult | None:
    try:
        return allan_of_log(log)
    except InputError:  # A short log still has a mean.
        return None


def describe_allan(allan: AllanResult) -> str:
    time, deviation = spoken_time(allan.best_time), f"{allan.best_deviation:.2g} K"
    if allan.drift_seen:
        return f"The best integration time is about {time}, where the Allan deviation is {deviation}."
    return f"The best integration time is over {time}, where the Allan deviation is {deviation} and falling."


def _describe_noise(
    noise: float | None, expected: float | None, allan: AllanResult | None, stability: float | None
) -> Iterator[str]:
    if noise is not None:
        theory = "" if expected is None else f"; the radiometer equation gives {expected:.3f} K"
        yield f"The noise of one sample is {noise:.3f} K{theory}."
    if allan is not None:
        suggestion = "" if stability is None else f" That suggests gain_stability = {stability:.1e}."
        yield describe_allan(allan) + suggestion


def _log_doubts(log: RadiometerLog, record: LogRecord) -> Iterator[str]:
    for status, count in log.table.loc[~usable_rows(log), "status"].value_counts().items():
        yield f"samples marked {status!r} are left out: {count:,} of {len(log.table):,}"
    ages = log.seconds - record.calibration.time
    if stale := describe_age(float(ages[np.argmax(np.abs(ages))]), record.valid_for):
        yield stale
    if (log.table["brightness_k"] < -4 * log.table["uncertainty_k"]).any():
        yield "some brightness temperatures are below absolute zero: the calibration does not apply to them"


def format_interval(estimate: Estimate) -> str:
    """Value and 95 % half-width, to the half-width's second digit."""
    margin = float(estimate.expanded)
    digits = max(1 - math.floor(math.log10(margin)), 0) if margin > 1e-6 else 4
    return f"{estimate.value:.{digits}f} ± {margin:.{digits}f}"
