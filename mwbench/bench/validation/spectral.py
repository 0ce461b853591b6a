"""The spectral solver against FDTD, the paper of Wu, Alexopoulos and Fordham (1992), and its own laws."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np

from mwbench.bench.examples import example_folder
from mwbench.bench.validation.markdown import table, verdict
from mwbench.core.arrays import FloatArray
from mwbench.core.files import Column, read_table
from mwbench.core.progress import Monitor
from mwbench.models import (
    Device,
    LineFeed,
    ModelResult,
    Polygon,
    Rectangle,
    Substrate,
    pattern_cut,
    solve,
    solve_fields,
)
from mwbench.models.results import Accuracy
from mwbench.models.spectral.accuracy import LEVELS
from mwbench.models.spectral.system import System

MIL = 25.4e-6
BAND = "1GHz:20GHz:401"


@dataclass(frozen=True)
class Case:
    """`dips` (Hz) are a quadratic in cell size through three meshes of openEMS 0.0.35, taken to zero.

    `depths` are |S11| there on the finest mesh.
    """

    device: Device
    dips: tuple[float, ...]
    depths: tuple[float, ...]


def _edge_fed(patch_width: float, line_width: float, margin: float) -> Device:
    """Lengths in mm; `margin` runs from the patch's side to the line."""
    return Device(
        substrate=Substrate(eps_r=2.2, thickness=0.794e-3),
        patch=Rectangle(length=16e-3, width=1e-3 * patch_width),
        feed=LineFeed(width=1e-3 * line_width, offset=1e-3 * (margin + (line_width - patch_width) / 2)),
    )


# The patch of Sheen, Ali, Abouzahra and Kong (1990) as drawn, and on the grid that Wu et al. took over.
CASES = {
    "wu": Case(
        _edge_fed(12.448, 2.334, 1.945),
        (6.321e9, 7.592e9, 10.150e9, 12.260e9, 14.685e9, 18.290e9),
        (0.801, 0.128, 0.564, 0.494, 0.513, 0.097),
    ),
    "sheen": Case(
        _edge_fed(12.45, 2.46, 2.09),
        (6.332e9, 7.582e9, 10.133e9, 12.286e9, 14.682e9, 18.326e9),
        (0.812, 0.088, 0.535, 0.508, 0.484, 0.116),
    ),
}
WU = CASES["wu"].device

# An inset-fed U on a lossy ceramic board, by openEMS 0.0.35 with 4 and with 6 cells through the board.
_U_CORNERS = ((0, 0), (11.3, 0), (11.3, 5.95), (6.2, 5.95), (6.2, 10.4), (9.1, 10.4), (9.1, 13.7), (0, 13.7))
U_SHAPE = Device(
    substrate=Substrate(eps_r=6.15, thickness=1.27e-3),
    patch=Polygon(points=tuple((1e-3 * x, 1e-3 * y) for x, y in _U_CORNERS)),
    feed=LineFeed(width=1.9e-3, offset=5e-3, inset=2.9e-3, gap=0.95e-3),
)
U_LOSS = 0.01 * 6e9  # Hz: the loss tangent times the frequency, as FDTD's conductivity is constant
U_COARSE_DIPS = (3.2691e9, 5.7000e9, 6.6114e9, 8.3709e9, 9.7809e9)
U_DIPS = (3.2729e9, 5.7125e9, 6.6276e9, 8.3913e9, 9.8148e9)
U_DEPTHS = (0.633, 0.482, 0.333, 0.391, 0.798)

# Wu et al., section III.
PAPER_POWER = {"radiated": 0.907, "surface_wave": 0.076, "reflected": 0.017}
PAPER_SHIFT = 23e6  # Hz, for eps_r 2.213 in place of 2.2
PAPER_SECOND_MATCH = 18.475e9
PAPER_FEED_LENGTH = 4550 * MIL
PAPER_INSET_EFFICIENCY = 0.815

INSETS = tuple(MIL * depth for depth in (15, 45, 75, 105, 135))
OVERLAPS = (3e-3, 7e-3, 20e-3)


def nearest_dips(result: ModelResult, dips: tuple[float, ...]) -> FloatArray:
    found = np.array(result.resonances)
    return np.asarray(found[np.abs(found[:, None] - dips).argmin(axis=0)])


def depths_and_distance(name: str, dips: FloatArray) -> tuple[FloatArray, float]:
    """|S11| at `dips`, and the largest distance of complex S11 from the finest FDTD mesh below 9 GHz."""
    columns = [Column("frequency", kind="frequency"), Column(f"{name}_re"), Column(f"{name}_im")]
    frequencies, real, imaginary = (
        read_table(Path(__file__).with_name("spectral_fdtd.csv"), columns).to_numpy().T
    )
    asked = np.unique(
        np.r_[frequencies, dips, 20e9]
    )  # The top frequency sets the mesh, as in the full sweep.
    s11 = solve(CASES[name].device, asked, "spectral").s11
    distance = np.abs(s11[np.searchsorted(asked, frequencies)] - (real + 1j * imaginary))
    return np.abs(s11[np.searchsorted(asked, dips)]), float(distance.max())


def u_shape_dip(near: float) -> tuple[float, float]:
    """The frequency and depth of the dip within 1.5 % of `near`."""
    device = U_SHAPE.with_values({"substrate.loss_tangent": U_LOSS / near})
    result = solve(device, near * np.linspace(0.985, 1.015, 601), "spectral")
    return result.resonances[0], float(np.abs(result.s11).min())


def first_match(eps_r: float = 2.2) -> float:
    return solve(WU.with_values({"substrate.eps_r": eps_r}), "7GHz:8GHz:11", "spectral").resonances[0]


def feed_effect(phi: float, column: str) -> float:
    """The rms change in dB that the paper's finite feed makes to a cut, within 80 degrees of broadside."""
    endless, finite = (
        pattern_cut(solve_fields(WU, 7.6e9, "spectral", feed_length=length), phi)
        for length in (None, PAPER_FEED_LENGTH)
    )
    change = (finite[column] - endless[column])[endless["theta_deg"].abs() <= 80]
    return math.sqrt((change**2).mean())


def inset_device(inset: float = 75 * MIL) -> Device:
    return Device.load(example_folder("inset") / "device.toml").with_values({"feed.inset": inset})


def overlap_effect(frequencies: tuple[float, ...] = (1e9, 7.59e9, 12.26e9, 18.28e9)) -> float:
    """The largest change of S11 among `OVERLAPS`, the lengths of line that carry subdomain currents too."""
    s11 = []
    for overlap in OVERLAPS:
        system = System.meshed(
            WU, min(frequencies), max(frequencies), LEVELS["normal"].density, overlap=overlap
        )
        with system.threads():
            s11.append([system.solve(frequency).s11(WU.feed_edge()) for frequency in frequencies])
    return float(np.abs(np.array(s11)[:, None] - s11).max())


def report(monitor: Monitor) -> str:
    sections = [
        "## Line-fed patches: the spectral solver",
        "The reference is openEMS 0.0.35 (FDTD): frequencies extrapolated to zero cell size, which leaves "
        "them uncertain by about 0.1 %, and depths and complex S11 from its finest mesh. `sheen` is the "
        "patch of Sheen et al. (1990) and `wu` its rounded form in Wu et al. (1992); both sets of dimensions "
        "are as given in secondary sources. The targets are 0.5 % in frequency and 0.05 in depth, at "
        "default settings.",
        *_against_fdtd(monitor.part(0, 0.25)),
        "An inset-fed U on 1.27 mm of eps_r 6.15, with a loss tangent of 0.01 at 6 GHz. FDTD is not "
        "extrapolated here: its dips still rise from one mesh to the next, towards ours.",
        _u_shape(monitor.part(0.25, 0.35)),
        "Where the dips of `wu` converge, in GHz. The paper computed its second match at "
        f"{PAPER_SECOND_MATCH / 1e9:g} GHz, which neither this solver nor FDTD reproduces.",
        _convergence(monitor.part(0.35, 0.8)),
        "Further checks on `wu`, which is lossless. The paper's 23 MHz is the fall of a patch with all its "
        "field in the substrate; the fringing field in air makes the real one smaller.",
        _against_paper(monitor.part(0.8, 0.9)),
        *_inset_sweep(monitor.part(0.9, 1)),
    ]
    return "\n\n".join(sections)


def _against_fdtd(monitor: Monitor) -> list[str]:
    rows, distances = [], []
    for index, (name, case) in enumerate(CASES.items()):
        monitor.report(index / len(CASES), f"spectral: {name}")
        dips = nearest_dips(solve(case.device, BAND, "spectral", cancel=monitor.cancel), case.dips)
        depths, distance = depths_and_distance(name, dips)
        distances.append(f"{distance:.3f} for `{name}` ({verdict(distance <= 0.08)})")
        for ours, depth, theirs, their_depth in zip(dips, depths, case.dips, case.depths, strict=True):
            miss = ours / theirs - 1
            met = abs(miss) <= 0.005 and abs(depth - their_depth) <= 0.05
            frequencies = [f"{ours / 1e9:.3f}", f"{theirs / 1e9:.3f}", f"{100 * miss:+.2f} %"]
            rows.append([name, *frequencies, f"{depth:.3f}", f"{their_depth:.3f}", verdict(met)])
    heads = ["Case", "Dip (GHz)", "FDTD (GHz)", "Difference", "|S11|", "FDTD |S11|", "Target"]
    summary = f"Below 9 GHz, complex S11 differs by at most {' and '.join(distances)}; the target is 0.08."
    return [table(heads, rows), summary]


def _u_shape(monitor: Monitor) -> str:
    rows = []
    for index, (coarse, theirs, their_depth) in enumerate(zip(U_COARSE_DIPS, U_DIPS, U_DEPTHS, strict=True)):
        monitor.report(index / len(U_DIPS), "spectral: U-shaped patch")
        ours, depth = u_shape_dip(theirs)
        met = abs(ours / theirs - 1) <= 0.005 and abs(depth - their_depth) <= 0.05
        figures = (ours / 1e9, theirs / 1e9, coarse / 1e9, depth, their_depth)
        rows.append([*(f"{figure:.3f}" for figure in figures), verdict(met)])
    heads = ["Dip (GHz)", "FDTD, 0.21 mm cells", "FDTD, 0.32 mm cells", "|S11|", "FDTD |S11|", "Target"]
    return table(heads, rows)


def _convergence(monitor: Monitor) -> str:
    rows, dips = [], CASES["wu"].dips
    for index, accuracy in enumerate(get_args(Accuracy)):
        monitor.report(index / 5, f"spectral: accuracy {accuracy}")
        result = solve(WU, BAND, "spectral", accuracy=accuracy, cancel=monitor.cancel)
        found = (f"{dip / 1e9:.3f}" for dip in nearest_dips(result, dips))
        rows.append([accuracy, result.details["unknowns"], *found, f"{100 * result.frequency_error:.2f} %"])
    rows.append(["FDTD", "", *(f"{dip / 1e9:.3f}" for dip in dips), ""])
    return table(["Accuracy", "Unknowns", *(f"Dip {n + 1}" for n in range(len(dips))), "Own estimate"], rows)


def _against_paper(monitor: Monitor) -> str:
    monitor.report(0, "spectral: power and patterns")
    match = first_match()
    power = solve_fields(WU, match, "spectral").power
    checks = [
        (
            f"{name.replace('_', ' ').capitalize()} power at the first match",
            f"{100 * getattr(power, name):.1f} %",
            f"the paper's {100 * share:.1f} ± 2 %",
            abs(getattr(power, name) - share) <= 0.02,
        )
        for name, share in PAPER_POWER.items()
    ]
    shift, overlap = match - first_match(2.213), overlap_effect()
    along, across = feed_effect(0, "e_theta_db"), feed_effect(math.pi / 2, "e_theta_db")
    largest = float(np.abs(solve(WU, BAND, "spectral").s11).max())
    checks += [
        ("Their sum", f"{100 * power.total:.2f} %", "100 ± 1 %", abs(power.total - 1) <= 0.01),
        (
            "Fall of the first match for eps_r 2.213",
            f"{shift / 1e6:.1f} MHz",
            f"the paper's {PAPER_SHIFT / 1e6:g} MHz, within 15 %",
            abs(shift / PAPER_SHIFT - 1) <= 0.15,
        ),
        (
            "Change of E-theta at phi = 0 with a 4.55 in feed, rms",
            f"{along:.1f} dB ({across:.1f} dB at phi = 90)",
            "marked, as in the paper: over 2 dB",
            along > 2,
        ),
        ("Change of S11 with an overlap of 3 to 20 mm", f"{overlap:.4f}", "under 0.01", overlap < 0.01),
        ("Largest |S11|, 1 to 20 GHz", f"{largest:.5f}", "under 1", largest < 1),
    ]
    return table(["Check", "Computed", "Target", ""], [[*words, verdict(met)] for *words, met in checks])


def _inset_sweep(monitor: Monitor) -> list[str]:
    rows, best = [], math.inf
    for index, inset in enumerate(INSETS):
        monitor.report(index / len(INSETS), "spectral: inset depth")
        result = solve(inset_device(inset), 11.6e9, "spectral")
        best = min(best, abs(result.s11[0]))
        rows.append([f"{inset / MIL:.0f}", f"{result.impedance[0]:.0f}", f"{abs(result.s11[0]):.3f}"])
    power = solve_fields(inset_device(), 11.6e9, "spectral").power
    words = (
        f"The example `inset` at 11.6 GHz, on the paper's second board with a line of {result.z0[0]:.1f} "
        "ohm. The paper's patch is not known, so this one is our own design, sized to match at the paper's "
        f"inset of 75 mil. The sweep should pass through |S11| under 0.1: {verdict(best < 0.1)}. There it "
        f"radiates {100 * power.radiated:.1f} % of the power, and the paper's patch "
        f"{100 * PAPER_INSET_EFFICIENCY:.1f} %."
    )
    return [words, table(["Inset (mil)", "Input impedance (ohm)", "|S11|"], rows)]
