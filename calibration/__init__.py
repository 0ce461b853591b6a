"""Calibration and de-embedding: a `Kit` names a method and its standards, and `calibrate` solves it."""

from mwbench.calibration.batched import BatchedMultilineTRL
from mwbench.calibration.calibration import Calibration, calibrate
from mwbench.calibration.design import KitDesign, design_kit
from mwbench.calibration.folder import DeembedOptions, FileResult, deembed_files
from mwbench.calibration.kit import Kit
from mwbench.calibration.microstrip import Microstrip
from mwbench.calibration.permittivity.line import LinePermittivity, line_permittivity
from mwbench.calibration.permittivity.plate import PlatePermittivity, PlateSample, plate_permittivity
from mwbench.calibration.solution import Diagnosis
from mwbench.calibration.standards import Standard
from mwbench.calibration.switch_terms import SwitchTerms
from mwbench.calibration.time_view import time_domain, time_gate
from mwbench.calibration.uncertainty import Uncertainty

__all__ = [
    "BatchedMultilineTRL",
    "Calibration",
    "DeembedOptions",
    "Diagnosis",
    "FileResult",
    "Kit",
    "KitDesign",
    "LinePermittivity",
    "Microstrip",
    "PlatePermittivity",
    "PlateSample",
    "Standard",
    "SwitchTerms",
    "Uncertainty",
    "calibrate",
    "deembed_files",
    "design_kit",
    "line_permittivity",
    "plate_permittivity",
    "time_domain",
    "time_gate",
]
