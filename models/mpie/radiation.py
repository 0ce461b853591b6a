"""From the solved amplitudes to the patch's current, its spectrum and the power split."""

import math

import numpy as np
import shapely
from numpy.polynomial.chebyshev import chebpts1, chebvander

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.layered import Spectrum, Stack, radiated_power, surface_wave_power, vertical
from mwbench.models.mpie.quadrature import QUADRATIC, QUINTIC
from mwbench.models.mpie.system import System
from mwbench.models.results import CurrentMap, PowerSplit

_OFF_AXIS = 1e-6  # rad
_RASTER_POINTS = 121  # along the patch's longer side


def spectrum_of(system: System, stack: Stack, amplitudes: ComplexArray) -> Spectrum:
    """The sheet current on top of `stack` that radiates as the patch, the pin and the aperture do."""
    mesh, probe = system.mesh, system.probe
    points = (QUINTIC[:, :3] @ mesh.corners).reshape(-1, 2)
    shares = np.outer(mesh.areas, QUINTIC[:, 3])[..., None]
    elements = (shares * mesh.current(amplitudes, QUINTIC)).reshape(-1, 2)
    (x, from_x), (y, from_y) = (_condensed(axis, stack.k_substrate) for axis in points.T)
    grids = [(from_x.T * component) @ from_y for component in elements.T]

    def spectrum(kx: FloatArray, ky: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        along_x, along_y = np.exp(1j * np.outer(kx, x)), np.exp(1j * np.outer(ky, y))
        of_patch = np.array([((along_x @ grid) * along_y).sum(axis=1) for grid in grids])
        # The probe's terms are 0 / 0 on the axis itself.
        wavevectors = np.array(
            [np.where(np.hypot(kx, ky) < _OFF_AXIS * stack.k0, _OFF_AXIS * stack.k0, kx), ky]
        )
        k = np.hypot(*wavevectors)
        of_probe = 1j * probe.equivalent_sheet(stack, amplitudes[system.modes], k) * wavevectors / k
        of_probe += system.bore.equivalent_sheet(stack, amplitudes[system.dipoles], wavevectors)
        jx, jy = of_patch + of_probe * np.exp(1j * probe.centre @ wavevectors)
        return jx, jy

    return spectrum


def power_split(system: System, stack: Stack, s11: complex, amplitudes: ComplexArray) -> PowerSplit:
    """Each share on its own: two from the far zone, and the heat from the matrix's change with the losses.

    Heat is what the same currents deliver beyond what they would without loss, and what the space wave loses.
    """
    lossless = stack.lossless()
    radiated = radiated_power(stack, spectrum_of(system, stack, amplitudes))
    unabsorbed = spectrum_of(system, lossless, amplitudes)
    dissipated = 0.0
    if lossless != stack:
        dissipated = _delivered(system, stack, amplitudes) - _delivered(system, lossless, amplitudes)
        dissipated += radiated_power(lossless, unabsorbed) - radiated
    return PowerSplit(
        radiated=radiated,
        surface_wave=surface_wave_power(lossless, unabsorbed),
        reflected=abs(s11) ** 2,
        dissipated=dissipated,
    )


def current_map(system: System, metal: shapely.Polygon, amplitudes: ComplexArray) -> CurrentMap:
    mesh, probe = system.mesh, system.probe
    low, high = np.reshape(metal.bounds, (2, 2))
    counts = np.maximum(np.ceil(_RASTER_POINTS * (high - low) / (high - low).max()), 9).astype(int)
    x, y = (low[axis] + (high - low)[axis] * (np.arange(n) + 0.5) / n for axis, n in enumerate(counts))
    raster = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    on_metal = shapely.contains_xy(metal, raster[..., 0], raster[..., 1])
    points = raster[on_metal]
    outwards = points - probe.centre
    radii = np.hypot(*outwards.T)
    radial = probe.radial_current(amplitudes[system.modes], radii) / np.maximum(radii, 1e-12)

    def spreading(arms: FloatArray) -> ComplexArray:
        """The pin's current as the patch's functions take it over: it would be blurred by smoothing."""
        squared = np.maximum((arms**2).sum(axis=-1, keepdims=True), probe.fan_radius**2)
        return np.asarray(amplitudes[system.modes][probe.attachment] * arms / (2 * math.pi * squared))

    # Within a thin cell the functions have a false slope along it, which its mean is free of.
    arms = QUADRATIC[:, :3] @ mesh.corners - probe.centre
    means = (mesh.current(amplitudes, QUADRATIC) - spreading(arms)).mean(axis=1)
    current = np.full(raster.shape, np.nan, dtype=complex)
    current[on_metal] = mesh.smoothed(means, points) + spreading(outwards) + radial[:, None] * outwards
    return CurrentMap(x=x, y=y, jx=current[..., 0], jy=current[..., 1])


def _delivered(system: System, stack: Stack, amplitudes: ComplexArray) -> float:
    """Watts that these currents and aperture fields give `stack`. An aperture's row is minus its current."""
    signs = np.ones(system.unknowns)
    signs[system.dipoles] = signs[system.modes][system.probe.sources == vertical.APERTURE] = -1
    return float(np.vdot(signs * amplitudes, system.matrix(stack) @ amplitudes).real / 2)


def _condensed(places: FloatArray, wavenumber: float) -> tuple[FloatArray, FloatArray]:
    """A few Chebyshev points, and the weights [place, point] that interpolate any slower wave from them."""
    middle, half = (places.max() + places.min()) / 2, np.ptp(places) / 2
    nodes = chebpts1(10 + math.ceil(1.3 * wavenumber * half))
    to_series = np.linalg.inv(chebvander(nodes, len(nodes) - 1))
    return middle + half * nodes, chebvander((places - middle) / half, len(nodes) - 1) @ to_series
