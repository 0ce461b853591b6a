"""Radiometer calibration: from readings to kelvin, with an uncertainty budget."""

from mwbench.calibration.radiometer.allan import AllanResult, allan_deviation
from mwbench.calibration.radiometer.estimate import Estimate, propagate
from mwbench.calibration.radiometer.feed import Feed, feed_from_networks
from mwbench.calibration.radiometer.loads import (
    EmissivityRetrieval,
    nitrogen_boiling_point,
    retrieve_emissivity,
    target_brightness,
)
from mwbench.calibration.radiometer.methods import (
    calibrate_four_point,
    calibrate_noise_diode,
    calibrate_tipping,
    calibrate_two_point,
)
from mwbench.calibration.radiometer.planck import brightness_temperature, noise_temperature
from mwbench.calibration.radiometer.radiometrics import RadiometricsResult, reprocess_radiometrics
from mwbench.calibration.radiometer.response import RadiometerCalibration, Receiver, View
from mwbench.calibration.radiometer.storage import load_calibration, save_calibration

__all__ = [
    "AllanResult",
    "EmissivityRetrieval",
    "Estimate",
    "Feed",
    "RadiometerCalibration",
    "RadiometricsResult",
    "Receiver",
    "View",
    "allan_deviation",
    "brightness_temperature",
    "calibrate_four_point",
    "calibrate_noise_diode",
    "calibrate_tipping",
    "calibrate_two_point",
    "feed_from_networks",
    "load_calibration",
    "nitrogen_boiling_point",
    "noise_temperature",
    "propagate",
    "reprocess_radiometrics",
    "retrieve_emissivity",
    "save_calibration",
    "target_brightness",
]
