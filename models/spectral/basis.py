"""The expansion functions along one axis, and their integrals against exp(-j k |x - x'|).

On grid lines x_0 < ... < x_n there are three families, each with one function per line x_i, i >= 1:

    sinusoid   1 at x_i, falling as sin(k_e (distance to the next line)) to 0 at both neighbours
    slope      its derivative, which carries the charge
    pulse      1 on the cell from x_(i-1) to x_i

A current along x is sinusoid(x) pulse(y), and one along y is pulse(x) sinusoid(y).

On the feed's axis each family begins with two more functions, the incident and the reflected wave:
exp(-+j beta (x - x_0)) from minus infinity to x_0, where the sinusoid goes on as half a subdomain
function. Their integrals are the analytic continuations that belong to the path in `contour`.

Inside a cell every function is a sum of exp(p s), with s from 0 to 1 and p in (j k_e d, -j k_e d, 0),
so all integrals have closed forms.
"""

import copy
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from mwbench.core.arrays import ComplexArray, FloatArray
from mwbench.models.spectral.contour import Contour

Family = Literal["sinusoid", "slope", "pulse"]
Pair = tuple[ComplexArray, ComplexArray]  # sinusoids and pulses, each indexed [function, point]

WAVES = 2  # incident, reflected
_MIRRORED = [1, 0, 2]  # the place of -p


@dataclass(frozen=True, eq=False)
class Reactions:
    """Double integrals of two families, indexed [function, function, node of the contour]."""

    sinusoids: ComplexArray
    slopes: ComplexArray
    pulses: ComplexArray
    slope_pulse: ComplexArray


class Axis:
    """`wavenumbers` holds k_e of each cell; `beta` adds the two semi-infinite waves."""

    def __init__(self, lines: FloatArray, wavenumbers: ComplexArray, beta: complex | None = None) -> None:
        self.lines, self.sizes = lines, np.diff(lines)
        self.waves = np.array([] if beta is None else [-1j * beta, 1j * beta], dtype=complex)
        phase = wavenumbers * self.sizes
        self.exponents = 1j * phase[:, None] * np.array([1, -1, 0])
        rising = np.array([1, -1, 0]) / (2j * np.sin(phase))[:, None]
        falling = -rising * np.exp(-self.exponents)
        sinusoid = np.stack([rising, falling], axis=1)
        pulse = np.zeros_like(sinusoid)
        pulse[:, 0, 2] = 1
        # Indexed [cell, half, p]: half 0 belongs to the line that ends the cell, half 1 to the one before.
        self.halves: dict[Family, ComplexArray] = {
            "sinusoid": sinusoid,
            "slope": sinusoid * (self.exponents / self.sizes[:, None])[:, None],
            "pulse": pulse,
        }
        ones = np.ones_like(self.waves)
        self.wave_amplitudes: dict[Family, ComplexArray] = {
            "sinusoid": ones,
            "slope": self.waves,
            "pulse": ones,
        }

    def __len__(self) -> int:
        return len(self.waves) + len(self.sizes)

    def reactions(self, contour: Contour) -> Reactions:
        integrals = _Integrals(self, contour.unfolded)
        pairs: list[tuple[Family, Family]] = [
            ("sinusoid", "sinusoid"),
            ("slope", "slope"),
            ("pulse", "pulse"),
            ("slope", "pulse"),
        ]
        return Reactions(*(contour.fold(integrals.between(*pair)) for pair in pairs))

    def on_grid(self) -> Self:
        """The same functions without their semi-infinite parts."""
        cut = copy.copy(self)
        cut.wave_amplitudes = {family: 0 * values for family, values in self.wave_amplitudes.items()}
        return cut

    def transforms(self, k: FloatArray, start: float | None = None) -> Pair:
        """The integrals of each function times exp(+j k x); the waves may begin at x = `start`."""
        rates = self.waves[:, None] + 1j * k
        if start is None:
            waves = 1 / rates
        else:
            length = self.lines[0] - start
            waves = length * _mean_exponential(-rates * length)
        origin = np.exp(1j * k * self.lines[0])
        return self._gathered(self._cell_transforms(k) * origin, waves * origin)

    def wave_overlaps(self, beta: complex) -> ComplexArray:
        """The integrals of sinusoids and of pulses times exp(-j beta (x - x_0)), from x_0 onwards."""
        nothing = np.zeros((len(self.waves), 1), dtype=complex)
        return np.array(self._gathered(self._cell_transforms(np.array([-beta])), nothing))[:, :, 0]

    def values(self, x: FloatArray) -> Pair:
        s = (x - self.lines[:-1, None]) / self.sizes[:, None]
        inside = (x >= self.lines[:-1, None]) & (x < self.lines[1:, None])
        cells = np.exp(self.exponents[:, :, None] * (s * inside)[:, None]) * inside[:, None]
        before = np.minimum(x - self.lines[0], 0)
        return self._gathered(cells, np.exp(self.waves[:, None] * before) * (before < 0))

    def _cell_transforms(self, k: FloatArray | ComplexArray) -> ComplexArray:
        means = _mean_exponential(self.exponents[:, :, None] + 1j * k * self.sizes[:, None, None])
        starts = np.exp(1j * k * (self.lines[:-1, None] - self.lines[0]))
        return np.asarray(means * (self.sizes[:, None] * starts)[:, None])

    def _gathered(self, cells: ComplexArray, waves: ComplexArray) -> Pair:
        """Add up, for each function, what its exponentials [cell, p, point] and its wave contribute."""
        ending, starting = np.moveaxis(self.halves["sinusoid"] @ cells, 1, 0)
        ending[:-1] += starting[1:]
        return np.concatenate([waves + starting[0], ending]), np.concatenate([waves, cells[:, 2]])


class _Integrals:
    """Between two cells the kernel factors: a wave leaves one, travels, and is received by the other."""

    def __init__(self, axis: Axis, k: ComplexArray) -> None:
        self.axis = axis
        p, size = axis.exponents[:, :, None], axis.sizes[:, None, None]
        z = 1j * k * size
        means = _mean_exponential(p - z)
        self.received = {family: halves @ (size * means) for family, halves in axis.halves.items()}
        leaving = size * np.exp(p) * means[:, _MIRRORED]
        self.wave_leaving = 1 / (axis.waves[:, None] + 1j * k)
        self.arriving = {family: self._travel(family, leaving, np.exp(-z[:, 0])) for family in axis.halves}
        q = axis.exponents[:, None, :, None]
        ordered = (_mean_exponential(p[:, :, None] + q) - means[:, :, None]) / (q + z[:, None])
        self.same_cell = (size[:, None] ** 2 * (ordered + ordered.swapaxes(1, 2))).reshape(len(p), 9, -1)

    def between(self, first: Family, second: Family) -> ComplexArray:
        forward = self._apart(second, first)
        total = forward + (forward if first == second else self._apart(first, second)).swapaxes(0, 1)
        self._add_shared_cells(total, first, second)
        if len(self.axis.waves):
            shared = np.empty((WAVES, WAVES, total.shape[2]), dtype=complex)
            shared[0, 0], shared[1, 1] = self.wave_leaving / self.axis.waves[:, None]
            shared[0, 1] = shared[1, 0] = -(self.wave_leaving[1] ** 2)
            amplitudes = self.axis.wave_amplitudes
            total[:WAVES, :WAVES] += np.outer(amplitudes[first], amplitudes[second])[:, :, None] * shared
        return total

    def _travel(self, family: Family, leaving: ComplexArray, crossing: ComplexArray) -> ComplexArray:
        """What arrives at the start of each cell from the parts before it, indexed [cell, function, k]."""
        axis, waves = self.axis, len(self.axis.waves)
        sent = axis.halves[family] @ leaving
        arriving = np.zeros((len(crossing), len(axis), crossing.shape[1]), dtype=complex)
        arriving[0, :waves] = axis.wave_amplitudes[family][:, None] * self.wave_leaving
        for cell in range(len(crossing) - 1):
            own = waves + cell
            np.multiply(arriving[cell, :own], crossing[cell], out=arriving[cell + 1, :own])
            arriving[cell + 1, own] = sent[cell, 0]
            arriving[cell + 1, own - 1 if cell else slice(waves)] += sent[cell, 1]
        return arriving

    def _apart(self, source: Family, receiver: Family) -> ComplexArray:
        """The part of the integral in which the source's cell lies before the receiver's."""
        arriving, received, waves = self.arriving[source], self.received[receiver], len(self.axis.waves)
        total = np.empty((len(self.axis), *arriving.shape[1:]), dtype=complex)
        np.multiply(arriving, received[:, :1], out=total[waves:])
        total[:waves] = arriving[0] * received[0, 1]
        if receiver != "pulse":
            total[waves:-1] += arriving[1:] * received[1:, 1:]
        return total

    def _add_shared_cells(self, total: ComplexArray, first: Family, second: Family) -> None:
        halves, waves = self.axis.halves, len(self.axis.waves)
        products = np.einsum("cap,cbq->cabpq", halves[first], halves[second]).reshape(-1, 4, 9)
        both_end, end_start, start_end, both_start = np.moveaxis(products @ self.same_cell, 1, 0)
        own = np.arange(waves, len(self.axis))
        total[own, own] += both_end
        total[own[1:], own[:-1]] += end_start[1:]
        total[own[:-1], own[1:]] += start_end[1:]
        total[own[:-1], own[:-1]] += both_start[1:]
        total[waves, :waves] += end_start[0]
        total[:waves, waves] += start_end[0]
        total[:waves, :waves] += both_start[0]


def _mean_exponential(z: ComplexArray) -> ComplexArray:
    """The mean of exp(z s) over s from 0 to 1."""
    z = np.where(z == 0, 1e-30, z)
    return np.asarray(np.expm1(z) / z)
