"""The raw sweeps of a calibration, kept by name, with the switch terms as two more entries."""

from collections.abc import Mapping
from typing import Any

import skrf

from mwbench.bench.config import Bench
from mwbench.calibration import Calibration, Kit, SwitchTerms, calibrate

FORWARD_SWITCH = "switch-forward"
REVERSE_SWITCH = "switch-reverse"

RawStandards = Mapping[str, skrf.Network]


def calibrate_from(kit: Kit, raw: RawStandards) -> Calibration:
    terms = None
    if FORWARD_SWITCH in raw and REVERSE_SWITCH in raw:
        terms = SwitchTerms(forward=raw[FORWARD_SWITCH], reverse=raw[REVERSE_SWITCH])
    standards = {
        name: network for name, network in raw.items() if name not in (FORWARD_SWITCH, REVERSE_SWITCH)
    }
    return calibrate(kit, standards, terms)


def raw_standards_of(calibration: Calibration) -> dict[str, skrf.Network]:
    raw, terms = dict(calibration.measurements), calibration.switch_terms
    if terms is not None:
        raw |= {FORWARD_SWITCH: terms.forward, REVERSE_SWITCH: terms.reverse}
    return raw


def is_complete(kit: Kit, raw: RawStandards) -> bool:
    return all(standard.name in raw for standard in kit.standards())


def recall(bench: Bench) -> tuple[Bench, Calibration | None]:
    """The calibration that a bench has on file (a saved one, or a kit with `file` keys), if any.

    The bench that comes back holds its kit.
    """
    if bench.calibration is not None:
        saved = Calibration.load(bench.calibration)
        return bench.model_copy(update={"kit": saved.kit, "calibration": None}), saved
    kit = bench.kit
    on_file = kit is not None and any(standard.files[0] for standard in kit.standards())
    return bench, calibrate(kit) if kit is not None and on_file else None


def setup_of(calibration: Calibration) -> Mapping[str, Any] | None:
    """The analyzer and settings of a saved calibration, if a bench recorded them."""
    setup = calibration.sweep
    return setup if setup and {"identity", "sweep"} <= setup.keys() else None
