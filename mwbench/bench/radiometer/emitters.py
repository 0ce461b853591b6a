"""From the bench file to physics: what each load and the scene emit, and what is known of the receiver."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from mwbench.bench.radiometer.config import RadiometerSetup, Source
from mwbench.calibration.radiometer import (
    Estimate,
    Feed,
    Receiver,
    feed_from_networks,
    nitrogen_boiling_point,
    target_brightness,
)
from mwbench.calibration.radiometer.checks import CELSIUS_LIMIT, check_loads
from mwbench.calibration.radiometer.estimate import Values
from mwbench.calibration.radiometer.feed import NO_FEED
from mwbench.calibration.radiometer.loads import NITROGEN_REFLECTIVITY
from mwbench.core.files import read_network
from mwbench.core.progress import Monitor
from mwbench.models.emissivity import solve_emissivity

TITLES = {"hot": "hot load", "cold": "cold load", "scene": "target"}
_SURFACE_UNCERTAINTY = 0.001  # of nitrogen's reflectivity: about 0.013 in its refractive index


@dataclass(frozen=True)
class Emitter:
    """A load or a scene. `temperature` is None if a sensor reads it or it is unknown.

    `emissivity` is None for a scene that has no model. `error_source` names the temperature's error in a
    budget: two things that are read by one sensor share it.
    """

    temperature: float | None
    uncertainty: float
    error_source: str
    emissivity: Estimate | None
    background: Estimate
    angle: float
    polarization: str
    warnings: tuple[str, ...] = ()

    def physical(self, kelvin: Values) -> Estimate:
        return Estimate(kelvin, {self.error_source: self.uncertainty})

    def brightness(self, temperature: Estimate, frequency: float) -> Estimate:
        """NaN where there is no model."""
        return target_brightness(temperature, self.emissivity or math.nan, self.background, frequency)


def make_emitters(setup: RadiometerSetup, monitor: Monitor) -> dict[str, Emitter]:
    """Runs the emissivity model for each source that has a target."""
    sources = setup.sources()
    emitters = {
        name: _emitter(setup, name, source, monitor.part(index / len(sources), (index + 1) / len(sources)))
        for index, (name, source) in enumerate(sources.items())
    }
    typed = [
        load.physical(load.temperature)
        for name, load in emitters.items()
        if name != "scene" and load.temperature
    ]
    if len(typed) == 2:  # Caught now, a slip costs the operator no work.
        check_loads(*typed)
    return emitters


def make_receiver(setup: RadiometerSetup) -> Receiver:
    return Receiver(
        setup.frequency,
        offset=setup.readout.offset,
        alpha=setup.alpha,
        alpha_uncertainty=setup.alpha_uncertainty,
        gain_stability=setup.gain_stability,
        gain_drift=setup.gain_drift_per_hour / 3600,
        diode_stability=setup.diode.stability,
        expected_temperature=setup.receiver_temperature,
        feed=_feed(setup),
    )


def setup_doubts(setup: RadiometerSetup) -> Iterator[str]:
    """Settings that are possible, but more often are a slip."""
    usually_warm = {
        "room_temperature": setup.room_temperature,
        "scene.temperature": setup.scene.temperature if setup.scene.target else None,
        "feed.temperature": setup.feed.temperature if setup.feed else None,
        "feed.isolator_temperature": setup.feed.isolator_temperature if setup.feed else None,
        "sky.radiating_temperature": setup.sky.radiating_temperature if setup.sky else None,
    }
    for key, kelvin in usually_warm.items():
        if kelvin is not None and kelvin < CELSIUS_LIMIT:
            yield f'{key} is {kelvin:g} K: if that is Celsius, write "{kelvin:g} degC"'
    if setup.diode.track and not setup.diode.stability:
        yield "the budget takes the noise diode as perfectly stable: give diode.stability"


def _room(setup: RadiometerSetup) -> Estimate:
    return Estimate(setup.room_temperature, {"room temperature": setup.room_uncertainty})


def _emitter(setup: RadiometerSetup, name: str, source: Source, monitor: Monitor) -> Emitter:
    title, temperature = TITLES[name], source.temperature
    if source.nitrogen is not None:
        temperature = nitrogen_boiling_point(source.nitrogen.pressure, depth=source.nitrogen.depth)
    background = _room(setup)
    if source.background is not None:
        background = Estimate(source.background, {f"{title} background": source.background_uncertainty})
    value, std, warnings = _emissivity(source, setup.frequency, monitor)
    std = std if source.emissivity_uncertainty is None else source.emissivity_uncertainty
    # A load with nothing said of it is black; a scene with nothing said of it is unknown.
    known = name != "scene" or source.nitrogen or source.target or source.emissivity is not None
    return Emitter(
        temperature,
        source.uncertainty,
        f"thermometer {source.sensor}" if source.sensor else f"{title} temperature",
        Estimate(value, {f"{title} emissivity": std}) if known else None,
        background,
        source.angle,
        source.polarization,
        warnings,
    )


def _emissivity(source: Source, frequency: float, monitor: Monitor) -> tuple[float, float, tuple[str, ...]]:
    """The value, its standard uncertainty unless one is typed, and the model's warnings."""
    value, std = (1.0 if source.emissivity is None else source.emissivity), 0.0
    warnings: tuple[str, ...] = ()
    if source.target is not None:
        result = solve_emissivity(
            source.target,
            [frequency],
            [source.angle],
            polarizations=[source.polarization],
            progress=monitor.report,
            cancel=monitor.cancel,
        )
        row, warnings = result.table.iloc[0], result.warnings
        value, std = float(row["emissivity"]), float(row["reflectivity_error"])
    if source.nitrogen is not None and source.nitrogen.through_surface:
        value, std = value * (1 - NITROGEN_REFLECTIVITY), math.hypot(std, _SURFACE_UNCERTAINTY)
    return value, std, warnings


def _feed(setup: RadiometerSetup) -> Feed:
    feed = setup.feed
    if feed is None:
        return NO_FEED

    def stated(kelvin: float | None, name: str) -> Estimate | None:
        return None if kelvin is None else Estimate(kelvin, {name: feed.uncertainty})

    notes: list[str] = []
    line, antenna, receiver = (
        None if path is None else read_network(path, notes=notes)
        for path in (feed.line, feed.antenna, feed.receiver)
    )
    measured = feed_from_networks(
        setup.frequency,
        setup.bandwidth,
        stated(feed.temperature, "feed temperature") or _room(setup),
        line=line,
        antenna=antenna,
        receiver=receiver,
        isolator_temperature=stated(feed.isolator_temperature, "isolator temperature"),
        loss_uncertainty_db=feed.loss_uncertainty_db,
        reflection_uncertainty=feed.reflection_uncertainty,
    )
    return replace(measured, warnings=(*notes, *measured.warnings))
