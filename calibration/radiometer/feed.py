"""Loss and mismatch between the antenna and the plane where the calibration loads are connected.

A line (S, port 1 at the antenna) at temperature Tl joins an antenna of reflection Ga to a receiver of
reflection Gr. Calibrated on matched loads, the receiver reads the noise temperature

    J = m [A Ja + (1 - A) J(Tl)] + (1 - m) J(Tr)

    Gs = S22 + S12 S21 Ga / (1 - S11 Ga)                            what the receiver looks into
    A  = |S21|^2 (1 - |Ga|^2) / (|1 - S11 Ga|^2 (1 - |Gs|^2))       available gain of the line
    m  = (1 - |Gs|^2) / |1 - Gs Gr|^2                               mismatch, relative to a matched load

averaged over the pass band. The last term holds for a receiver with an isolator, at temperature Tr, at its
input. A bare amplifier sends out noise that is correlated with its own, and that is not modelled.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import skrf

from mwbench.calibration.radiometer.estimate import Estimate, Values, propagate
from mwbench.calibration.radiometer.planck import noise_temperature
from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.errors import CalibrationError, InputError
from mwbench.core.files import missing_parameters
from mwbench.core.networks import labels_of
from mwbench.core.units import format_quantity

_BAND_POINTS = 201
_MIN_TRANSMISSION = 0.01
_PASSIVITY_SLACK = 1.02  # what an analyzer's own error can add to a lossless line


@dataclass(frozen=True)
class Feed:
    """The receiver reads `transmission` times the antenna's noise temperature, plus `emission` kelvin."""

    transmission: Estimate
    emission: Estimate
    warnings: tuple[str, ...] = ()


NO_FEED = Feed(Estimate(1.0), Estimate(0.0))


def feed_from_networks(
    frequency: float,
    bandwidth: float,
    temperature: Estimate | float,
    *,
    line: skrf.Network | None = None,
    antenna: skrf.Network | None = None,
    receiver: skrf.Network | None = None,
    isolator_temperature: Estimate | float | None = None,
    loss_uncertainty_db: float = 0.02,
    reflection_uncertainty: float = 0.005,
) -> Feed:
    """From analyzer measurements. A part left out is ideal; the isolator defaults to `temperature`."""
    band = frequency + bandwidth * np.linspace(-0.5, 0.5, _BAND_POINTS)
    s = _in_band(line, band, "line", np.array([[0, 1], [1, 0]]))
    source = _in_band(antenna, band, "antenna", np.zeros((1, 1)))[:, 0, 0]
    load = _in_band(receiver, band, "receiver", np.zeros((1, 1)))[:, 0, 0]
    loop = 1 - s[:, 0, 0] * source
    seen = s[:, 1, 1] + s[:, 0, 1] * s[:, 1, 0] * source / loop
    mismatch = (1 - abs(seen) ** 2) / abs(1 - seen * load) ** 2
    through = abs(s[:, 1, 0] / loop / (1 - seen * load)) ** 2 * (1 - abs(source) ** 2)
    if through.mean() < _MIN_TRANSMISSION:
        raise CalibrationError("the feed passes under 1 % of the antenna's power: are these the right files?")
    available = float(through.mean() / mismatch.mean())
    if available > _PASSIVITY_SLACK:
        raise CalibrationError(
            f"the feed line has a gain of {available:.3f}, and only a passive one is allowed"
        )

    loss_std = 0.0 if line is None else available * loss_uncertainty_db * np.log(10) / 10
    gain = Estimate(available, {"feed loss": loss_std})
    match = Estimate(mismatch.mean(), {"feed mismatch": _mismatch_std(seen, load, reflection_uncertainty)})

    def emission(passed: Values, matched: Values, own: Values, isolator: Values) -> Values:
        own, isolator = noise_temperature(own, frequency), noise_temperature(isolator, frequency)
        return matched * (1 - passed) * own + (1 - matched) * isolator

    isolator = temperature if isolator_temperature is None else isolator_temperature
    parts = {"line": line, "antenna": antenna, "receiver": receiver}
    return Feed(
        propagate(np.multiply, gain, match),
        propagate(emission, gain, match, temperature, isolator),
        tuple(doubt for part, network in parts.items() for doubt in _doubts(network, part, band)),
    )


def _doubts(network: skrf.Network | None, part: str, band: FloatArray) -> Iterator[str]:
    if network is None:
        return
    labels = labels_of(network)
    if labels.simulated:
        yield f"the feed's {part} is simulated data"
    if missing := missing_parameters(network):
        yield f"the feed's {part} lacks {', '.join(missing)}, taken as zero"
    if any(low <= band[-1] and high >= band[0] for low, high in labels.flagged):
        yield f"the feed's {part} was flagged by its own calibration within the pass band"


def _mismatch_std(source: ComplexArray, load: ComplexArray, uncertainty: float) -> float:
    """For m = 1 - |Gs|^2 + 2 Re(Gs Gr). The second order is kept, as the first vanishes at a match."""
    first_order = np.mean(abs(source - load.conj()) ** 2 + abs(source) ** 2)
    return float(np.sqrt(4 * uncertainty**2 * first_order + 16 * uncertainty**4))


def _in_band(network: skrf.Network | None, band: FloatArray, part: str, ideal: Values) -> ComplexArray:
    """S at 50 ohm. Magnitude and phase are interpolated, so that a long line does not seem lossy."""
    if network is None:
        return np.broadcast_to(ideal, (len(band), *ideal.shape)).astype(complex)
    if network.nports != len(ideal):
        raise InputError(f"the feed's {part} must be a {len(ideal)}-port, not a {network.nports}-port")
    if network.f[0] > band[0] * (1 + 1e-9) or network.f[-1] < band[-1] * (1 - 1e-9):
        have, need = (
            " to ".join(format_quantity(edge, "frequency") for edge in axis[[0, -1]])
            for axis in (network.f, band)
        )
        raise CalibrationError(f"the feed's {part} was measured from {have}, which does not cover {need}")
    if np.any(network.z0 != 50):
        network = network.copy()
        network.renormalize(50)
    columns = [
        np.interp(band, network.f, abs(column))
        * np.exp(1j * np.interp(band, network.f, np.unwrap(np.angle(column))))
        for column in network.s.reshape(len(network.f), -1).T
    ]
    return np.stack(columns, axis=1).reshape(len(band), *ideal.shape)
