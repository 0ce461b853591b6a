"""The raw sweeps of a calibration, kept by name, with the switch terms as two more entries."""

from collections.abc import Mapping
from typing import Any, NamedTuple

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


class Recalled(NamedTuple):
    bench: Bench  # with the kit of the standards
    raw: dict[str, skrf.Network]
    setup: Mapping[str, Any] | None = None  # the analyzer and settings that they were measured with


def recall(bench: Bench) -> Recalled:
    """The standards that a bench has on file, if any: a saved calibration, or a kit with `file` keys."""
    if bench.calibration is not None:
        saved = Calibration.load(bench.calibration)
        setup = saved.sweep if saved.sweep and {"identity", "sweep"} <= saved.sweep.keys() else None
        bench = bench.model_copy(update={"kit": saved.kit, "calibration": None})
        return Recalled(bench, raw_standards_of(saved), setup)
    kit = bench.kit
    if kit is not None and any(each.file for each in (kit.thru, *kit.lines, *kit.terminations.values())):
        return Recalled(bench, raw_standards_of(calibrate(kit)))
    return Recalled(bench, {})
