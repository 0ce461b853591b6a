"""A solved calibration, whatever its method: correcting sweeps with it, judging it, keeping it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy
import skrf

from mwbench.calibration import storage
from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.grids import describe_grid, describe_points, positions_in
from mwbench.calibration.kit import Kit
from mwbench.calibration.methods import METHODS
from mwbench.calibration.phase import delay_root
from mwbench.calibration.propagation import eps_eff_of
from mwbench.calibration.readings import SWITCH_NAMES, Readings, gather
from mwbench.calibration.reference import describe_planes, moved, result_impedance, solved_impedance
from mwbench.calibration.solution import Diagnosis, Finding, Solution, by_share, diagnose
from mwbench.calibration.switch_terms import SwitchTerms
from mwbench.calibration.twoports import flipped, matrix
from mwbench.calibration.uncertainty import Propagator, Uncertainty
from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.errors import CalibrationError, InputError
from mwbench.core.files import missing_parameters
from mwbench.core.networks import flagged_bands, flagged_points, labels_of, make_network

if TYPE_CHECKING:
    import pandas as pd

_DB_PER_NEPER = 20 / np.log(10)
_MAX_TURN = np.radians(45)  # of a tracking term between points, for interpolation
_PARTIAL = "Forward sweep only: S12 and S22 were not measured, and are taken as zero in S11 and S21"


def calibrate(
    kit: Kit, measurements: Mapping[str, skrf.Network] | None = None, switch_terms: SwitchTerms | None = None
) -> "Calibration":
    """Solve from raw sweeps named as in `kit.standards()`, or, with none given, from the kit's files."""
    return Calibration(kit, gather(kit, measurements, switch_terms))


class Calibration:
    """Made by `calibrate` or `Calibration.load`."""

    def __init__(self, kit: Kit, readings: Readings, sweep: Mapping[str, Any] | None = None) -> None:
        self._readings = readings
        self._impedance = readings.definitions.get("line impedance")
        with np.errstate(all="ignore"):  # Points with no solution are flagged.
            solution = METHODS[kit.method](kit, readings)
        terms = moved(kit, readings.frequencies, *solution.estimate, self._impedance)
        self._terms, self._solution = _with_gaps_filled(readings.frequencies, terms, solution)
        self.kit = kit
        self.sweep = sweep
        self.frequencies: FloatArray = readings.frequencies
        self.flagged: BoolArray = self._solution.flagged
        self.simulated: bool = readings.simulated
        self.plane: str = describe_planes(kit)
        self.diagnosis: Diagnosis = diagnose(kit.title, self._solution)
        self.warnings: tuple[str, ...] = (*readings.notes, *self.diagnosis.findings)
        if kit.renormalise and kit.renormalise.microstrip:
            self.warnings += kit.renormalise.microstrip.validity_warnings(self.frequencies[-1])

    @property
    def measurements(self) -> dict[str, skrf.Network]:
        """The raw sweeps of the standards."""
        return {standard.name: self._readings.network(standard.name) for standard in self.kit.standards()}

    @property
    def switch_terms(self) -> SwitchTerms | None:
        """As they were given."""
        if self._readings.switch is None:
            return None
        forward, reverse = map(self._readings.network, SWITCH_NAMES)
        return SwitchTerms(forward=forward, reverse=reverse)

    @property
    def gamma(self) -> ComplexArray | None:
        """The lines' propagation constant in 1/m, for the TRL family."""
        return self._solution.estimate.gamma

    @cached_property
    def line(self) -> "pd.DataFrame | None":
        """The line's properties and the checks at each frequency, for the TRL family."""
        import pandas as pd  # Correcting files should not wait for this import.

        if self.gamma is None:
            return None
        eps_eff = eps_eff_of(self.gamma, self.frequencies)
        columns = {
            "frequency_hz": self.frequencies,
            "eps_eff": eps_eff.real,
            "eps_eff_im": eps_eff.imag,
            "alpha_np_per_m": self.gamma.real,
            "beta_rad_per_m": self.gamma.imag,
            "loss_db_per_m": _DB_PER_NEPER * self.gamma.real,
        }
        impedance = solved_impedance(self.kit, self.frequencies, self.gamma, self._impedance)
        if impedance is not None:
            columns |= {"z0_ohm": impedance.real, "z0_im_ohm": impedance.imag}
        return pd.DataFrame({**columns, **self._solution.checks, "flagged": self.flagged})

    def apply(
        self,
        raw: skrf.Network,
        *,
        port: int | None = None,
        turned: skrf.Network | None = None,
        interpolate: bool = False,
    ) -> skrf.Network:
        """The device behind a raw two-port, or behind a raw one-port on `port` (by default the kit's, 1).

        The sweep must be at the calibration's frequencies or some of them, unless `interpolate` is set.
        A one-path calibration corrects fully only with `turned`, the forward sweep of the device turned
        round; without it, S12 and S22 are taken as zero.
        """
        port = self._checked_port(port)
        s, forward_only = self._raw_array(raw, turned)
        terms, flagged = self._terms_at(raw.f, interpolate)
        corrected = terms.correct_forward(s) if forward_only else terms.correct(s, port)
        labels = labels_of(raw)
        if labels.flagged:
            flagged = flagged | flagged_points(raw)
        simulated = labels.simulated or (turned is not None and labels_of(turned).simulated)
        network = self._labelled(raw.f, corrected, raw.name, flagged, simulated)
        if forward_only:
            network.comments += f"\n{_PARTIAL}"
        return network

    def uncertainty(
        self, raw: skrf.Network, *, port: int | None = None, turned: skrf.Network | None = None
    ) -> Uncertainty:
        """The covariance of `apply(raw)` and of eps_eff, to first order, with a budget by source."""
        port = self._checked_port(port)
        s, forward_only = self._raw_array(raw, turned)
        points = positions_in(self.frequencies, raw.f)
        if points is None:
            raise self._grid_error(raw.f, "uncertainties are not interpolated")
        return self._propagator.propagate(s, points, port, forward_only)

    def fixture(self, port: int) -> skrf.Network:
        """The error box of a port, made reciprocal; its port 2 faces the device.

        That is the fixture's own S-parameters if the analyzer was already corrected at its connectors;
        otherwise it includes the analyzer. The sign of S21 is the one that is positive towards DC.
        """
        path = self._terms.path(self._checked_port(port))
        passage, _ = delay_root(self.frequencies, path.reflection_tracking)
        s = matrix(path.directivity, passage, passage, path.source_match)
        network = self._labelled(self.frequencies, s, f"fixture{port}", self.flagged, False)
        network.comments += "\nThat is for port 2; port 1 keeps the plane and impedance of the raw sweeps"
        return network

    def save(self, path: str | PathLike[str], *, sweep: Mapping[str, Any] | None = None) -> None:
        """Write one file that needs no other. `sweep` holds the analyzer's settings, as JSON values."""
        stored = storage.Stored(self.kit, self._readings, self._terms, self.sweep if sweep is None else sweep)
        storage.save(path, stored)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Solve again from the saved sweeps, and warn if that does not give the saved error terms."""
        stored = storage.load(path)
        calibration = cls(stored.kit, stored.readings, stored.sweep)
        close = np.isclose(calibration._terms.to_array(), stored.terms.to_array(), rtol=1e-6, atol=1e-8)
        if (changed := ~close.all(axis=(0, 1)) & ~calibration.flagged).any():
            where = describe_points(calibration.frequencies, changed)
            calibration.warnings += (f"The error terms now solved differ from those in {path} at {where}.",)
        return calibration

    @cached_property
    def _propagator(self) -> Propagator:
        return Propagator(self.kit, self._readings, self._solution, self._terms)

    def _checked_port(self, port: int | None) -> int:
        if port not in (None, 1, 2):
            raise InputError(f"the port must be 1 or 2, not {port!r}")
        if port is not None and port not in self.kit.ports:
            raise CalibrationError(f"this {self.kit.title} calibration does not cover port {port}")
        return port or self.kit.port

    def _raw_array(self, raw: skrf.Network, turned: skrf.Network | None) -> tuple[ComplexArray, bool]:
        """The array to correct, and whether it is a forward sweep alone."""
        method, s = self.kit.method, raw.s
        if raw.nports > (1 if method == "sol" else 2):
            raise CalibrationError(f"a {self.kit.title} calibration cannot correct a {raw.nports}-port")
        if turned is not None:
            if method != "one-path" or raw.nports != 2 or turned.nports != 2:
                raise InputError("a turned sweep goes with a two-port and a one-path calibration")
            if len(turned.f) != len(raw.f) or positions_in(raw.f, turned.f) is None:
                raise CalibrationError("the device was swept at other frequencies when it was turned round")
            s = np.stack([s[:, :, 0], flipped(turned.s)[:, :, 1]], axis=-1)
        needed = ("S11", "S21") if method == "one-path" else ("S11", "S21", "S12", "S22")
        lacking = [name for name in needed if name in missing_parameters(raw)]
        if raw.nports == 2 and method != "one-path" and not s[:, :, 1].any():
            # Only a perfect analyzer reads exact zeros.
            lacking = lacking or ["S12", "S22"] * bool(np.abs(self._terms.reverse.directivity).min() > 1e-9)
        if lacking:
            raise CalibrationError(f"the sweep lacks {' and '.join(lacking)}, which the correction needs")
        return s, method == "one-path" and raw.nports == 2 and turned is None

    def _terms_at(self, frequencies: FloatArray, interpolate: bool) -> tuple[ErrorTerms, BoolArray]:
        grid = self.frequencies
        if np.array_equal(frequencies, grid):
            return self._terms, self.flagged
        if (points := positions_in(grid, frequencies)) is not None:
            return self._terms.at(points), self.flagged[points]
        if frequencies.min() < grid[0] * (1 - 1e-9) or frequencies.max() > grid[-1] * (1 + 1e-9):
            raise self._grid_error(frequencies, "a calibration is never extrapolated")
        if not interpolate:
            raise self._grid_error(frequencies, "sweep at the same frequencies, or ask for interpolation")
        terms = self._terms.to_array()
        tracking = terms[:, [2, 4]]
        if np.median(np.abs(np.angle(tracking[..., 1:] / tracking[..., :-1])), axis=-1).max() > _MAX_TURN:
            raise self._grid_error(frequencies, "the error terms turn too fast between points to interpolate")
        flagged = np.interp(frequencies, grid, self.flagged) > 0
        return ErrorTerms.from_array(
            scipy.interpolate.CubicSpline(grid, terms, axis=-1)(frequencies)
        ), flagged

    def _grid_error(self, frequencies: FloatArray, advice: str) -> CalibrationError:
        return CalibrationError(
            f"the sweep's frequencies ({describe_grid(frequencies)}) are not among the calibration's "
            f"({describe_grid(self.frequencies)}): {advice}"
        )

    def _labelled(
        self, frequencies: FloatArray, s: ComplexArray, name: str | None, flagged: BoolArray, simulated: bool
    ) -> skrf.Network:
        impedance = result_impedance(self.kit)
        return make_network(
            frequencies,
            s,
            impedance or 50.0,
            name,
            simulated=simulated or self.simulated,
            plane=self.plane,
            line_impedance=impedance is None,
            flagged=flagged_bands(frequencies, flagged),
        )


def _with_gaps_filled(
    frequencies: FloatArray, terms: ErrorTerms, solution: Solution
) -> tuple[ErrorTerms, Solution]:
    """Points with no solution are flagged and given a neighbour's terms, so that results stay finite."""
    values = terms.to_array()
    gaps = ~np.isfinite(values).all(axis=(0, 1)) | (values[:, [2, 4]] == 0).any(axis=(0, 1))
    if not gaps.any():
        return terms, solution
    if gaps.all():
        raise CalibrationError("the standards give no solution at any frequency: check which sweep is which")
    solved = np.flatnonzero(~gaps)
    neighbours = solved[np.searchsorted(solved, np.arange(len(gaps))).clip(max=len(solved) - 1)]
    text = f"There is no solution at {describe_points(frequencies, gaps)}; results there mean nothing."
    findings = [*solution.findings, Finding(by_share(gaps, doubtful=0.05), "points with no solution", text)]
    return terms.at(neighbours), replace(solution, flagged=solution.flagged | gaps, findings=findings)
