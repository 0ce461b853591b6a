"""Builds the kernels' arrays and steps them on several threads.

Each thread takes a block of time steps up the grid, following the thread that has the block before it.
Threads sleep while they wait, and the result is the same to the last bit however many there are.
"""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from mwbench.core.arrays import ComplexArray, FloatArray, IntArray
from mwbench.models.emissivity.fdtd import kernels
from mwbench.models.emissivity.fdtd.averaging import AIR, METAL, Averaged
from mwbench.models.emissivity.fdtd.conformal import Cell
from mwbench.models.emissivity.fdtd.domain import LANES, Domain
from mwbench.models.emissivity.fdtd.grid import Field
from mwbench.models.emissivity.fdtd.steady import RAMP_PERIODS
from mwbench.models.emissivity.fdtd.tiling import Tiling, fill
from mwbench.models.emissivity.fdtd.vectors import WIDTH

STRETCH = np.dtype(
    [("place", "u4"), ("ahead", "u4"), ("behind", "u4"), ("keep", "f4"), ("gain", "f4"), ("memory", "f4")]
)
DRIVE = np.dtype([("place", "u4"), ("amplitude", "c8")])
MODE = np.dtype([(name, "f8") for name in ("keep", "gain", "inductive", "source", "voltage", "current")])

_CACHE_BYTES = 8_000_000  # that the planes in flight should fit: a core's share of the last cache
_BYTES_PER_ENTRY = 40
_DEPTHS = (2, 24)  # fewest and most time steps in a block
_SMALLEST_TASK = 100_000  # cell updates that are worth waking a thread for


def _no_port() -> kernels.Port:
    nothing = np.zeros(0, dtype=np.float32)
    return kernels.Port(-1, nothing.reshape(0, 0), nothing, nothing, np.zeros(0, MODE))


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Records for the kernels, in any order; the pairs are for (E, H)."""

    port: kernels.Port = field(default_factory=_no_port)
    stretches: tuple[NDArray[Any], ...] = (np.zeros(0, STRETCH),) * 2
    drives: tuple[NDArray[Any], ...] = (np.zeros(0, DRIVE),) * 2


class Engine:
    """The fields of a domain, driven by exp(j w t) that is switched on smoothly."""

    def __init__(
        self, cell: Cell, domain: Domain, tiling: Tiling, boundaries: Boundaries, threads: int | None = None
    ) -> None:
        self.clock = cell.clock
        self.step = 0
        self._domain = domain
        self._halves = [_make_half(cell, domain, tiling, boundaries, averaged) for averaged in cell.fields]
        self._images = domain.images()
        self._port = boundaries.port
        self._threads = threads or numba.config.NUMBA_NUM_THREADS
        in_cache = _CACHE_BYTES // (kernels.LAG * _BYTES_PER_ENTRY * domain.area)
        # Each thread starts two stages after the one before; all should be at work a third of the way up.
        in_step = domain.shape[0] // (3 * 2 * kernels.LAG * self._threads) if self._threads > 1 else in_cache
        self._depth = int(np.clip(min(in_cache, in_step), *_DEPTHS))

    def values(self, which: Field) -> kernels.Singles:
        """E at `step`, or H half a step earlier."""
        return self._halves[which].values

    def advance(self, steps: int) -> kernels.Singles:
        """Take time steps. Returns the port's voltages [step, mode] after each."""
        drive = self._drive(self.step + np.arange(steps)[:, None] + np.array([0.0, 0.5]))
        voltages = np.zeros((steps, len(self._port.records)), dtype=np.float32)
        # Equal blocks, and as many for each thread.
        depth = math.ceil(steps / (self._threads * math.ceil(steps / (self._threads * self._depth))))
        blocks = [slice(start, start + depth) for start in range(0, steps, depth)]
        fronts = self._domain.shape[0] + kernels.LAG * depth
        # At least the block's own depth, so that a thread need only stay two stages behind the one before.
        stage = max(kernels.LAG * depth, _SMALLEST_TASK // (depth * self._domain.area))
        threads = min(self._threads, len(blocks), fronts // (2 * stage))
        if threads > 1:
            self._pipeline([(drive[block], voltages[block]) for block in blocks], fronts, stage, threads)
        else:
            for block in blocks:
                self._sweep(drive[block], voltages[block], 0, fronts)
        self.step += steps
        return voltages

    def _drive(self, steps: FloatArray) -> ComplexArray:
        rise = np.minimum(steps / (RAMP_PERIODS * self.clock.period), 1)
        envelope = rise - np.sin(2 * math.pi * rise) / (2 * math.pi)
        return np.asarray(envelope * np.exp(1j * self.clock.phase * steps))

    def _sweep(self, drive: ComplexArray, voltages: kernels.Singles, first: int, last: int) -> None:
        electric, magnetic = self._halves
        area = self._domain.area
        kernels.sweep(electric, magnetic, self._images, self._port, area, drive, voltages, first, last)

    def _pipeline(
        self, blocks: list[tuple[ComplexArray, kernels.Singles]], fronts: int, stage: int, threads: int
    ) -> None:
        stages = range(0, fronts, stage)
        cleared = [threading.Semaphore(len(stages)), *(threading.Semaphore(0) for _ in blocks)]

        def run_block(index: int) -> None:
            try:
                for first in stages:
                    cleared[index].acquire()
                    self._sweep(*blocks[index], first, first + stage)
                    if first:
                        cleared[index + 1].release()
            finally:
                cleared[index + 1].release(len(stages))

        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(run_block, range(len(blocks))))


def neighbours(domain: Domain, which: Field) -> tuple[IntArray, IntArray]:
    """Offsets [axis] of the other field's samples ahead of and behind a component."""
    none = np.zeros(3, dtype=np.int64)
    return (none, -domain.strides) if which is Field.E else (domain.strides, none)


def curl_factors(cell: Cell, which: Field) -> FloatArray:
    """What a difference along each axis adds to a flux in one step."""
    return cell.clock.dt * cell.grid.differences * (1 if which is Field.E else -1)


def _make_half(
    cell: Cell, domain: Domain, tiling: Tiling, boundaries: Boundaries, averaged: Averaged
) -> kernels.Half:
    which, value = averaged.field, averaged.value
    kinds, places, tensor = fill(domain, tiling, averaged)
    diagonal = tensor.diagonal()
    mixed_keep, mixed_gain = map(np.float32, cell.clock.relaxation(averaged.tau))
    mixture = kernels.Mixture(
        _plane_starts(domain, places),
        places.astype(np.uint32),
        np.zeros(2 * places.size, dtype=np.float32),
        mixed_keep,
        mixed_gain,
        _pairs(diagonal),
    )
    tensor = tensor - sparse.diags_array(diagonal)
    keep, gain = cell.clock.relaxation(-value.imag / value.real)
    return kernels.Half(
        _aligned_zeros(domain.size),
        kinds,
        _vectors(domain, kinds),
        np.float32(keep),
        np.float32(gain / value.real),
        curl_factors(cell, which).astype(np.float32),
        *neighbours(domain, which),
        mixture,
        _couplings(domain, places, tensor),
        _listed(domain, boundaries.stretches[which]),
        _listed(domain, boundaries.drives[which]),
    )


def _vectors(domain: Domain, kinds: NDArray[np.uint8]) -> kernels.Listed:
    lanes = kinds.reshape(-1, LANES)
    live = np.flatnonzero((lanes != METAL).any(axis=1))
    groups = 2 * (live * LANES // domain.area) + (lanes != AIR).any(axis=1)[live]
    order = np.argsort(groups, kind="stable")
    starts = np.searchsorted(groups[order], np.arange(6 * domain.shape[0] + 1))
    return kernels.Listed(starts.astype(np.uint32), (live[order] * LANES).astype(np.uint32))


def _couplings(domain: Domain, places: IntArray, tensor: sparse.csr_array) -> kernels.Couplings:
    """Each row of the tensor, padded with zeros to a whole number of the kernel's rows."""
    lengths = np.diff(tensor.indptr)
    counts = -(-lengths // WIDTH)
    owners = np.repeat(np.arange(places.size, dtype=np.uint32), counts)
    shifts = (np.cumsum(counts) - counts) * WIDTH - tensor.indptr[:-1]
    slots = np.repeat(shifts, lengths)
    slots += np.arange(slots.size)
    columns = np.repeat(owners, WIDTH)
    weights = np.zeros(columns.size, dtype=np.complex64)
    columns[slots], weights[slots] = tensor.indices, tensor.data
    targets = places[owners]
    return kernels.Couplings(
        _plane_starts(domain, targets), targets.astype(np.uint32), columns, _pairs(weights)
    )


def _aligned_zeros(size: int) -> kernels.Singles:
    """Starting on a vector's boundary, so that most loads stay within one cache line."""
    spare = np.zeros(size + LANES, dtype=np.float32)
    start = -(spare.ctypes.data // spare.itemsize) % LANES
    return spare[start : start + size]


def _pairs(tensor: NDArray[Any]) -> kernels.Singles:
    return tensor.astype(np.complex64, copy=False).view(np.float32)


def _listed(domain: Domain, records: NDArray[Any]) -> kernels.Listed:
    ordered = records[np.argsort(records["place"], kind="stable")]
    return kernels.Listed(_plane_starts(domain, ordered["place"]), ordered)


def _plane_starts(domain: Domain, places: NDArray[Any]) -> kernels.Places:
    return np.searchsorted(places, np.arange(domain.shape[0] + 1) * 3 * domain.area).astype(np.uint32)
