"""First-order propagation of uncertainty through a calibration:  C = sum over variables of d d^T.

d is the change of (re, im) of each corrected S-parameter, or of eps_eff, for one standard uncertainty of
one independent real variable. With its branches held, a calibration is analytic in each raw S-parameter,
so one finite difference for each gives every d. Frequencies are treated one by one, and the result holds
while errors are small: not at flagged points.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.kit import Kit
from mwbench.calibration.propagation import eps_eff_of
from mwbench.calibration.readings import Readings
from mwbench.calibration.reference import moved
from mwbench.calibration.solution import Estimate, Solution
from mwbench.calibration.twoports import as_two_port
from mwbench.calibration.uncertainty_sources import (
    STEP,
    connection_changes,
    levels,
    raw_change,
    standard_changes,
)
from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from mwbench.core.memory import require_memory

if TYPE_CHECKING:
    import pandas as pd

_Entry = tuple[int, int]
_DEVICE = "device"
_BYTES_PER_POINT = 3000  # for each sweep of a standard


@dataclass(frozen=True)
class Uncertainty:
    """Standard uncertainties (coverage factor 1) of a corrected sweep, and of eps_eff for the TRL family.

    Each covariance is ordered re S11, im S11, re S12, im S12, re S21, ..., or re and im of eps_eff.
    """

    frequencies: FloatArray
    s: ComplexArray
    flagged: BoolArray
    covariances: Mapping[str, FloatArray]  # by source: (points, 2 ports^2, 2 ports^2)
    eps_eff: ComplexArray | None
    eps_eff_covariances: Mapping[str, FloatArray]  # by source: (points, 2, 2)
    warnings: tuple[str, ...]

    @property
    def covariance(self) -> FloatArray:
        return np.asarray(sum(self.covariances.values()))

    @property
    def standard(self) -> FloatArray:
        """sqrt(var re + var im) of each S-parameter: (points, ports, ports)."""
        return self._standard(self.covariance)

    @property
    def budget(self) -> dict[str, FloatArray]:
        """`standard` for each source alone. They add in quadrature."""
        return {source: self._standard(covariance) for source, covariance in self.covariances.items()}

    @property
    def magnitude(self) -> FloatArray:
        """The standard uncertainty of |S|."""
        return self._along(np.angle(self.s))

    @property
    def phase_deg(self) -> FloatArray:
        """The standard uncertainty of the phase, which nears 90 where |S| is lost in its uncertainty."""
        return np.degrees(np.arctan2(self._along(np.angle(self.s) + np.pi / 2), np.abs(self.s)))

    @property
    def eps_eff_covariance(self) -> FloatArray | None:
        return None if self.eps_eff is None else np.asarray(sum(self.eps_eff_covariances.values()))

    def table(self, *, covariance: bool = False) -> "pd.DataFrame":
        """Values, standard uncertainties (u_) and the budget; on request, the covariance's upper triangle."""
        import pandas as pd  # Correcting files should not wait for this import.

        columns: dict[str, FloatArray | BoolArray] = {
            "frequency_hz": self.frequencies,
            "flagged": self.flagged,
        }
        parts = {"": self.standard, "_magnitude": self.magnitude, "_phase_deg": self.phase_deg}
        parts |= {f"_from_{source}": values for source, values in self.budget.items()}
        names = {f"s{i + 1}{j + 1}": (slice(None), i, j) for i, j in np.ndindex(self.s.shape[1:])}
        for name, place in names.items():
            columns |= {f"{name}_re": self.s[place].real, f"{name}_im": self.s[place].imag}
            columns |= {f"u_{name}{suffix}": values[place] for suffix, values in parts.items()}
        if self.eps_eff is not None and (total := self.eps_eff_covariance) is not None:
            columns |= {"eps_eff": self.eps_eff.real, "u_eps_eff": np.sqrt(total[:, 0, 0])}
            for source, values in self.eps_eff_covariances.items():
                columns[f"u_eps_eff_from_{source}"] = np.sqrt(values[:, 0, 0])
            columns |= {"eps_eff_im": self.eps_eff.imag, "u_eps_eff_im": np.sqrt(total[:, 1, 1])}
        if covariance:
            heads, whole = [f"{name}_{part}" for name in names for part in ("re", "im")], self.covariance
            for i, j in zip(*np.triu_indices(len(heads)), strict=True):
                columns[f"cov_{heads[i]}_{heads[j]}"] = whole[:, i, j]
        return pd.DataFrame(columns)

    def _standard(self, covariance: FloatArray) -> FloatArray:
        return np.asarray(np.sqrt(np.einsum("fii->fi", covariance).reshape(*self.s.shape, 2).sum(axis=-1)))

    def _along(self, angle: FloatArray) -> FloatArray:
        count = self.s[0].size
        blocks = np.einsum("fiaib->fiab", self.covariance.reshape(-1, count, 2, count, 2))
        direction = np.stack([np.cos(angle), np.sin(angle)], axis=-1).reshape(-1, count, 2)
        variance = np.einsum("fia,fiab,fib->fi", direction, blocks, direction)
        return np.asarray(np.sqrt(variance.clip(min=0)).reshape(self.s.shape))


class Propagator:
    """Holds what does not depend on the device: the calibration's response to each raw S-parameter."""

    @np.errstate(all="ignore")
    def __init__(self, kit: Kit, readings: Readings, solution: Solution, terms: ErrorTerms) -> None:
        self._kit, self._readings, self._solution, self._terms = kit, readings, solution, terms
        points = len(readings.frequencies)
        size = _BYTES_PER_POINT * points * len(readings.raw)
        require_memory(size, f"the uncertainty at {points:,} points", "calibrate at fewer points")
        self._levels, self._notes = levels(kit, readings, solution)
        self._steps: dict[str, dict[_Entry, tuple[Estimate, float]]] = defaultdict(dict)
        self._changes: list[tuple[str, str, ComplexArray]] = []
        self._origin = Estimate(terms)
        if solution.resolve is None:
            self._notes.append(
                "Only the device's own sweep is counted, not the error of splitting the 2x-thru."
            )
            return
        self._origin = self._moved(solution.resolve(readings))
        self._changes = list(standard_changes(kit, readings, solution))
        for name, entry in self._entries():
            raw = readings.raw[name].copy()
            step = STEP * (float(np.abs(raw).mean()) or 1.0)
            raw[:, *entry] += step
            self._steps[name][entry] = self._moved(solution.resolve(readings.with_raw(name, raw))), step

    @np.errstate(all="ignore")
    def propagate(self, raw: ComplexArray, points: IntArray, port: int, forward_only: bool) -> Uncertainty:
        frequencies, gamma = self._readings.frequencies[points], self._solution.estimate.gamma
        whole = np.array_equal(points, np.arange(len(self._readings.frequencies)))

        def outputs(estimate: Estimate, raw: ComplexArray) -> ComplexArray:
            """The S-parameters in a row, then eps_eff."""
            terms = estimate.terms if whole else estimate.terms.at(points)
            s = terms.correct_forward(raw) if forward_only else terms.correct(raw, port)
            line = (
                0 * frequencies if estimate.gamma is None else eps_eff_of(estimate.gamma[points], frequencies)
            )
            return np.column_stack([s.reshape(len(points), -1), line])

        origin = outputs(self._origin, raw)
        slopes = {
            name: {entry: (outputs(changed, raw) - origin) / step for entry, (changed, step) in steps.items()}
            for name, steps in self._steps.items()
        }
        slopes[_DEVICE] = {}
        for i, j in np.ndindex(raw.shape[1:]):
            changed = raw.copy()
            changed[:, i, j] += STEP
            slopes[_DEVICE][i, j] = (outputs(self._origin, changed) - origin) / STEP
        s = outputs(Estimate(self._terms), raw)[:, :-1].reshape(raw.shape)
        covariances = self._covariances(slopes, s, points, port)
        return Uncertainty(
            frequencies,
            s,
            self._solution.flagged[points],
            {source: values[:, :-2, :-2] for source, values in covariances.items()},
            None if gamma is None else eps_eff_of(gamma[points], frequencies),
            {} if gamma is None else {source: values[:, -2:, -2:] for source, values in covariances.items()},
            tuple(self._notes),
        )

    def _covariances(
        self,
        slopes: Mapping[str, Mapping[_Entry, ComplexArray]],
        s: ComplexArray,
        points: IntArray,
        port: int,
    ) -> dict[str, FloatArray]:
        terms, device = self._terms.at(points), as_two_port(s)
        changes = [(source, name, change[points]) for source, name, change in self._changes]
        changes += [
            ("repeatability", _DEVICE, raw_change(terms, device, change, s.shape[-1], port))
            for change in connection_changes(device)
        ]
        effects: dict[str, list[ComplexArray]] = defaultdict(list)
        effects["noise"] = [slope for by_entry in slopes.values() for slope in by_entry.values()]
        for source, name, change in changes:
            effects[source].append(
                np.sum([slope * change[:, i, j, None] for (i, j), slope in slopes[name].items()], axis=0)
            )
        return {
            source: level[points, None, None] ** 2 * _spread(effects[source], real=source == "line_length")
            for source, level in self._levels.items()
        }

    def _entries(self) -> Iterator[tuple[str, _Entry]]:
        """The raw S-parameters that the solution depends on."""
        standards = {standard.name: standard for standard in self._kit.standards()}
        for name, raw in self._readings.raw.items():
            standard = standards.get(name)
            crossing = standard is None or standard.transmits or (name == "load" and self._kit.isolation)
            for i, j in np.ndindex(raw.shape[1:]):
                if (i == j or crossing) and not (j == 1 and standard and standard.sweep == "forward"):
                    yield name, (i, j)

    def _moved(self, estimate: Estimate) -> Estimate:
        impedance = self._readings.definitions.get("line impedance")
        return Estimate(moved(self._kit, self._readings.frequencies, *estimate, impedance), estimate.gamma)


def _spread(effects: list[ComplexArray], *, real: bool) -> FloatArray:
    """The covariance of interleaved (re, im) parts due to unit variables, real or circular complex."""
    directions = np.stack(effects, axis=1)
    if not real:
        directions = np.concatenate([directions, 1j * directions], axis=1) / np.sqrt(2)
    parts = np.ascontiguousarray(directions).view(float)
    return np.asarray(parts.transpose(0, 2, 1) @ parts)
