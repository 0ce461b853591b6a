"""The compiled time step: dB/dt = -curl E, dD/dt = curl H, in single precision.

Each field is one flat array, [z, component, part, y, x], and a plane of it is updated by plain vectorised
loops. All that is irregular (cut cells, mirrors, absorbing layers, sources) comes as lists sorted by plane.
Several time steps cross the grid together, each `LAG` planes behind the one before, so that a plane is
stepped several times while it is in the cache.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from mwbench.models.emissivity.fdtd.averaging import COATING, METAL, MIXED

Singles = NDArray[np.float32]
Places = NDArray[np.uint32]
Function = TypeVar("Function", bound=Callable[..., Any])

LAG = 3
WIDTH = 8  # A component has this many neighbours; at a Bloch wall it takes several rows.

# Added to every curl: without it the front of the wave is denormal numbers, which are very slow.
_DITHER = np.float32(1e-25)
_ZERO, _ONE = np.float32(0), np.float32(1)


class Listed(NamedTuple):
    """Records for plane k are `records[starts[k]:starts[k + 1]]`."""

    starts: Places
    records: NDArray[Any]


class Mixture(NamedTuple):
    """The MIXED components, each of which is a sum of K0 D + K1 U over its neighbours: see `averaging`."""

    starts: Places
    places: Places
    flux: Singles  # [component, (D, U)]
    keep: np.float32
    gain: np.float32
    diagonal: Singles  # [component, (K0, K1)]


class Couplings(NamedTuple):
    """K off its diagonal, in rows of one width: rows of varying length would cost a wrong branch each."""

    starts: Places
    places: Places
    columns: Places  # [row * WIDTH + entry]
    weights: Singles  # [row * WIDTH + entry, (K0, K1)]


class Half(NamedTuple):
    """One of the two fields."""

    values: Singles
    kinds: NDArray[np.uint8]
    keep: np.float32  # in the coating: value <- keep value + gain curl
    gain: np.float32
    factors: Singles  # [axis]: of the differences in the curl, with dt and their sign
    ahead: NDArray[np.int64]  # [axis]: offsets of the two samples of each difference
    behind: NDArray[np.int64]
    mixture: Mixture
    couplings: Couplings
    stretches: Listed
    drives: Listed


class Port(NamedTuple):
    """Modes of the tangential E on one plane, each ended in its own admittance: see `floquet`."""

    plane: int
    shapes: Singles  # [mode, Ex and Ey of the plane]
    areas: Singles
    scratch: Singles
    records: NDArray[Any]


def _compiled(function: Function) -> Function:
    # The kernels allocate nothing, and counting references would make the threads fight over the counters.
    options = {"cache": True, "nogil": True, "fastmath": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


@_compiled
def _curl(half: Half, other: Singles, plane: int, area: int) -> None:
    values, kinds, keep_in_coating, gain_in_coating = half.values, half.kinds, half.keep, half.gain
    for component in range(3):
        first, second = (component + 1) % 3, (component + 2) % 3
        # Unsigned offsets spare the test for negative indices, which would stop the loop vectorising.
        own = np.uint64((3 * plane + component) * area)
        a = np.uint64((3 * plane + second) * area + half.ahead[first])
        b = np.uint64((3 * plane + second) * area + half.behind[first])
        c = np.uint64((3 * plane + first) * area + half.ahead[second])
        d = np.uint64((3 * plane + first) * area + half.behind[second])
        along, against = half.factors[first], half.factors[second]
        for index in range(area):
            n = np.uint64(index)
            curl = along * (other[a + n] - other[b + n]) - against * (other[c + n] - other[d + n]) + _DITHER
            kind = kinds[own + n]
            keep = keep_in_coating if kind == COATING else _ZERO if kind == MIXED else _ONE
            gain = gain_in_coating if kind == COATING else _ZERO if kind == METAL else _ONE
            values[own + n] = keep * values[own + n] + gain * curl


@_compiled
def _begin_plane(half: Half, other: Singles, plane: int, area: int, drive: complex) -> None:
    """Update a plane, but for the couplings, which need the flux of the plane above."""
    _curl(half, other, plane, area)
    values, stretches, drives, mixture = half.values, half.stretches, half.drives, half.mixture
    for n in range(stretches.starts[plane], stretches.starts[plane + 1]):
        stretch = stretches.records[np.uint64(n)]
        difference = other[stretch.ahead] - other[stretch.behind] + _DITHER
        stretch.memory = stretch.keep * stretch.memory + stretch.gain * difference
        values[stretch.place] += stretch.memory
    for n in range(drives.starts[plane], drives.starts[plane + 1]):
        source = drives.records[np.uint64(n)]
        values[source.place] += (source.amplitude * drive).real
    starts, places, flux, keep, gain, diagonal = mixture
    for index in range(starts[plane], starts[plane + 1]):
        row = np.uint64(index)
        change = values[places[row]]  # `_curl` leaves the change of a MIXED component's flux in its place.
        flux[row, 0] = static = flux[row, 0] + change
        flux[row, 1] = relaxing = keep * flux[row, 1] + gain * change
        values[places[row]] = diagonal[row, 0] * static + diagonal[row, 1] * relaxing


@_compiled
def _finish_plane(half: Half, plane: int) -> None:
    values, flux = half.values, half.mixture.flux
    starts, places, columns, weights = half.couplings
    for index in range(starts[plane], starts[plane + 1]):
        static = relaxing = _ZERO
        for offset in range(WIDTH):
            entry = np.uint64(index * WIDTH + offset)
            static += weights[entry, 0] * flux[columns[entry], 0]
            relaxing += weights[entry, 1] * flux[columns[entry], 1]
        values[places[np.uint64(index)]] += static + relaxing


@_compiled
def _mirror(values: Singles, images: Listed, plane: int) -> None:
    for n in range(images.starts[plane], images.starts[plane + 1]):
        image = images.records[np.uint64(n)]
        values[image.place] = image.own_weight * values[image.own] + image.other_weight * values[image.other]


@_compiled
def _terminate(values: Singles, port: Port, area: int, drive: complex, voltages: Singles) -> None:
    shapes, areas, weighted = port.shapes, port.areas, port.scratch
    start = np.uint64(3 * port.plane * area)
    for n in range(2 * area):
        weighted[n] = areas[n] * values[start + np.uint64(n)]
    for index in range(len(port.records)):
        unloaded = _ZERO
        for n in range(2 * area):
            unloaded += shapes[index, n] * weighted[n]
        mode = port.records[index]
        mode.current += mode.inductive * mode.voltage
        forced = mode.source * drive.real - mode.current
        mode.voltage = mode.gain * (unloaded + mode.keep * mode.voltage + forced)
        voltages[index] = mode.voltage
        change = np.float32(mode.voltage - unloaded)
        for n in range(2 * area):
            values[start + np.uint64(n)] += change * shapes[index, n]


@_compiled
def sweep(
    electric: Half,
    magnetic: Half,
    images: Listed,
    port: Port,
    area: int,
    drive: NDArray[np.complex128],
    voltages: Singles,
    first_front: int,
    last_front: int,
) -> None:
    """Move the front of `len(drive)` time steps up the grid. The first and last planes are padding.

    `drive` is [step, (at its start, at its middle)]. The port's `voltages` [step, mode] are filled in.
    """
    top = len(images.starts) - 3
    for front in range(first_front, last_front):
        for step in range(len(drive)):
            plane = front - LAG * step
            if 1 <= plane <= top:
                _begin_plane(magnetic, electric.values, plane, area, drive[step, 0])
            if 1 <= plane - 1 <= top:
                _finish_plane(magnetic, plane - 1)
                _mirror(magnetic.values, images, plane - 1)
                _begin_plane(electric, magnetic.values, plane - 1, area, drive[step, 1])
                if plane - 1 == port.plane:
                    _terminate(electric.values, port, area, drive[step, 1], voltages[step])
            if 1 <= plane - 2 <= top:
                _finish_plane(electric, plane - 2)
