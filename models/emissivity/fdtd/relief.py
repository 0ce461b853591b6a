"""The metal and the coating as height maps over a quarter cell, and how much of a grid element they cover.

    h(x, y) = max(floor, tip - r / slope),    r = sqrt(x^2 + y^2) for a cone, max(x, y) for a pyramid

with slope = tan(half the apex angle), x and y from the axis, and z from the metal's lowest point.
A coating of thickness t raises the floor by t and the tip by t / sin(half the apex angle).
"""

import math
from dataclasses import dataclass

import numpy as np

from mwbench.core.arrays import FloatArray
from mwbench.models.emissivity.target import Target

Span = tuple[FloatArray, FloatArray]
"""Where elements start and stop along one axis. Elements with no extent along it start where they stop."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_ON_SURFACE = 1e-12  # m: an element that lies in the surface is covered


@dataclass(frozen=True)
class Relief:
    square: bool
    tip: float
    floor: float
    slope: float

    def radius(self, x: FloatArray, y: FloatArray) -> FloatArray:
        return np.maximum(x, y) if self.square else np.hypot(x, y)

    def height(self, x: FloatArray, y: FloatArray) -> FloatArray:
        return np.maximum(self.floor, self.tip - self.radius(x, y) / self.slope)

    def normal(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """Unit normals [3, ...] above points off the axis."""
        outward = np.array([x >= y, y >= x] if self.square else [x, y], dtype=float)
        outward *= (self.height(x, y) > self.floor) / np.hypot(*outward)
        normal = np.array([*outward, np.full(x.shape, self.slope)])
        return np.asarray(normal / np.linalg.norm(normal, axis=0))

    def cover(self, x: Span, y: Span, z: Span) -> FloatArray:
        """The share [z, y, x] of each edge, face or box that lies under the surface."""
        lowest = self.height(x[1][None, :], y[1][:, None])
        highest = self.height(x[0][None, :], y[0][:, None])
        whole = z[1][:, None, None] <= lowest + _ON_SURFACE
        k, j, i = np.nonzero(~whole & (z[0][:, None, None] < highest))
        x_cut, y_cut = (x[0][i], x[1][i]), (y[0][j], y[1][j])
        bottom, top = z[0][k], z[1][k]
        share = whole.astype(float)
        if _is_flat(z):
            share[k, j, i] = self._section(x_cut, y_cut, bottom)
            return share
        # Below `start` the element is covered and above `stop` it is clear; between, sum its sections.
        start, stop = np.clip(lowest[j, i], bottom, top), np.clip(highest[j, i], bottom, top)
        partly = sum(
            weight / 2 * self._section(x_cut, y_cut, start + (stop - start) * (node + 1) / 2)
            for node, weight in zip(_NODES, _WEIGHTS, strict=True)
        )
        share[k, j, i] = (start - bottom + (stop - start) * partly) / (top - bottom)
        return share

    def _section(self, x: Span, y: Span, z: FloatArray) -> FloatArray:
        """The share of horizontal segments or rectangles inside the cone's section at heights z."""
        radius = np.maximum((self.tip - z) * self.slope, _ON_SURFACE)
        if self.square:
            return _below(x, radius) * _below(y, radius)
        if _is_flat(x) or _is_flat(y):
            along, across = (y, x) if _is_flat(x) else (x, y)
            return _below(along, np.sqrt(np.maximum(radius**2 - across[0] ** 2, 0)))
        area = sum((-1) ** (a + b) * _disc_in_corner(radius, x[a], y[b]) for a in (0, 1) for b in (0, 1))
        return np.asarray(np.clip(area / ((x[1] - x[0]) * (y[1] - y[0])), 0, 1))


def reliefs(target: Target) -> tuple[Relief, Relief]:
    """The metal's surface and the coating's."""
    thickness = target.thickness
    if target.shape == "plate":
        return Relief(True, 0.0, 0.0, 1.0), Relief(True, thickness, thickness, 1.0)
    assert target.period and target.height and target.apex_angle
    square, half_angle = target.shape == "pyramid", target.apex_angle / 2
    slope = math.tan(half_angle)
    corner = target.period / 2 * (1 if square else math.sqrt(2))
    tip = min(target.height, corner / slope)  # Metal below the deepest valley plays no part.
    coated_tip = tip + thickness / math.sin(half_angle)
    return Relief(square, tip, 0.0, slope), Relief(square, coated_tip, thickness, slope)


def _is_flat(span: Span) -> bool:
    return np.array_equal(*span)


def _below(span: Span, limit: FloatArray) -> FloatArray:
    if _is_flat(span):
        return (span[0] <= limit).astype(float)
    return np.clip((limit - span[0]) / (span[1] - span[0]), 0, 1)


def _disc_in_corner(radius: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
    """The area that a disc about the origin shares with the rectangle [0, x] x [0, y]."""

    def under_arc(end: FloatArray) -> FloatArray:
        return np.asarray(end * np.sqrt(radius**2 - end**2) + radius**2 * np.arcsin(end / radius)) / 2

    straight = np.minimum(x, np.sqrt(np.maximum(radius**2 - y**2, 0)).clip(max=radius))
    return np.asarray(straight * y + under_arc(np.minimum(x, radius)) - under_arc(straight))
