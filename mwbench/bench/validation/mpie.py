"""The mixed-potential solver against FDTD, published measurements, the cavity model and its own laws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from mwbench.bench.examples import example_folder
from mwbench.bench.validation.markdown import table, verdict
from mwbench.bench.validation.spectral import CASES as LINE_FED
from mwbench.core.files import Column, read_table
from mwbench.core.progress import Monitor
from mwbench.models import (
    Circle,
    Device,
    ModelResult,
    Polygon,
    ProbeFeed,
    Rectangle,
    Substrate,
    solve,
    solve_fields,
    solvers_for,
)
from mwbench.models.results import Accuracy

MM, GHZ = 1e-3, 1e9


@dataclass(frozen=True)
class Simulated:
    """Peaks of resistance by openEMS 0.0.35 with a real coax: in GHz on two meshes, and ohm on the finer."""

    device: Device
    band: tuple[float, float]  # GHz
    cells: tuple[float, float]  # mm
    coarser: tuple[float, ...]
    peaks: tuple[float, ...]
    impedances: tuple[complex, ...]


@dataclass(frozen=True)
class Measured:
    name: str
    device: Device
    frequency: float  # GHz
    has_target: bool = True  # of 3 %, for the full-wave solver


def _board(eps_r: float, thickness: float, loss_tangent: float = 0.0, air_gap: float = 0.0) -> Substrate:
    return Substrate(eps_r=eps_r, thickness=thickness * MM, loss_tangent=loss_tangent, air_gap=air_gap * MM)


def _probed(board: Substrate, patch: Rectangle | Circle | Polygon, x: float, y: float = 0.0) -> Device:
    return Device(substrate=board, patch=patch, feed=ProbeFeed(x=x * MM, y=y * MM, outer_radius=2.095 * MM))


def _box(length: float, width: float) -> Rectangle:
    return Rectangle(length=length * MM, width=width * MM)


def _u_slot() -> Polygon:
    slot = [(-10, -6), (10, -6), (10, -4), (-8, -4), (-8, 4), (10, 4), (10, 6), (-10, 6)]
    corners = _box(26, 36).outline().exterior.coords[:-1]
    return Polygon(
        points=tuple((x, y) for x, y in corners), holes=(tuple((x * MM, y * MM) for x, y in slot),)
    )


def _itoh(radius: float, frequency: float) -> Measured:
    device = _probed(_board(2.65, 1.5875), Circle(radius=radius * MM), radius / 3)
    return Measured(f"Itoh, disc of radius {radius} mm", device, frequency)


def _chang(width: float, length: float, thickness: float, frequency: float, *, target: bool) -> Measured:
    device = _probed(_board(2.33, thickness), _box(length, width), 1.5 - length / 2)
    return Measured(f"Chang, {width} x {length} mm on {thickness} mm", device, frequency, target)


# Peaks in GHz: a quadratic in cell size through edge cells of 0.397, 0.265 and 0.176 mm, taken to zero.
THICK_PROBE = _probed(_board(2.484, 3.175, 6e-4), _box(18, 27.9), -4)
THICK_PROBE_BAND = "3GHz:8GHz:501"
THICK_PROBE_PEAKS = (4.454, 6.109, 7.943)
THICK_PROBE_IMPEDANCE = 62 + 54j  # ohm, at the first peak

# As printed by `python benchmarks/mpie.py --survey`.
SURVEY = {
    "12 x 14 mm on 0.8 mm of 2.2": Simulated(
        _probed(_board(2.2, 0.8, 1e-3), _box(12, 14), -2),
        (6.5, 9.5), (0.265, 0.176), (7.613,), (7.637,), (43.0 + 12.0j,),
    ),
    "10 x 12 mm on 1.27 mm of 10.2": Simulated(
        _probed(_board(10.2, 1.27, 1e-3), _box(10, 12), -1.5),
        (3.5, 5.5), (0.397, 0.265), (4.278,), (4.298,), (72.0 + 11.0j,),
    ),
    "14 x 11 mm, probe 1 mm from two edges": Simulated(
        _probed(_board(3.5, 1.6, 1e-3), _box(14, 11), -6, -4.5),
        (4.5, 8), (0.397, 0.265), (5.307, 6.404), (5.324, 6.436), (363.1 + 50.1j, 175.4 + 7.0j,),
    ),
}  # fmt: skip

_WU_BOARD = LINE_FED["wu"].device.with_values({"substrate.eps_r": 2.213})
MEASURED = (
    _itoh(11.5, 4.425),
    _itoh(10.7, 4.723),
    _itoh(9.6, 5.224),
    _itoh(8.2, 6.074),
    _itoh(7.4, 6.634),
    _chang(57, 38, 3.175, 2.31, target=True),
    _chang(29.5, 19.5, 3.175, 4.24, target=True),
    _chang(17, 11, 3.175, 6.80, target=True),
    _chang(12, 8, 3.175, 8.27, target=False),
    _chang(9, 6, 3.175, 10.25, target=False),
    _chang(17, 11, 9.525, 4.73, target=False),
    Measured("Sheen, line-fed", LINE_FED["sheen"].device, 7.5, False),
    Measured("Wu, line-fed, first match", _WU_BOARD, 7.6, False),
    Measured("Wu, line-fed, second match", _WU_BOARD, 18.37, False),
)


def report(monitor: Monitor) -> str:
    return "\n\n".join(
        [
            "## The mixed-potential solver",
            "`thick_probe` is a patch of 18 x 27.9 mm on 3.175 mm of eps_r 2.484, with an SMA probe 4 mm "
            "from its centre. The reference is simulated: openEMS 0.0.35 with a real coax, its peaks of "
            "resistance extrapolated from three meshes to 4.454, 6.109 and 7.943 GHz (uncertain by 0.1, "
            "0.4 and 0.3 %), and its S11 from the finest. The targets are 0.7 % for the first two peaks, 8 "
            "ohm from 62 + j54 at the first, and 0.08 in complex S11 below 5.5 GHz.",
            _thick_probe(monitor.part(0, 0.3)),
            "Other patches against openEMS with a real SMA coax, at normal accuracy. FDTD's peaks still rise "
            "as its mesh is refined; the last step is in brackets.",
            _survey(monitor.part(0.3, 0.5)),
            "Measured resonances, in GHz. A miss is more than 3 % off.",
            _measurements(monitor.part(0.5, 0.85)),
            "The discs are those of Itoh and Mittra (AEU 27, 1973) as given in Table I of Abboud, Damiano "
            "and Papiernik (1990), who published the cavity model against them; no feed is described, so "
            "an SMA probe at a third of the radius is assumed. The rectangles are those of Chang, Long and "
            "Richards (IEEE Trans. AP-34, 1986) as given in the repository Llompi/NobuRF-Public, with an "
            "SMA probe assumed, 1.5 mm from the edge. They stood on a 100 mm ground, which the models take "
            "as infinite, and the last three depend strongly on the feed. The line-fed rows are minima of "
            "|S11| from Sheen et al. (1990, two figures, as given in the same repository) and Wu et al. "
            "(1992), solved by the spectral solver.",
            "Abboud's 50 mm disc (the `disc` example) over three air gaps. The targets are 2.5 % between the "
            "two models, and the three ways that power leaves within 1 % of what enters.",
            _air_gaps(monitor.part(0.85, 1)),
        ]
    )


def nearest(result: ModelResult, frequency: float) -> float:
    """The resonance nearest to `frequency`; both in GHz."""
    return min(
        (found / GHZ for found in result.resonances), key=lambda f: abs(f - frequency), default=math.nan
    )


def impedance_at(result: ModelResult, frequency: float) -> complex:
    return complex(np.interp(frequency * GHZ, result.frequencies, result.impedance))


def distance_from_fdtd(result: ModelResult) -> float:
    """The largest difference of `thick_probe`'s complex S11 from the finest FDTD mesh, below 5.5 GHz."""
    columns = [Column("frequency", kind="frequency"), Column("resistance"), Column("reactance")]
    frequencies, resistance, reactance = (
        read_table(Path(__file__).with_name("mpie_fdtd.csv"), columns).to_numpy().T
    )
    impedance = resistance + 1j * reactance
    ours = np.interp(frequencies, result.frequencies, result.s11)
    return float(np.abs(ours - (impedance - 50) / (impedance + 50))[frequencies < 5.5 * GHZ].max())


def predicted(row: Measured, solver: str | None = None, accuracy: Accuracy = "normal") -> float:
    """A model's resonance for a measured patch, in GHz."""
    band = (
        row.frequency
        * GHZ
        * np.array([0.75, 1.25] if isinstance(row.device.feed, ProbeFeed) else [0.95, 1.05])
    )
    return nearest(solve(row.device, band, solver, accuracy=accuracy), row.frequency)


def disc_resonances(air_gap: float, accuracy: Accuracy = "normal") -> tuple[Device, float, float]:
    """Abboud's disc over a gap in mm, and its resonance in GHz by the full-wave and the cavity model."""
    device = Device.load(example_folder("disc") / "device.toml").with_values(
        {"substrate.air_gap": air_gap * MM}
    )
    full_wave, cavity = (
        solve(device, "1GHz:1.5GHz:2", name, accuracy=accuracy) for name in ("mpie", "cavity")
    )
    return device, full_wave.resonances[0] / GHZ, cavity.resonances[0] / GHZ


def _thick_probe(monitor: Monitor) -> str:
    rows = []
    for accuracy in get_args(Accuracy):
        result = solve(THICK_PROBE, THICK_PROBE_BAND, "mpie", accuracy=accuracy, cancel=monitor.cancel)
        peaks = np.array([nearest(result, peak) for peak in THICK_PROBE_PEAKS])
        impedance, distance = impedance_at(result, peaks[0]), distance_from_fdtd(result)
        in_frequency = bool(np.all(np.abs(peaks / THICK_PROBE_PEAKS - 1)[:2] <= 0.007))
        met = in_frequency and abs(impedance - THICK_PROBE_IMPEDANCE) <= 8 and distance <= 0.08
        figures = _percent(result.frequency_error), _ohm(impedance), f"{distance:.3f}", verdict(met)
        rows.append((accuracy, result.details["unknowns"], *map(_beside, peaks, THICK_PROBE_PEAKS), *figures))
    heads = (
        "Accuracy",
        "Unknowns",
        "Peak 1",
        "Peak 2",
        "Peak 3",
        "Own estimate",
        "Z at peak 1",
        "S11 off by",
    )
    return table((*heads, "Targets"), rows)


def _survey(monitor: Monitor) -> str:
    rows: list[Sequence[str]] = []
    for index, (name, case) in enumerate(SURVEY.items()):
        monitor.report(index / len(SURVEY), f"mpie: {name}")
        result = solve(case.device, np.linspace(*case.band, 4001) * GHZ, "mpie", cancel=monitor.cancel)
        for coarser, peak, impedance in zip(case.coarser, case.peaks, case.impedances, strict=True):
            ours = nearest(result, peak)
            frequencies = f"{peak:.3f} ({100 * (peak / coarser - 1):+.2f} %)", _beside(ours, peak)
            impedances = _ohm(impedance), _ohm(impedance_at(result, ours))
            rows.append((name, *frequencies, _percent(result.frequency_error), *impedances))
    return table(("Patch", "FDTD, GHz", "mpie, GHz", "Own estimate", "FDTD, ohm", "mpie, ohm"), rows)


def _measurements(monitor: Monitor) -> str:
    rows = []
    for index, row in enumerate(MEASURED):
        monitor.report(index / len(MEASURED), f"mpie: {row.name}")
        found = [predicted(row, solver) for solver in ("cavity", solvers_for(row.device)[0])]
        close = [abs(frequency / row.frequency - 1) <= 0.03 for frequency in found]
        cells = (
            _beside(f, row.frequency) + ("" if ok else " **miss**")
            for f, ok in zip(found, close, strict=True)
        )
        rows.append((row.name, row.frequency, *cells, verdict(close[1]) if row.has_target else "none"))
    return table(("Patch", "Measured", "Cavity", "Full-wave", "Target"), rows)


def _air_gaps(monitor: Monitor) -> str:
    rows = []
    for air_gap in (0, 0.5, 1):
        monitor.report(air_gap, f"mpie: air gap of {air_gap} mm")
        device, full_wave, cavity = disc_resonances(air_gap)
        power = solve_fields(device, full_wave * GHZ, "mpie").power
        shares = np.array([power.radiated, power.surface_wave, power.dissipated]) / (1 - power.reflected)
        met = abs(cavity / full_wave - 1) <= 0.025 and abs(shares.sum() - 1) <= 0.01
        powers = (f"{share:.4f}" for share in (*shares, shares.sum()))
        rows.append((air_gap, f"{full_wave:.4f}", _beside(cavity, full_wave), *powers, verdict(met)))
    heads = (
        "Gap, mm",
        "mpie, GHz",
        "Cavity, GHz",
        "Radiated",
        "Surface wave",
        "Dissipated",
        "Sum",
        "Targets",
    )
    return table(heads, rows)


def _beside(value: float, reference: float) -> str:
    return "no resonance" if math.isnan(value) else f"{value:.3f} ({100 * (value / reference - 1):+.2f} %)"


def _percent(share: float) -> str:
    return f"{100 * share:.2f} %"


def _ohm(impedance: complex) -> str:
    return f"{impedance.real:.1f} {'-' if impedance.imag < 0 else '+'} j{abs(impedance.imag):.1f}"
