"""The compiled time step: dB/dt = -curl E, dD/dt = curl H, in single precision.

Each field is one flat array, [z, component, part, y, x], and a plane of it is updated by plain vector
loops. All that is irregular (cut cells, mirrors, absorbing layers, sources) comes as lists sorted by plane.
Several time steps cross the grid together, each `LAG` planes behind the one before, so that a plane is
stepped several times while it is in the cache.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from mwbench.models.emissivity.fdtd.vectors import DITHER, coupled_sum, update_air, update_lanes

Singles = NDArray[np.float32]
Places = NDArray[np.uint32]
Function = TypeVar("Function", bound=Callable[..., Any])

LAG = 3


class Listed(NamedTuple):
    """Records for plane k are `records[starts[k]:starts[k + 1]]`."""

    starts: Places
    records: NDArray[Any]


class Mixture(NamedTuple):
    """The MIXED components, each of which is a sum of K0 D + K1 U over its neighbours: see `averaging`."""

    starts: Places
    places: Places
    flux: Singles  # D and U of each in turn
    keep: np.float32
    gain: np.float32
    diagonal: Singles  # K0 and K1 of each in turn


class Couplings(NamedTuple):
    """K off its diagonal, in rows of one width: rows of varying length would cost a wrong branch each."""

    starts: Places
    places: Places
    columns: Places
    weights: Singles  # K0 and K1 of each entry in turn


class Half(NamedTuple):
    """One of the two fields."""

    values: Singles
    kinds: NDArray[np.uint8]
    # Where each vector that is not all metal starts. `starts` is by plane, component, and (all air, other).
    vectors: Listed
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
    values, kinds, (starts, vectors) = half.values, half.kinds, half.vectors
    for component in range(3):
        first, second = (component + 1) % 3, (component + 2) % 3
        a = (second - component) * area + half.ahead[first]
        b = (second - component) * area + half.behind[first]
        c = (first - component) * area + half.ahead[second]
        d = (first - component) * area + half.behind[second]
        numbers = half.factors[first], half.factors[second], half.keep, half.gain
        group = 2 * (3 * plane + component)
        for index in range(starts[group], starts[group + 1]):
            n = np.int64(vectors[np.uint64(index)])
            update_air(values, kinds, other, (n, a + n, b + n, c + n, d + n), numbers)
        for index in range(starts[group + 1], starts[group + 2]):
            n = np.int64(vectors[np.uint64(index)])
            update_lanes(values, kinds, other, (n, a + n, b + n, c + n, d + n), numbers)


@_compiled
def _begin_plane(half: Half, other: Singles, plane: int, area: int, drive: complex) -> None:
    """Update a plane, but for the couplings, which need the flux of the plane above."""
    _curl(half, other, plane, area)
    values, stretches, drives, mixture = half.values, half.stretches, half.drives, half.mixture
    for n in range(stretches.starts[plane], stretches.starts[plane + 1]):
        stretch = stretches.records[np.uint64(n)]
        difference = other[stretch.ahead] - other[stretch.behind] + np.float32(DITHER)
        stretch.memory = stretch.keep * stretch.memory + stretch.gain * difference
        values[stretch.place] += stretch.memory
    for n in range(drives.starts[plane], drives.starts[plane + 1]):
        source = drives.records[np.uint64(n)]
        values[source.place] += (source.amplitude * drive).real
    starts, places, flux, keep, gain, diagonal = mixture
    for index in range(starts[plane], starts[plane + 1]):
        # Unsigned indices spare the test for negative ones.
        place, d, u = places[np.uint64(index)], np.uint64(2 * index), np.uint64(2 * index + 1)
        change = values[place]  # `_curl` leaves the change of a MIXED component's flux in its place.
        flux[d] = static = flux[d] + change
        flux[u] = relaxing = keep * flux[u] + gain * change
        values[place] = diagonal[d] * static + diagonal[u] * relaxing


@_compiled
def _finish_plane(half: Half, plane: int) -> None:
    values, flux = half.values, half.mixture.flux
    starts, places, columns, weights = half.couplings
    for row in range(starts[plane], starts[plane + 1]):
        values[places[np.uint64(row)]] += coupled_sum(weights, columns, flux, row)


@_compiled
def _mirror(values: Singles, images: NDArray[Any], plane: int, area: int) -> None:
    start = np.uint64(3 * plane * area)
    for n in range(len(images)):
        image = images[n]
        own, other = values[start + image.own], values[start + image.other]
        values[start + image.place] = image.own_weight * own + image.other_weight * other


@_compiled
def _close_lid(values: Singles, plane: int, area: int) -> None:
    """Make a plane a magnetic wall: Hx and Hy above it are the opposite of those below."""
    above, below = np.uint64(3 * plane * area), np.uint64(3 * (plane - 1) * area)
    for n in range(2 * area):
        values[above + np.uint64(n)] = -values[below + np.uint64(n)]


@_compiled
def _terminate(values: Singles, port: Port, area: int, drive: complex, voltages: Singles) -> None:
    shapes, areas, weighted = port.shapes, port.areas, port.scratch
    start = np.uint64(3 * port.plane * area)
    for n in range(2 * area):
        weighted[n] = areas[n] * values[start + np.uint64(n)]
    for index in range(len(port.records)):
        unloaded = np.float32(0)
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
    images: NDArray[Any],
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
    top = len(electric.mixture.starts) - 3
    for front in range(first_front, last_front):
        for step in range(len(drive)):
            plane = front - LAG * step
            if 1 <= plane <= top:
                _begin_plane(magnetic, electric.values, plane, area, drive[step, 0])
            if 1 <= plane - 1 <= top:
                _finish_plane(magnetic, plane - 1)
                _mirror(magnetic.values, images, plane - 1, area)
                if plane - 1 == port.plane:
                    _close_lid(magnetic.values, plane - 1, area)
                _begin_plane(electric, magnetic.values, plane - 1, area, drive[step, 1])
                if plane - 1 == port.plane:
                    _terminate(electric.values, port, area, drive[step, 1], voltages[step])
            if 1 <= plane - 2 <= top:
                _finish_plane(electric, plane - 2)
