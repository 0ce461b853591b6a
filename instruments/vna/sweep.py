"""A sweep as requested and as read back, and its division into segments."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mwbench.core.arrays import BoolArray, FloatArray
from mwbench.core.errors import InputError, LimitError
from mwbench.core.settings import Frequency, PowerLevel, Settings
from mwbench.core.units import MAX_POINTS, format_quantity

MAX_AVERAGES = 65_536
MAX_SEGMENTS = 1000
POWER_RESOLUTION = 0.005  # dB


class Sweep(Settings):
    """A linear sweep. `if_bandwidth` and `power` (dBm), where left out, stay as they were found."""

    start: Frequency
    stop: Frequency
    points: Annotated[int, Field(ge=1, le=MAX_POINTS)]
    if_bandwidth: Frequency | None = None
    power: PowerLevel | None = None
    averages: Annotated[int, Field(ge=1, le=MAX_AVERAGES)] = 1

    @model_validator(mode="after")
    def _check_span(self) -> Self:
        if not (self.stop > self.start if self.points > 1 else self.stop == self.start):
            raise InputError("a sweep needs a stop above its start and at least 2 points, or one frequency")
        return self

    @property
    def frequencies(self) -> FloatArray:
        return np.linspace(self.start, self.stop, self.points)


@dataclass(frozen=True, eq=False)
class SweepState:
    """What the instrument says it was set to, in Hz, dBm and s. None stands for what it cannot tell.

    `sweep_time` is for one pass, without averaging. `changes` says what differs from the request.
    """

    frequencies: FloatArray
    if_bandwidth: float | None = None
    power: float | None = None
    averages: int | None = None
    sweep_time: float | None = None
    changes: tuple[str, ...] = ()

    def matches(self, other: "SweepState") -> bool:
        """Whether sweeps taken in the two states belong together."""
        levels = [(state.if_bandwidth, state.power, state.averages) for state in (self, other)]
        return levels[0] == levels[1] and np.array_equal(self.frequencies, other.frequencies)


def split(sweep: Sweep, points: int) -> list[Sweep]:
    """Segments of `points` each, on the sweep's own grid. The last overlaps as far as it must."""
    if points >= sweep.points:
        return [sweep.model_copy(update={"points": points})]
    if math.ceil(sweep.points / points) > MAX_SEGMENTS:
        raise LimitError(
            f"{sweep.points:,} points take more than the limit of {MAX_SEGMENTS} segments of {points} points"
        )
    grid = sweep.frequencies.tolist()
    firsts = [*range(0, sweep.points - points, points), sweep.points - points]
    return [
        sweep.model_copy(update={"start": grid[first], "stop": grid[first + points - 1], "points": points})
        for first in firsts
    ]


def join(sweep: Sweep, states: Sequence[SweepState]) -> tuple[SweepState, BoolArray]:
    """The state of the whole sweep, and which of its segments' points, laid end to end, are no repeats."""
    half_step = (sweep.stop - sweep.start) / max(sweep.points - 1, 1) / 2
    masks, covered = [], -math.inf
    for state in states:
        masks.append((np.diff(state.frequencies, prepend=-math.inf) > 0) & (state.frequencies > covered))
        covered = max(covered, state.frequencies[-1] + half_step)
    kept = np.concatenate(masks)
    frequencies = np.concatenate([state.frequencies for state in states])[kept]
    frequencies.flags.writeable = False
    times = [state.sweep_time for state in states if state.sweep_time is not None]
    whole = replace(states[0], frequencies=frequencies, sweep_time=sum(times) if times else None)
    return replace(whole, changes=(*_axis_changes(sweep, frequencies), *_level_changes(sweep, whole))), kept


def _axis_changes(sweep: Sweep, frequencies: FloatArray) -> list[str]:
    tolerance = 1.0 + 1e-10 * sweep.stop  # Hz: instruments count in whole hertz, with rounding dust
    changes = []
    if len(frequencies) != sweep.points:
        changes.append(f"The sweep has {len(frequencies)} points, not the {sweep.points} requested.")
    for verb, actual, wanted in (
        ("starts", frequencies[0], sweep.start),
        ("stops", frequencies[-1], sweep.stop),
    ):
        if abs(actual - wanted) > tolerance:
            changes.append(f"The sweep {verb} at {_hertz(actual)}, not at the {_hertz(wanted)} requested.")
    if not changes and (offset := np.abs(frequencies - sweep.frequencies).max()) > tolerance:
        changes.append(f"The frequencies lie up to {_hertz(offset)} from those requested.")
    return changes


def _level_changes(sweep: Sweep, state: SweepState) -> list[str]:
    changes = []
    for name, wanted, actual, show, tolerance in (
        ("IF bandwidth", sweep.if_bandwidth, state.if_bandwidth, _hertz, 0.01),
        ("source power", sweep.power, state.power, "{:g} dBm".format, POWER_RESOLUTION),
        ("number of averages", sweep.averages, state.averages, "{:g}".format, 0),
    ):
        if wanted is None or (actual is None and name == "number of averages" and wanted == 1):
            continue
        if actual is None:
            changes.append(f"The instrument cannot set or confirm the {name} requested, {show(wanted)}.")
        elif abs(actual - wanted) > tolerance:
            changes.append(f"The {name} is {show(actual)}, not the {show(wanted)} requested.")
    return changes


def _hertz(frequency: float) -> str:
    return format_quantity(frequency, "frequency", 11)
