"""The twelve-term error model, in which every method states its result.

With port 1 driving a two-port S, whose port 2 sees the load match L:

    G      = S11 + S21 S12 L / (1 - S22 L)
    raw S11 = directivity + reflection_tracking G / (1 - source_match G)
    raw S21 = isolation + transmission_tracking S21 / ((1 - S22 L) (1 - source_match G))

and the same with the ports exchanged. Two error boxes and two switch terms are a special case.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mwbench.calibration.twoports import entries, flipped, matrix
from mwbench.core.arrays import ComplexArray, IntArray


class PathTerms(NamedTuple):
    """The six terms that apply while one port drives."""

    directivity: ComplexArray
    source_match: ComplexArray
    reflection_tracking: ComplexArray
    load_match: ComplexArray
    transmission_tracking: ComplexArray
    isolation: ComplexArray

    def waves(self, reflected: ComplexArray, passed: ComplexArray) -> tuple[ComplexArray, ...]:
        """From raw ratios: the waves into and out of the device at the driven port, then at the other."""
        out_near = (reflected - self.directivity) / self.reflection_tracking
        out_far = (passed - self.isolation) / self.transmission_tracking
        return 1 + self.source_match * out_near, out_near, self.load_match * out_far, out_far

    def raw(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The raw reflection and transmission of a device whose port 1 is driven."""
        s11, s12, s21, s22 = entries(s)
        far = s21 / (1 - s22 * self.load_match)
        seen = s11 + s12 * far * self.load_match
        incident = 1 / (1 - self.source_match * seen)
        return (
            self.directivity + self.reflection_tracking * seen * incident,
            self.isolation + self.transmission_tracking * far * incident,
        )

    def extended(self, near: ComplexArray, far: ComplexArray) -> "PathTerms":
        n11, n12, n21, n22 = entries(near)
        f11, f12, f21, f22 = entries(far)
        source, load = 1 / (1 - self.source_match * n11), 1 / (1 - self.load_match * f11)
        return PathTerms(
            self.directivity + self.reflection_tracking * n11 * source,
            n22 + n21 * n12 * self.source_match * source,
            self.reflection_tracking * n21 * n12 * source**2,
            f22 + f21 * f12 * self.load_match * load,
            self.transmission_tracking * n21 * source * f12 * load,
            self.isolation,
        )


class Boxes(NamedTuple):
    """Two error boxes. Each term has one row per port; `tracking` is e10 e32, from port 1 to port 2."""

    directivity: ComplexArray
    source_match: ComplexArray
    reflection_tracking: ComplexArray
    tracking: ComplexArray

    @classmethod
    def from_skrf(cls, coefs: Mapping[str, ComplexArray]) -> Self:
        directivity, match, tracking = (
            np.array([coefs[f"forward {name}"], coefs[f"reverse {name}"]]) for name in _SKRF_NAMES[:3]
        )
        return cls(directivity, match, tracking, coefs["k"] * tracking[1])

    def to_skrf(self) -> dict[str, ComplexArray]:
        coefs = {"k": self.tracking / self.reflection_tracking[1]}
        for name, term in zip(_SKRF_NAMES[:3], self[:3], strict=True):
            coefs[f"forward {name}"], coefs[f"reverse {name}"] = term
        return coefs


_SKRF_NAMES = tuple(name.replace("_", " ") for name in PathTerms._fields)


@dataclass(frozen=True)
class ErrorTerms:
    forward: PathTerms
    reverse: PathTerms

    @classmethod
    def from_array(cls, values: ComplexArray) -> Self:
        return cls(PathTerms(*values[0]), PathTerms(*values[1]))

    @classmethod
    def ideal(cls, points: int) -> Self:
        path = np.array([0, 0, 1, 0, 1, 0], dtype=complex)
        return cls.from_array(np.tile(path[:, None], (2, 1, points)))

    @classmethod
    def from_skrf(cls, coefs: Mapping[str, ComplexArray]) -> Self:
        paths = [[coefs[f"{way} {name}"] for name in _SKRF_NAMES] for way in ("forward", "reverse")]
        return cls.from_array(np.array(paths))

    @classmethod
    def from_boxes(cls, boxes: Boxes, switch: ComplexArray) -> Self:
        """`switch` has a row for the forward term and one for the reverse."""
        directivity, match, tracking, forward = boxes
        echo = 1 / (1 - directivity[::-1] * switch)
        load = match[::-1] + tracking[::-1] * switch * echo
        through = np.array([forward, tracking[0] * tracking[1] / forward]) * echo
        return cls.from_array(np.stack([directivity, match, tracking, load, through, 0 * load], axis=1))

    def to_array(self) -> ComplexArray:
        """Shape (2, 6, points)."""
        return np.array([self.forward, self.reverse])

    def at(self, points: IntArray) -> "ErrorTerms":
        return self.from_array(self.to_array()[..., points])

    def path(self, port: int) -> PathTerms:
        return self.forward if port == 1 else self.reverse

    def correct(self, raw: ComplexArray, port: int = 1) -> ComplexArray:
        """The device behind a raw two-port, or behind a raw one-port on `port`."""
        if raw.shape[-1] == 1:
            incident, reflected, *_ = self.path(port).waves(raw[:, 0, 0], raw[:, 0, 0])
            return (reflected / incident)[:, None, None]
        m11, m12, m21, m22 = entries(raw)
        a11, b11, a21, b21 = self.forward.waves(m11, m21)
        a22, b22, a12, b12 = self.reverse.waves(m22, m12)
        scale = 1 / (a11 * a22 - a12 * a21)  # S = b a^-1, with a column of waves for each drive
        return matrix(
            (b11 * a22 - b12 * a21) * scale,
            (b12 * a11 - b11 * a12) * scale,
            (b21 * a22 - b22 * a21) * scale,
            (b22 * a11 - b21 * a12) * scale,
        )

    def correct_forward(self, raw: ComplexArray) -> ComplexArray:
        """S11 and S21 from a forward sweep alone, taking S12 and S22 to be zero (enhanced response)."""
        incident, reflected, _, passed = self.forward.waves(raw[:, 0, 0], raw[:, 1, 0])
        return matrix(reflected / incident, 0, passed / incident, 0)

    def embed(self, s: ComplexArray) -> ComplexArray:
        """What the analyzer reads for a two-port."""
        (m11, m21), (m22, m12) = self.forward.raw(s), self.reverse.raw(flipped(s))
        return matrix(m11, m12, m21, m22)

    def extended(self, first: ComplexArray, second: ComplexArray) -> "ErrorTerms":
        """Terms that also remove a two-port from each port. Port 2 of each faces the device."""
        return ErrorTerms(self.forward.extended(first, second), self.reverse.extended(second, first))
