"""From a cavity's impedance and fields to what every patch solver returns."""

import math

import numpy as np
import shapely
from scipy import constants

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.core.progress import Monitor
from mwbench.core.resonances import LEAST_ABSORPTION, locate_peaks
from mwbench.models.cavity import validity
from mwbench.models.cavity.disc import Disc
from mwbench.models.cavity.rectangle import Box
from mwbench.models.cavity.resonator import Excitation, Mode, Resonator
from mwbench.models.device import Circle, Device, LineFeed, ProbeFeed, Rectangle
from mwbench.models.microstrip import VACUUM_IMPEDANCE, microstrip_line
from mwbench.models.results import Accuracy, CurrentMap, FieldResult, ModelResult, PowerSplit

NAME = "cavity"
_COAX_IMPEDANCE = 50.0
_LEAST_RESISTANCE = 0.5  # ohm: a smaller peak is no resonance
_RASTER_POINTS = 81
_MAX_IMBALANCE = 0.1


def refusal(device: Device) -> str | None:
    """Why the cavity model cannot solve this device, or None."""
    if isinstance(device.patch, Rectangle) or (
        isinstance(device.patch, Circle) and isinstance(device.feed, ProbeFeed)
    ):
        return None
    return "it solves rectangles and probe-fed circles only"


def sweep(device: Device, frequencies: FloatArray, accuracy: Accuracy, monitor: Monitor) -> ModelResult:
    """The model has no mesh, so `accuracy` changes nothing."""
    monitor.check()
    cavity = _Cavity(device, float(frequencies[-1]))
    modes = cavity.resonator.modes
    z0, gamma = cavity.line(frequencies)
    grid = _resolving_grid(modes, frequencies)
    resonances = [float(f) for f in cavity.resonances(grid) if frequencies[0] <= f <= frequencies[-1]]
    listed = [mode for mode in modes if frequencies[0] <= mode.frequency <= frequencies[-1]] or modes[:1]
    strongest = max(listed, key=lambda mode: mode.resistance > _LEAST_RESISTANCE)
    s11 = cavity.reflection(frequencies) * cavity.shift(gamma)
    monitor.report(1.0, "cavity model")
    return ModelResult(
        solver=NAME,
        device=device,
        frequencies=frequencies,
        s11=s11,
        z0=z0,
        gamma=gamma,
        resonances=tuple(resonances),
        error=np.interp(frequencies, grid, cavity.error(grid)),
        frequency_error=validity.frequency_error(device, max(resonances, default=strongest.frequency)),
        warnings=tuple(validity.validity_warnings(device, frequencies, modes[0])),
        details={**strongest.to_document(), "modes": [mode.to_document() for mode in listed]},
    )


def fields(
    device: Device, frequency: float, accuracy: Accuracy, feed_length: float | None, monitor: Monitor
) -> FieldResult:
    """The feed line does not radiate in this model, so `feed_length` changes nothing."""
    monitor.check()
    at = np.array([frequency])
    cavity = _Cavity(device, frequency)
    z0, gamma = cavity.line(at)
    reflection = complex(cavity.reflection(at)[0])
    shift = complex(cavity.shift(gamma)[0])
    arriving = complex(np.exp(-cavity.line_length * gamma[0])) if gamma is not None else 1.0
    excitation = cavity.resonator.excite(frequency, arriving * (1 - reflection) / math.sqrt(z0[0]))
    left, bottom, right, top = device.patch.outline().bounds
    order = 32 + math.ceil(2 * np.pi * frequency / constants.c * math.hypot(right - left, top - bottom))
    space, surface = excitation.radiator.powers(order)
    line_loss = (1 - abs(arriving) ** 2) * (1 + abs(reflection * arriving) ** 2)
    power = PowerSplit(
        radiated=float(space),
        surface_wave=float(surface),
        reflected=abs(reflection * shift) ** 2,
        dissipated=excitation.dissipated + line_loss,
    )

    def far_field(theta: FloatArray, phi: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        along_theta, along_phi = excitation.radiator.field(*np.broadcast_arrays(theta, phi))
        to_gain = math.sqrt(4 * np.pi / VACUUM_IMPEDANCE)
        return to_gain * along_theta, to_gain * along_phi

    warnings = validity.validity_warnings(device, at, cavity.resonator.modes[0])
    if feed_length is not None:
        warnings.append("the cavity model leaves out the feed line's radiation, so its length has no effect")
    if abs(power.total - 1) > _MAX_IMBALANCE:
        warnings.append(f"the cavity model's powers add up to {power.total:.2f} here, so its gain is rough")
    return FieldResult(
        solver=NAME,
        device=device,
        frequency=frequency,
        s11=reflection * shift,
        power=power,
        currents=_currents(device, frequency, excitation),
        far_field=far_field,
        warnings=tuple(warnings),
    )


class _Cavity:
    """A resonator seen through its feed."""

    def __init__(self, device: Device, top: float) -> None:
        self.device = device
        patch, feed = device.patch, device.feed
        self.line_length = feed.inset - feed.reference if isinstance(feed, LineFeed) else 0.0
        self.resonator: Resonator
        if isinstance(patch, Rectangle):
            self.resonator = Box(device.substrate, patch, feed, top)
        else:
            assert isinstance(patch, Circle) and isinstance(feed, ProbeFeed)
            self.resonator = Disc(device.substrate, patch, feed)

    def line(self, frequencies: FloatArray) -> tuple[FloatArray, ComplexArray | None]:
        """The reference impedance, and the propagation constant of a line feed."""
        if isinstance(self.device.feed, ProbeFeed):
            return np.full(frequencies.shape, _COAX_IMPEDANCE), None
        line = microstrip_line(self.device.substrate, self.device.feed.width, frequencies)
        return line.z0, line.gamma

    def reflection(self, frequencies: FloatArray) -> ComplexArray:
        """Where the feed meets the patch."""
        impedance, z0 = self.resonator.impedance(frequencies), self.line(frequencies)[0]
        return np.asarray((impedance - z0) / (impedance + z0))

    def shift(self, gamma: ComplexArray | None) -> ComplexArray:
        """The factor that takes `reflection` to the reference plane."""
        return np.ones(1, dtype=complex) if gamma is None else np.exp(-2 * gamma * self.line_length)

    def resonances(self, grid: FloatArray) -> FloatArray:
        if isinstance(self.resonator, Disc):
            return np.array([mode.frequency for mode in self.resonator.modes])
        if isinstance(self.device.feed, ProbeFeed):
            return locate_peaks(lambda f: self.resonator.impedance(f).real, grid, _LEAST_RESISTANCE)
        return locate_peaks(lambda f: 1 - np.abs(self.reflection(f)) ** 2, grid, LEAST_ABSORPTION)

    def error(self, grid: FloatArray) -> FloatArray:
        """How far S11 moves if the resonances and the impedance level are off by their expected errors."""
        s11 = self.reflection(grid)
        travelled = np.append(0, np.cumsum(np.abs(np.diff(s11))))
        slack = validity.frequency_error(self.device, grid)
        below, above = (np.interp(grid * (1 + side * slack), grid, travelled) for side in (-1, 1))
        detuning = np.maximum(travelled - below, above - travelled)
        level = validity.impedance_error(self.device, grid) * np.abs(1 - s11**2) / 2
        turning = validity.phase_error(self.device, grid) * np.abs(s11)
        return np.asarray(np.minimum(np.sqrt(detuning**2 + level**2 + turning**2), 1 + np.abs(s11)))


def _resolving_grid(modes: list[Mode], frequencies: FloatArray) -> FloatArray:
    """Points that resolve every resonance in and just beyond the sweep, however coarse the sweep is."""
    low, high = frequencies[0] / 1.15, frequencies[-1] * 1.15
    bandwidths = np.sinh(np.linspace(-3.5, 3.5, 29)) / 2
    clusters = [
        mode.frequency * (1 + mode.loss * bandwidths) for mode in modes if low < mode.frequency < high
    ]
    backbone = 1.02 ** np.arange(math.floor(math.log(low, 1.02)), math.ceil(math.log(high, 1.02)))
    grid = np.unique(np.concatenate([backbone, *clusters]))
    return np.asarray(grid[(grid >= low) & (grid <= high)])


def _currents(device: Device, frequency: float, excitation: Excitation) -> CurrentMap:
    metal = device.metal()
    left, bottom, right, top = metal.bounds
    centres = (np.arange(_RASTER_POINTS) + 0.5) / _RASTER_POINTS
    x, y = left + centres * (right - left), bottom + centres * (top - bottom)
    # J = -grad V / (j w mu0 h), and a peak amplitude is sqrt(2) times the rms.
    scale = 1j * math.sqrt(2) / (2 * np.pi * frequency * constants.mu_0 * device.substrate.height)
    on_metal = shapely.contains_xy(metal, x[:, None], y[None, :])
    jx, jy = (np.where(on_metal, scale * slope, np.nan) for slope in excitation.voltage_gradient(x, y))
    return CurrentMap(x=x, y=y, jx=jx, jy=jy)
