"""What can be known about a TRL calibration from its own standards, and the likely cause of each fault."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_closing, median_filter

from mwbench.calibration.error_terms import ErrorTerms
from mwbench.calibration.grids import describe_points
from mwbench.calibration.kit import Kit, Reflect
from mwbench.calibration.multiline import MIN_PHASE_MARGIN, Choices, Solved
from mwbench.calibration.phase import follow, phase_at_zero
from mwbench.calibration.propagation import eps_eff_of, phase_margin, wavenumber
from mwbench.calibration.readings import Readings
from mwbench.calibration.solution import Finding, by_share, typical
from mwbench.calibration.standards import line_lengths
from mwbench.core.arrays import BoolArray, ComplexArray, FloatArray
from mwbench.core.units import format_quantity

_BREAKDOWN = 0.2  # residual past which a point is flagged
_POOR_FIT = 0.05  # median residual
_POOR_RECIPROCITY = 0.02  # median; connections do not spoil reciprocity, so it is held closer
_GAIN = 1.05
_ESTIMATE_FACTOR = 1.3  # between eps_eff and its estimate
_REFLECT_DEPARTURE = np.radians(70)
_REFLECT_JUMP = np.radians(45)
_UNIT_MIXUPS = {
    1000.0: "m and mm, or mm and um",
    39.37: "mm and mil",
    25.4: "mm and inches",
    10.0: "mm and cm",
}


@dataclass(frozen=True)
class Evidence:
    kit: Kit
    readings: Readings
    extra: FloatArray  # each line's length beyond the thru's
    terms: ErrorTerms
    solved: Solved
    choices: Choices

    @cached_property
    def lines(self) -> ComplexArray:
        return np.array([self.terms.correct(self.readings.raw[name]) for name in line_lengths(self.kit)])

    @cached_property
    def mismatch(self) -> FloatArray:
        return np.asarray(np.abs(np.diagonal(self.lines, axis1=2, axis2=3)).max(axis=(0, 2)))

    @cached_property
    def non_reciprocity(self) -> FloatArray:
        return np.asarray(np.abs(self.lines[..., 1, 0] - self.lines[..., 0, 1]).max(axis=0))

    @cached_property
    def length_misfit(self) -> FloatArray:
        passed = (self.lines[..., 1, 0] + self.lines[..., 0, 1]) / 2
        return np.asarray(np.abs(passed - np.exp(-self.extra[:, None] * self.solved.gamma)).max(axis=0))

    @cached_property
    def residual(self) -> FloatArray:
        return np.asarray(np.max([self.mismatch, self.non_reciprocity, self.length_misfit], axis=0))

    @cached_property
    def reflect_glitch(self) -> FloatArray:
        """How far the solved reflect is from the course of its neighbours. Nothing else checks its sweep."""
        size = median_filter(np.nan_to_num(np.abs(self.solved.reflect)), 5, mode="nearest")
        return np.asarray(np.abs(self.solved.reflect - size * np.exp(1j * self.choices.reflect_phase)))

    @cached_property
    def margin(self) -> FloatArray:
        return phase_margin(self.solved.gamma.imag, self.extra)

    @cached_property
    def usable(self) -> BoolArray:
        return self.margin >= MIN_PHASE_MARGIN

    @cached_property
    def broken(self) -> BoolArray:
        """Points that the model does not fit, and short stretches between such points."""
        misfit = self.usable & ~(np.maximum(self.residual, self.reflect_glitch) <= _BREAKDOWN)
        between = binary_closing(misfit, np.ones(len(misfit) // 50 + 1, dtype=bool))
        return np.asarray(misfit | (self.usable & between))

    @cached_property
    def sound(self) -> BoolArray:
        return self.usable & ~self.broken

    @property
    def stated_reflect(self) -> Reflect:
        assert self.kit.reflect is not None
        return self.kit.reflect

    @cached_property
    def reflect_ratio(self) -> ComplexArray:
        """The solved reflect over its estimate."""
        stated = self.stated_reflect
        return np.asarray(self.solved.reflect * stated.sign * np.exp(2 * self.solved.gamma * stated.offset))

    def where(self, points: BoolArray) -> str:
        return describe_points(self.readings.frequencies, points)


def check_trl(evidence: Evidence) -> tuple[BoolArray, list[Finding], dict[str, FloatArray]]:
    """The points to flag, the findings, and figures of merit at each frequency."""
    checks = (_order, _margin, _fit, _lengths, _passivity, _eps_eff, _turns, _reflect, _reflect_kind)
    figures = {
        "phase_margin_deg": evidence.margin,
        "residual": evidence.residual,
        "non_reciprocity": evidence.non_reciprocity,
        "reflect_magnitude": np.abs(evidence.solved.reflect),
        "reflect_phase_deg": np.angle(evidence.solved.reflect, deg=True),
    }
    return ~evidence.sound, [finding for check in checks for finding in check(evidence)], figures


def _order(evidence: Evidence) -> Iterator[Finding]:
    levels = {
        name: typical(np.abs(evidence.readings.raw[name][:, 1, 0]))
        for name in (*line_lengths(evidence.kit), "reflect")
    }
    leak = levels.pop("reflect")
    weakest = min(levels, key=lambda name: levels[name])
    if leak > levels[weakest]:
        text = f"The reflect transmits more than the {weakest}: the two are probably swapped."
        yield Finding("bad", "standards swapped", text)
    elif leak > 0.1 * levels["thru"]:
        text = "The reflect transmits within 20 dB of the thru: the ports leak, or it is another standard."
        yield Finding("doubtful", "the reflect transmits", text)
    if typical(evidence.solved.gamma.imag, evidence.usable) < 0:
        text = (
            "The phase advances along the line: the thru and a line, or their lengths, are probably swapped."
        )
        yield Finding("bad", "standards swapped", text)


def _margin(evidence: Evidence) -> Iterator[Finding]:
    narrow = ~evidence.usable
    if narrow.any():
        text = (
            f"The phase margin is under {MIN_PHASE_MARGIN:g} degrees at {evidence.where(narrow)}, which are "
            "flagged: there the thru and the lines differ by nearly 0 or a multiple of 180 degrees."
        )
        if typical(evidence.margin) < 1:
            text += " The thru may have been measured as the line too."
        yield Finding(by_share(narrow, doubtful=0.3, bad=0.9), "little phase margin", text)


def _fit(evidence: Evidence) -> Iterator[Finding]:
    broken = evidence.broken
    if broken.any():
        frequencies = evidence.readings.frequencies
        only_high = typical(frequencies, broken) > 0.6 * frequencies[-1] and 0.02 < broken.mean() < 0.5
        cause = (
            "a second mode, or launches that radiate or differ"
            if only_high
            else "a poor connection, a wrong standard or length, or a glitch in a sweep"
        )
        text = (
            f"The calibration breaks down at {evidence.where(broken)}, which are flagged: the corrected "
            f"standards are out by over {_BREAKDOWN:g}. Suspect {cause}."
        )
        yield Finding(by_share(broken[evidence.usable]), "it breaks down at some frequencies", text)
    if (mismatch := typical(evidence.mismatch, evidence.sound)) > _POOR_FIT:
        text = f"The corrected lines reflect about {mismatch:.2g}: they differ in launches or in impedance."
        yield Finding("doubtful", "the lines are not alike", text)
    if (error := typical(evidence.non_reciprocity, evidence.sound)) > _POOR_RECIPROCITY:
        text = (
            f"The corrected lines are non-reciprocal by about {error:.2g}: suspect missing or wrong switch "
            "terms, drift or noise."
        )
        yield Finding("doubtful", "the lines are not reciprocal", text)


def _lengths(evidence: Evidence) -> Iterator[Finding]:
    if not typical(evidence.length_misfit, evidence.usable) > 2 * _POOR_FIT or len(evidence.extra) < 3:
        return
    frequencies, kit = evidence.readings.frequencies, evidence.kit
    lags = np.array([-follow(frequencies, line[:, 1, 0], evidence.usable) for line in evidence.lines[1:]])
    growth, extra = lags[:, -1] - lags[:, 0], evidence.extra[1:]
    # The estimate joins the vote, which settles a tie between two lines.
    estimated = np.sqrt(kit.eps_eff or 1) * np.ptp(wavenumber(frequencies))
    apparent = kit.thru.length + growth / typical(np.append(growth / extra, estimated))
    listing = ", ".join(
        f"{format_quantity(seen, 'length', 3)} (stated: {format_quantity(line.length, 'length')})"
        for seen, line in zip(apparent, kit.lines, strict=True)
    )
    text = f"The lines do not fit their lengths; by their delays they are {listing}. Check lengths and order."
    yield Finding("bad", "a wrong length, or lines swapped", text)


def _passivity(evidence: Evidence) -> Iterator[Finding]:
    line_gain = np.exp(-evidence.solved.gamma.real * np.ptp(evidence.extra))
    active = evidence.sound & (np.maximum(line_gain, np.abs(evidence.reflect_ratio)) > _GAIN)
    if active.mean() > 0.1:
        text = (
            f"The corrected standards are not passive at {evidence.where(active)}: suspect a poor connection "
            "of the thru, drift, or a reflect that is nearer the analyzer than its offset says."
        )
        yield Finding("doubtful", "the standards are not passive", text)


def _eps_eff(evidence: Evidence) -> Iterator[Finding]:
    frequencies, gamma = evidence.readings.frequencies, evidence.solved.gamma
    estimate = evidence.kit.eps_eff or 1
    solved = typical(eps_eff_of(gamma, frequencies).real, evidence.sound)
    factor = np.sqrt(abs(np.float64(solved)) / estimate)  # of the true length over the stated one
    apart = max(factor, 1 / factor)
    if apart**2 > _ESTIMATE_FACTOR:
        units = [names for ratio, names in _UNIT_MIXUPS.items() if abs(np.log(apart / ratio)) < 0.22]
        text = (
            f"eps_eff comes out as {solved:.4g}, far from the estimate of {estimate:g}: the estimate is "
            f"poor, or the lines are {factor:.3g} times as long as stated"
            + (f" (a mix-up of units: {units[0]}?)." if units else ".")
        )
        yield Finding("bad" if apart > 4 else "doubtful", "eps_eff is far from its estimate", text)


def _turns(evidence: Evidence) -> Iterator[Finding]:
    """Whole turns too many or too few show as a group delay that does not suit the phase delay."""
    k0, beta = (
        wavenumber(evidence.readings.frequencies)[evidence.sound],
        evidence.solved.gamma.imag[evidence.sound],
    )
    if len(k0) < 8 or np.ptp(k0) < 0.05 * k0[-1]:
        return
    half = len(k0) // 2
    group, phase = typical((beta[-half:] - beta[:half]) / (k0[-half:] - k0[:half])), typical(beta / k0)
    hollow_guide = abs(group * phase - 1) < 0.2
    resistive = typical(np.abs(evidence.solved.gamma.real[evidence.sound] / beta)) > 0.1
    if not (0.9 < group / phase < 1.25 or hollow_guide or resistive):
        text = (
            f"The line's group delay is {group / phase:.2g} times its phase delay. Unless it is a filled "
            "waveguide, eps_eff and shifted planes are out by whole turns: check the lengths and estimate."
        )
        yield Finding("doubtful" if group < phase else "good", "the delay does not fit the length", text)


def _reflect(evidence: Evidence) -> Iterator[Finding]:
    ratio, sound, kind = evidence.reflect_ratio, evidence.sound, evidence.stated_reflect.kind
    if (size := typical(np.abs(ratio), sound)) < 0.5:
        text = f"The reflect reflects only {size:.2g}, so the planes are poorly fixed: is it the {kind}?"
        yield Finding("bad" if size < 0.1 else "doubtful", "a weak reflect", text)
    jumps = np.zeros_like(sound)
    steps = np.angle(ratio[sound][1:] / ratio[sound][:-1])
    neighbours = np.diff(np.flatnonzero(sound)) == 1
    jumps[np.flatnonzero(sound)[1:]] = np.abs(steps) > np.where(neighbours, _REFLECT_JUMP, _REFLECT_DEPARTURE)
    if jumps.any():
        text = (
            f"The solved reflect jumps at {evidence.where(jumps)}, so the sign of S11 and S22 is uncertain "
            "from there on: suspect a resonance or a glitch in the reflect, or a wrong offset."
        )
        yield Finding("doubtful", "the reflect jumps", text)
    astray = sound & (np.abs(np.angle(ratio)) > _REFLECT_DEPARTURE)
    if evidence.choices.sign_disputed or (astray.any() and astray[np.argmax(sound)]):
        text = (
            f"The solved reflect does not behave as the {kind} at the stated offset, even at the start of "
            "the sweep, so the sign of S11 and S22 is uncertain: check the reflect's kind and offset."
        )
        yield Finding("doubtful", "the sign of the reflect is uncertain", text)
    elif astray.any():
        text = (
            f"The solved reflect nears or passes 90 degrees from its estimate at {evidence.where(astray)}. "
            "Its sign was followed up from the start of the sweep, but check the reflect's offset."
        )
        yield Finding("good", "the reflect strays from its estimate", text)


def _reflect_kind(evidence: Evidence) -> Iterator[Finding]:
    """A fixture is a plain wire at DC. A raw analyzer can invert, so this holds only for corrected data."""
    frequencies, sound = evidence.readings.frequencies, evidence.sound
    if evidence.kit.switch_terms != "none" or not sound.any():
        return
    phases = (follow(frequencies, tracking, sound) for tracking in evidence.solved.boxes.reflection_tracking)
    at_dc = [phase_at_zero(frequencies[sound], phase[sound]) for phase in phases]
    if all(phase is not None and np.cos(phase) < -0.95 for phase in at_dc):
        kind = evidence.stated_reflect.kind
        text = (
            f"Both error boxes invert reflections towards DC, which no cable or launch does. If the reflect "
            f"is no {kind}, S11 and S22 have the wrong sign."
        )
        yield Finding("doubtful", "the reflect may be of the other kind", text)
