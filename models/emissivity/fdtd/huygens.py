"""The far field of everything inside a closed box, from the fields on its faces.

    N = integral of n x H exp(j k r . r') dS,    L = integral of -n x E exp(j k r . r') dS
    gamma(r) = k^2 |N - r (r . N) - r x L|^2 / (4 pi P)

gamma is the differential scattering coefficient towards the unit vector r (Jin, Bai and Miao, eq. 3), and P
is twice the incident power. The box holds the beam's sheet as well as the array, so it sees what leaves the
array and no shadow of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.emissivity.fdtd.grid import Field, Grid
from mwbench.models.emissivity.fdtd.probes import MIRRORS, Probe, Readings, in_quadrant
from mwbench.models.emissivity.results import Scattering, polar_angles

_FEWEST_ANGLES = 90
_PHASE_STEP = 0.4  # radians at a face's edge between samples of its spectrum, which is then interpolated
_OVERHANG = 8  # samples past the directions that are needed, for the spline's end effects


@dataclass(frozen=True)
class Strip:
    """One tangential E of a face and the H across it, at the same points."""

    electric: Probe
    magnetic: Probe
    axis: int  # of the face's normal
    outward: int  # the sign of E H in the outward flux, in the first quadrant


def box_strips(start: tuple[int, ...], stop: tuple[int, ...]) -> list[Strip]:
    """For the top, the bottom and the two outer sides of the quarter of a box between these nodes."""
    strips = []
    for axis, sign in ((0, 1), (1, 1), (2, 1), (2, -1)):
        node = (stop if sign > 0 else start)[axis]
        low, high = ((*corner[:axis], node, *corner[axis + 1 :]) for corner in (start, stop))
        for turn in (1, -1):
            along, across = (axis + turn) % 3, (axis - turn) % 3
            staggered = tuple(each == along for each in range(3))
            probes = Probe(Field.E, along, low, high, staggered), Probe(Field.H, across, low, high, staggered)
            strips.append(Strip(*probes, axis, sign * turn))
    return strips


def outward_flux(grid: Grid, strips: Sequence[Strip], readings: Readings) -> float:
    """Twice the power that leaves the box. The even and odd parts carry theirs independently."""
    return 4 * sum(
        strip.outward * np.vdot(part[strip.magnetic], part[strip.electric] * strip.electric.areas(grid)).real
        for part in readings.values()
        for strip in strips
    )


def far_field(grid: Grid, strips: Sequence[Strip], readings: Readings, power: float) -> Scattering:
    reach = np.linalg.norm(np.max([strip.electric.stop for strip in strips], axis=0) * grid.spacings)
    count = 2 * math.ceil(max(_FEWEST_ANGLES, 2 * grid.wavenumber * float(reach)) / 2)
    theta, phi = polar_angles(count), np.arange(2 * count) * math.pi / count
    sine, cosine = np.sin(theta)[:, None], np.cos(theta)[:, None]
    direction = np.array(np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), cosine))
    electric_current, magnetic_current = np.zeros((2, *direction.shape), dtype=complex)
    for strip in strips:
        for mirror in MIRRORS:
            signs = np.array([*mirror, 1])
            towards, outward = signs[:, None, None] * direction, strip.outward * signs[strip.axis]
            for current, source, along in (
                (electric_current, strip.magnetic, strip.electric),
                (magnetic_current, strip.electric, strip.magnetic),
            ):
                density = -outward * in_quadrant(readings, source, mirror) * source.areas(grid)
                current[along.component] += _radiate(grid, source, strip.axis, density, towards)
    radial = direction * (direction * electric_current).sum(axis=0)
    field = electric_current - radial - np.cross(direction, magnetic_current, axis=0)
    coefficient = grid.wavenumber**2 / (4 * math.pi * power) * (np.abs(field) ** 2).sum(axis=0)
    return Scattering(theta=theta, phi=phi, coefficient=coefficient)


def _radiate(
    grid: Grid, probe: Probe, normal: int, density: ComplexArray, direction: FloatArray
) -> ComplexArray:
    """The sum of density exp(j k direction . position) over a rectangle, by way of its 2-D spectrum."""
    phases = [grid.wavenumber * probe.positions(grid, axis) for axis in range(3)]
    centre = np.array([phase.mean() for phase in phases])
    transforms, samples = [], []
    for axis in sorted({0, 1, 2} - {normal}):
        offsets = phases[axis] - centre[axis]
        half = math.ceil(offsets[-1] / _PHASE_STEP) + 1
        transforms.append(
            np.exp(1j * np.outer(np.arange(-half - _OVERHANG, half + _OVERHANG + 1) / half, offsets))
        )
        samples.append((direction[axis] + 1) * half + _OVERHANG)
    spectrum = transforms[0] @ density.squeeze(normal) @ transforms[1].T
    interpolated = ndimage.map_coordinates(spectrum, np.array(samples), order=3, mode="mirror")
    return np.asarray(interpolated * np.exp(1j * np.tensordot(centre, direction, 1)))
