"""Proposing the lines of a TRL kit.

A line that is 90 degrees longer than the thru at the mean of beta over a band with beta_high / beta_low = r
keeps a phase margin of 180 / (1 + r) degrees at both ends. N lines share the band in equal ratios, so they
keep at least 180 / (1 + r^(1/N)); their differences serve as lines too, and often add to that.
"""

from dataclasses import dataclass
from os import PathLike

import numpy as np
import scipy
import tomli_w

from mwbench.calibration.definitions import Thru
from mwbench.calibration.kit import MAX_LINES, Kit, Line, Reflect
from mwbench.calibration.microstrip import Microstrip
from mwbench.calibration.multiline import MIN_PHASE_MARGIN
from mwbench.calibration.propagation import phase_margin, wavenumber
from mwbench.core.arrays import FloatArray
from mwbench.core.atomic import write_atomic
from mwbench.core.errors import InputError
from mwbench.core.units import format_quantity

_POINTS = 4001
_IMPEDANCE = 50.0
_WIDTHS = (0.01, 100)  # substrate thicknesses


@dataclass(frozen=True)
class KitDesign:
    kit: Kit
    frequencies: FloatArray
    phase_margin_deg: FloatArray
    width: float | None  # of the strip, on a substrate
    warnings: tuple[str, ...]

    def save(self, path: str | PathLike[str]) -> None:
        """Write a kit file that names a Touchstone file after each standard."""

        def entry(name: str, length: float) -> dict[str, str]:
            return {"file": f"{name}.s2p", "length": format_quantity(length, "length", None)}

        table = {
            "eps_eff": self.kit.eps_eff,
            "lines": [entry(f"line{number}", line.length) for number, line in enumerate(self.kit.lines, 1)],
            "thru": entry("thru", self.kit.thru.length),
            "reflect": {"file": "reflect.s2p", "kind": "short", "offset": "0 mm"},
        }
        write_atomic(path, tomli_w.dumps(table))


def design_kit(
    start: float,
    stop: float,
    *,
    eps_eff: float | None = None,
    eps_r: float | None = None,
    thickness: float | None = None,
    width: float | None = None,
    cutoff: float | None = None,
    thru_length: float = 0.0,
    lines: int | None = None,
    margin_deg: float = 30.0,
) -> KitDesign:
    """Line lengths for the band from `start` to `stop` Hz: `lines` of them, or the fewest for `margin_deg`.

    The medium is a line of constant `eps_eff`; a microstrip on `eps_r` and `thickness`, of 50 ohm unless its
    `width` is given; or a waveguide with this `cutoff`, hollow or filled with `eps_r`.
    """
    if not 0 < start <= stop < np.inf:
        raise InputError("the band needs a start above zero, and a stop that is not below it")
    if not 0 < margin_deg <= 80:
        raise InputError(f"the phase margin must be above 0 and at most 80 degrees, not {margin_deg:g}")
    frequencies = np.unique(np.geomspace(start, stop, _POINTS))
    permittivity, strip = _medium(frequencies, eps_eff, eps_r, thickness, width, cutoff)
    beta = wavenumber(frequencies) * np.sqrt(permittivity)
    if lines is None:
        lines = max(1, int(np.ceil(np.log(beta[-1] / beta[0]) / np.log(180 / margin_deg - 1))))
    if not 1 <= lines <= MAX_LINES:
        raise InputError(f"a kit has 1 to {MAX_LINES} lines, not {lines}")
    edges = np.geomspace(beta[-1], beta[0], lines + 1)
    extra = np.array([float(f"{length:.4g}") for length in np.pi / (edges[1:] + edges[:-1])])
    margin = phase_margin(beta, np.append(0.0, extra))
    kit = Kit(
        eps_eff=float(f"{np.median(permittivity):.4g}"),
        thru=Thru(length=thru_length),
        lines=tuple(Line(length=round(thru_length + length, 12)) for length in extra),
        reflect=Reflect(),
    )
    warnings = strip.validity_warnings(stop) if strip else ()
    if margin.min() < MIN_PHASE_MARGIN:
        warnings += (f"The phase margin falls to {margin.min():.1f} degrees: this band needs more lines.",)
    if cutoff and stop > 2 * cutoff:
        warnings += ("Above twice its cutoff, a rectangular waveguide carries a second mode.",)
    return KitDesign(kit, frequencies, margin, strip.width if strip else None, warnings)


def _medium(
    frequencies: FloatArray,
    eps_eff: float | None,
    eps_r: float | None,
    thickness: float | None,
    width: float | None,
    cutoff: float | None,
) -> tuple[FloatArray, Microstrip | None]:
    """eps_eff at each frequency, and the strip if the medium is one."""
    for name, value in {"eps_eff": eps_eff, "eps_r": eps_r, "the cutoff": cutoff}.items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} must be above zero, not {value:g}")
    if eps_eff and all(value is None for value in (eps_r, thickness, width, cutoff)):
        return np.full(len(frequencies), eps_eff), None
    if cutoff and all(value is None for value in (eps_eff, thickness, width)):
        if frequencies[0] <= cutoff:
            raise InputError("the band must start above the waveguide's cutoff")
        return (eps_r or 1) * (1 - (cutoff / frequencies) ** 2), None
    if eps_r is None or thickness is None or eps_eff or cutoff:
        raise InputError("describe the medium by eps_eff alone, by eps_r and thickness, or by a cutoff")
    strip = Microstrip(width=thickness if width is None else width, thickness=thickness, eps_r=eps_r)
    if width is None:
        strip = _matched(strip, float(np.median(frequencies)))
    return strip.model(frequencies).eps_eff, strip


def _matched(strip: Microstrip, frequency: float) -> Microstrip:
    def of_width(ratio: float) -> Microstrip:
        return strip.with_values({"width": ratio * strip.thickness})

    def excess(ratio: float) -> float:
        return float(of_width(ratio).model(np.array([frequency])).impedance[0]) - _IMPEDANCE

    if not excess(_WIDTHS[0]) > 0 > excess(_WIDTHS[1]):
        raise InputError(f"no strip on this substrate has {_IMPEDANCE:g} ohm: give its width")
    return of_width(scipy.optimize.brentq(excess, *_WIDTHS))
